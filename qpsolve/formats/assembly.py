"""The meaning of a model file's records: from a Draft to a Problem."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from qpsolve.formats.dialects import is_maximization, objective_constant
from qpsolve.formats.draft import BOUND_TYPES, ROW_TYPES, Draft, Entries
from qpsolve.formats.errors import FormatError, quote
from qpsolve.problem import INFINITE_BOUND, Problem
from sparsela.hints import Array

# How far the two triangles of a Hessian may differ, relatively: a few roundings by the program that computed them.
ASYMMETRY = 1e-14

# For each side of a variable, the bound types that set it: to a fixed number, or with None to the record's value.
LOWER_BOUNDS = {"LO": None, "LI": None, "FX": None, "FR": -np.inf, "MI": -np.inf, "BV": 0.0}
UPPER_BOUNDS = {"UP": None, "UI": None, "FX": None, "FR": np.inf, "PL": np.inf, "BV": 1.0}


def assemble(draft: Draft) -> Problem:
    """Raises FormatError, and adds to the draft's warnings."""
    sort_sections(draft)
    is_constraint = draft.rows.column != ROW_TYPES.index("N")
    row_lower, row_upper = row_bounds(draft, is_constraint)
    lower, upper = column_bounds(draft)
    costs = draft.coefficients.take(draft.coefficients.row == draft.objective)
    return Problem(
        hessian(draft),
        scattered(costs.value, costs.column, len(lower), 0.0),
        A=constraint_matrix(draft, is_constraint),
        row_lower=row_lower[is_constraint],
        row_upper=row_upper[is_constraint],
        lower=lower,
        upper=upper,
        offset=offset(draft),
        maximize=is_maximization(draft),
        row_names=[name for name, keep in zip(draft.row_names, is_constraint.tolist(), strict=True) if keep],
        column_names=draft.column_names,
    )


def sort_sections(draft: Draft) -> None:
    """Put the entries in order of column and then row, and refuse one that is given twice."""

    def row(i: int) -> str:
        return f"row {quote(draft.row_names[i])}"

    def column(j: int) -> str:
        return f"column {quote(draft.column_names[j])}"

    draft.coefficients = in_order(draft.coefficients, lambda i, j: f"the entry of {column(j)} in {row(i)}")
    draft.right_sides = in_order(draft.right_sides, lambda i, _: f"the RHS of {row(i)}")
    draft.ranges = in_order(draft.ranges, lambda i, _: f"the range of {row(i)}")
    draft.bounds = in_order(draft.bounds, lambda kind, j: f"the {BOUND_TYPES[kind]} bound of {column(j)}")
    draft.quadratic = in_order(draft.quadratic, lambda i, j: f"the quadratic entry of {column(j)} and {column(i)}")


def in_order(entries: Entries, describe: Callable[[int, int], str]) -> Entries:
    keys = key(entries.row, entries.column)
    if (keys[1:] > keys[:-1]).all():
        return entries
    order = np.argsort(keys, kind="stable")
    entries, keys = entries.take(order), keys[order]
    if (is_repeat := np.append(False, keys[1:] == keys[:-1])).any():
        k = entries.earliest(is_repeat)
        what = describe(entries.row[k], entries.column[k])
        raise FormatError(entries.line[k], f"{what} is repeated from line {entries.line[k - 1]}")
    return entries


def key(row: NDArray[np.intc], column: NDArray[np.intc]) -> NDArray[np.int64]:
    return column.astype(np.int64) << 32 | row


def scattered(values: Array | NDArray[np.intc], places: NDArray[np.intc], size: int, default: float) -> Array:
    vector = np.full(size, default, dtype=float)
    vector[places] = values
    return vector


def widened(bounds: Array) -> Array:
    return np.where(np.abs(bounds) >= INFINITE_BOUND, np.copysign(np.inf, bounds), bounds)


def constraint_matrix(draft: Draft, is_constraint: NDArray[np.bool_]) -> "csc_array[np.float64]":
    entries = draft.coefficients
    kept = is_constraint[entries.row]
    position = np.cumsum(is_constraint, dtype=np.intc) - 1
    shape = (int(np.count_nonzero(is_constraint)), len(draft.column_names))
    start = np.append(0, np.cumsum(np.bincount(entries.column[kept], minlength=shape[1]))).astype(np.intc)
    return csc_array((entries.value[kept], position[entries.row[kept]], start), shape=shape)


def offset(draft: Draft) -> float:
    entry = draft.right_sides.take(draft.right_sides.row == draft.objective)
    if not np.isfinite(entry.value).all():
        raise FormatError(entry.line[0], "the RHS of the objective row is infinite")
    return objective_constant(draft, float(entry.value[0]), int(entry.line[0])) if len(entry.line) else 0.0


def row_bounds(draft: Draft, is_constraint: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Of all rows. Those of N rows mean nothing."""
    kind, ranges = draft.rows.column, draft.ranges
    is_less, is_greater = kind == ROW_TYPES.index("L"), kind == ROW_TYPES.index("G")
    b = scattered(widened(draft.right_sides.value), draft.right_sides.row, len(kind), 0.0)
    lower, upper = np.where(is_less, -np.inf, b), np.where(is_greater, np.inf, b)

    i, width = ranges.row, widened(np.abs(ranges.value))
    is_above = is_greater[i] | (~is_less[i] & (ranges.value > 0))
    with np.errstate(invalid="ignore"):  # ∞ − ∞ gives NaN, which is refused below
        lower[i] = np.where(is_above, b[i], widened(b[i] - width))
        upper[i] = np.where(is_above, widened(b[i] + width), b[i])
    if not is_constraint[i].all():
        k = ranges.earliest(~is_constraint[i])
        draft.warnings.append((ranges.line[k], f"the range of N row {quote(draft.row_names[i[k]])} is ignored"))

    if (is_empty := is_constraint & ~((lower < np.inf) & (upper > -np.inf))).any():
        row = int(np.argmax(is_empty))
        line = max(entries.line[entries.row == row].max(initial=0) for entries in (draft.right_sides, ranges))
        name = quote(draft.row_names[row])
        raise FormatError(line, f"row {name} cannot be satisfied, since its RHS makes it at least inf or at most -inf")
    return lower, upper


def column_bounds(draft: Draft) -> tuple[Array, Array]:
    n, names = len(draft.column_names), draft.column_names
    lows, highs = side(draft, LOWER_BOUNDS, "lower"), side(draft, UPPER_BOUNDS, "upper")
    lower, upper = scattered(lows.value, lows.column, n, 0.0), scattered(highs.value, highs.column, n, np.inf)
    lower_line, upper_line = scattered(lows.line, lows.column, n, 0), scattered(highs.line, highs.column, n, 0)

    negative = highs.take((highs.value < 0) & (lower_line[highs.column] == 0))
    lower[negative.column] = -np.inf
    warn(draft, negative, "a negative upper bound and no lower bound: its lower bound is taken as -inf")

    binary = draft.integers.take((lower_line + upper_line)[draft.integers.column] == 0)
    upper[binary.column] = 1
    warn(draft, binary, "no bounds and is marked as integer: it is taken to lie between 0 and 1")

    if (is_empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        j = int(np.argmax(is_empty))
        cause = f"column {quote(names[j])} has no value between its lower bound {lower[j]} and upper bound {upper[j]}"
        raise FormatError(int(max(lower_line[j], upper_line[j])), cause)
    return lower, upper


def side(draft: Draft, settings: dict[str, float | None], name: str) -> Entries:
    """The records that set one side of a variable, with the values that they give it. Two may do so if they agree."""
    entries = draft.bounds.take(np.array([code in settings for code in BOUND_TYPES])[draft.bounds.row])
    fixed = np.array([settings.get(code) for code in BOUND_TYPES], dtype=float)[entries.row]
    entries = entries._replace(value=np.where(np.isnan(fixed), widened(entries.value), fixed))
    if (differs := (entries.column[1:] == entries.column[:-1]) & (entries.value[1:] != entries.value[:-1])).any():
        k = int(np.argmax(differs))
        first, second = sorted(entries.line[k : k + 2])
        column = quote(draft.column_names[entries.column[k]])
        raise FormatError(second, f"the {name} bound of column {column} is repeated from line {first}")
    return entries


def warn(draft: Draft, columns: Entries, trait: str) -> None:
    """Once for all the columns."""
    if count := len(columns.line):
        k = int(np.argmin(columns.line))
        others = f" (and likewise for {count - 1:,} more)" if count > 1 else ""
        name = quote(draft.column_names[columns.column[k]])
        draft.warnings.append((columns.line[k], f"column {name} has {trait}{others}"))


def hessian(draft: Draft) -> "csc_array[np.float64] | None":
    entries, n = draft.quadratic, len(draft.column_names)
    if len(entries.line) == 0:
        return None
    row, column, value, _ = entries
    keys, mirror_keys = key(row, column), key(column, row)
    mirror = np.minimum(np.searchsorted(keys, mirror_keys), len(keys) - 1)
    has_mirror = keys[mirror] == mirror_keys
    is_doubled = has_mirror & (row != column)
    if draft.quadratic_section == "QMATRIX" or is_doubled.any():
        require_symmetry(draft, np.where(has_mirror, mirror, -1))
        if draft.quadratic_section != "QMATRIX":
            message = f"{draft.quadratic_section} holds both triangles, and is read as QMATRIX"
            draft.warnings.append((np.maximum(entries.line, entries.line[mirror])[is_doubled].min(), message))
    else:
        lone = entries.take(~has_mirror)
        row, column, value = np.append(row, lone.column), np.append(column, lone.row), np.append(value, lone.value)
    return csc_array((value, (row, column)), shape=(n, n))


def require_symmetry(draft: Draft, mirror: NDArray[np.intp]) -> None:
    """`mirror` holds the position of each entry's transpose, or -1."""
    entries = draft.quadratic
    half, mirror_half = entries.value / 2, np.where(mirror >= 0, entries.value[mirror] / 2, 0)  # cannot overflow
    differs = np.abs(half - mirror_half) > ASYMMETRY * np.maximum(np.abs(half), np.abs(mirror_half))
    if not differs.any():
        return
    k = entries.earliest(differs & ((mirror < 0) | (entries.line[mirror] < entries.line)))
    first, second = (quote(draft.column_names[j]) for j in (entries.column[k], entries.row[k]))
    other = f"{entries.value[mirror[k]]} on line {entries.line[mirror[k]]}" if mirror[k] >= 0 else "missing"
    fault = "is" if draft.quadratic_section == "QMATRIX" else "has entries in both triangles, and is"
    raise FormatError(
        entries.line[k],
        f"{draft.quadratic_section} {fault} not symmetric: "
        f"({first}, {second}) is {entries.value[k]}, but ({second}, {first}) is {other}",
    )
