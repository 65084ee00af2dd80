"""Backward errors: by how much the data must change for a computed answer to be exact."""

from functools import reduce
from operator import matmul
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from sparsela.arrays import real_array
from sparsela.hints import DenseOrSparse


def backward_error(A: DenseOrSparse, x: DenseOrSparse, b: DenseOrSparse, *, componentwise: bool = False) -> float:
    """The least relative change of A and b that makes x solve Ax = b.

    The change is measured in the maximum norm (Rigal and Gaches), or with `componentwise` entry by entry (Oettli and
    Prager). With several columns in x and b, it is the largest of theirs. An x that is not finite has an infinite
    error. The residual is computed in doubles, so a result near 1e-16 means only that it is no larger.
    """
    matrix, solution, side = as_matrix(A, "A"), as_array(x, "x"), as_array(b, "b")
    (m, n), columns = matrix.shape, solution.shape[1:2]
    if (solution.shape, side.shape) != ((n, *columns), (m, *columns)):
        raise ValueError(f"A, x and b have shapes {matrix.shape}, {solution.shape} and {side.shape}, which do not fit")
    if not np.isfinite(solution).all():
        return np.inf
    with np.errstate(over="ignore", invalid="ignore"):
        residual = abs(matrix @ solution - side)
        if componentwise:
            return largest_ratio(residual, abs(matrix) @ abs(solution) + abs(side))
        norm = abs(matrix).sum(axis=1).max(initial=0)
        return largest_ratio(residual, norm * abs(solution).max(axis=0, initial=0) + abs(side).max(axis=0, initial=0))


def factorization_error(A: DenseOrSparse, *factors: DenseOrSparse) -> float:
    """The largest entry of A less the product of the factors, over the largest entry of A, both in absolute value."""
    if not factors:
        raise TypeError("factorization_error needs at least one factor after A")
    matrix, parts = as_matrix(A, "A"), [as_matrix(factor, "a factor") for factor in factors]
    heights, widths = zip(*(part.shape for part in parts), strict=True)
    if (*heights, matrix.shape[1]) != (matrix.shape[0], *widths):
        shapes = ", ".join(str(part.shape) for part in parts)
        raise ValueError(f"factors of shapes {shapes} have no product of A's shape, {matrix.shape}")
    with np.errstate(over="ignore", invalid="ignore"):
        return largest_ratio(largest_entry(reduce(matmul, parts) - matrix), largest_entry(matrix))


def largest_entry(matrix: Any) -> Any:
    return np.max(abs(matrix if isinstance(matrix, np.ndarray) else matrix.data), initial=0)


def largest_ratio(errors: Any, sizes: Any) -> float:
    """Where 0 / 0 is 0, and NaN counts as infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(errors == 0, 0, errors / sizes)
    return float(np.where(np.isnan(ratios), np.inf, ratios).max(initial=0))


def as_array(given: Any, name: str) -> Any:
    return real_array(given.toarray() if hasattr(given, "toarray") else given, name)


def as_matrix(given: Any, name: str) -> Any:
    """Of doubles, and sparse if it was so."""
    matrix: Any = given
    if issparse(given):
        matrix = csr_array(matrix, copy=True)
        matrix.data = real_array(matrix.data, name)
    else:
        matrix = real_array(given, name)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    return matrix
