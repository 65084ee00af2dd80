"""SciPy's forms of bounds and constraints, as arrays. They are known by their attributes, which spares an import."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, Union

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from qpsolve.problem import Problem
from sparsela.arrays import number_or_vector, real_array, real_vector, require_finite, unlabelled
from sparsela.csc import as_csc
from sparsela.hints import Array
from sparsela.soundness import require_sound

Matrix: TypeAlias = Union[Array, "csr_array[np.float64]"]  # quoted, as older SciPy cannot subscript it


def bound_arrays(bounds: Any) -> tuple[Array | float, Array | float]:
    """From a `Bounds`, a pair (lower, upper) for each variable, or one pair for all. None in a pair is no bound.

    The pairs may be the rows of a table.
    """
    if hasattr(bounds, "lb") and hasattr(bounds, "ub") and not hasattr(bounds, "A") and not hasattr(bounds, "fun"):
        lower, upper = as_vector(bounds.lb, -1, "bounds.lb"), as_vector(bounds.ub, -1, "bounds.ub")
    elif isinstance(bounds, tuple) and len(bounds) == 2 and all(getattr(unlabelled(end), "ndim", 0) for end in bounds):
        raise ValueError(
            "bounds is a tuple of two arrays, which could be (lb, ub) or a pair for each of two variables: "
            "give Bounds(lb, ub), or a list of pairs"
        )
    else:
        pairs = items_of(bounds, "bounds must be a Bounds or a sequence of pairs") or [(None, None)]
        if len(pairs) == 2 and not any(np.iterable(unlabelled(end)) for end in pairs):
            pairs = [pairs]
        lower, upper = np.transpose([ends_of(pair, f"bounds[{j}]") for j, pair in enumerate(pairs)])
    return (lower.item(), upper.item()) if lower.size == upper.size == 1 else (lower, upper)


def items_of(given: Any, requirement: str) -> list[Any]:
    """By position. Iteration would give a mapping's keys, and a set's members in any order."""
    items = unlabelled(given)
    if isinstance(items, Mapping | set | frozenset) or not np.iterable(items):
        raise TypeError(f"{requirement}, not {type(given).__name__}")
    return list(items)


def ends_of(pair: Any, name: str) -> list[float]:
    requirement = f"{name} must be a pair (lower, upper) of numbers or None"
    try:
        lower, upper = items_of(pair, requirement)
        return [real_array(end, name).item() for end in (either(lower, -np.inf), either(upper, np.inf))]
    except (TypeError, ValueError):
        raise ValueError(f"{requirement}, not {pair!r}") from None


def either(given: object, default: float) -> object:
    return default if given is None else given


def named_constraints(constraints: Any) -> dict[str, Any]:
    """One constraint or several, each under the name by which an error calls it."""
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        return {} if constraints is None else {"constraints": constraints}
    return {f"constraints[{k}]": constraint for k, constraint in enumerate(constraints)}


def is_linear(constraint: object) -> bool:
    return all(hasattr(constraint, attribute) for attribute in ("A", "lb", "ub"))


def linear_rows(constraints: Any) -> tuple[Matrix | None, Array | None, Array | None]:
    """A, row_lower and row_upper from one `LinearConstraint` or several."""
    blocks: list[tuple[Matrix, Array, Array]] = []
    for name, constraint in named_constraints(constraints).items():
        if not is_linear(constraint):
            raise TypeError(f"{name} must be a LinearConstraint, not {type(constraint).__name__}")
        A = finite_rows(constraint.A, blocks[0][0].shape[1] if blocks else None, f"{name}.A")
        blocks.append((A, *limits_of(constraint, A.shape[0], name)))
    if not blocks:
        return None, None, None
    matrices, lower, upper = zip(*blocks, strict=True)
    return stacked(matrices), np.concatenate(lower), np.concatenate(upper)


def limits_of(constraint: Any, size: int, name: str) -> tuple[Array, Array]:
    return checked_box(spread(constraint.lb, size, f"{name}.lb"), spread(constraint.ub, size, f"{name}.ub"), name, size)


def checked_box(lower: Array | float, upper: Array | float, name: str, size: int) -> tuple[Array, Array]:
    """By the rules of a Problem, but with the blame on the argument `name`."""
    lower, upper = spread(lower, size, name), spread(upper, size, name)
    try:
        box = Problem(lower=lower, upper=upper)
    except ValueError as error:
        raise ValueError(f"in {name}, {error}") from None
    return box.lower, box.upper


def finite_rows(given: Any, columns: int | None, name: str) -> Matrix:
    rows = as_rows(given, columns, name)
    if isinstance(rows, np.ndarray):
        require_finite(rows, name)
    else:
        as_csc(rows, name)
    return rows


def as_rows(given: Any, columns: int | None, name: str) -> Matrix:
    """A matrix that is sparse if it came so. A vector is one row, unless it is empty. It need not be finite."""
    matrix: Matrix
    if hasattr(given, "tocsr"):
        require_sound(given, name)
        if given.ndim > 2:
            raise ValueError(f"{name} must be a matrix, but has shape {given.shape}")
        if given.dtype != np.float64:  # Repeated entries must not add up in a narrower type.
            triplets = given.tocoo()
            given = coo_array((real_array(triplets.data, name), triplets.coords), given.shape)
        matrix = csr_array(given.reshape(1, -1) if given.ndim == 1 else given, copy=True)
    else:
        array = real_array(given, name)
        matrix = np.empty((0, columns)) if columns is not None and array.shape == (0,) else np.array(array, ndmin=2)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if columns is not None and matrix.shape[1] != columns:
        raise ValueError(f"{name} has {matrix.shape[1]} columns, but there are {columns} variables")
    return matrix


def as_vector(given: Any, size: int, name: str) -> Array:
    """One number is a vector of one entry."""
    return real_vector(np.atleast_1d(number_or_vector(given, size, name)), size, name)


def spread(given: object, size: int, name: str) -> Array:
    """A vector, for which one number may stand."""
    values = real_vector(given, -1, name) if issparse(given) else real_array(given, name)
    return np.full(size, values.item()) if values.size == 1 else real_vector(values, size, name)


def stacked(blocks: Iterable[Matrix]) -> Matrix:
    """Sparse if any block is."""
    parts: list[Any] = list(blocks)
    return one_above_another(*parts) if any(map(issparse, parts)) else np.vstack(parts)


def one_above_another(*blocks: Any) -> "csr_array[np.float64]":
    """SciPy's `vstack` has NumPy ask each block for its length and drop the exception, be that a KeyboardInterrupt."""
    parts = [csr_array(block) for block in blocks]
    (width,) = {part.shape[1] for part in parts}
    starts = np.cumsum(np.concatenate([[0], *(np.diff(part.indptr) for part in parts)]))
    entries = np.concatenate([part.data for part in parts]), np.concatenate([part.indices for part in parts])
    return csr_array((*entries, starts), shape=(len(starts) - 1, width))


def side_by_side(*blocks: Any) -> Any:
    return one_above_another(*(csr_array(block).T for block in blocks)).T


def require_absent(keyword: str, **replaced: object) -> None:
    for name, value in replaced.items():
        if value is not None:
            raise TypeError(f"{keyword} stands for {', '.join(replaced)}, so it cannot be given with {name}")
