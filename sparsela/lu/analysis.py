"""What is worked out from a matrix or its factors with NumPy, away from the fast paths."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, diags_array, eye_array
from scipy.sparse.linalg import LinearOperator, onenormest

from sparsela.hints import Array, Indices
from sparsela.lu.embedding import Embedding

BALANCING_PASSES = 10


class Triangles(NamedTuple):
    L: "csc_array[np.float64]"
    U: "csc_array[np.float64]"
    row_permutation: Indices
    column_permutation: Indices


def triangles_of(factors: Embedding) -> Triangles:
    """The factors in pivot order, with any scaling of the rows undone. They must not have been modified."""
    rows, columns = factors.row_order(), factors.column_order()
    rank, scales = factors.rank, factors.scales()[rows]
    L = csc_array(factors.multipliers()[:, rows[:rank]][rows] + eye_array(len(rows), rank))
    U = csc_array(factors.above_pivots()[:, columns][rows[:rank]])
    if rank:
        U = csc_array(U + diags_array(factors.pivots()[rows[:rank]], shape=U.shape))
    L.data *= np.repeat(scales[:rank], np.diff(L.indptr)) / scales[L.indices]
    U.data /= scales[U.indices]
    L.sort_indices()
    U.sort_indices()
    return Triangles(L, U, rows, columns)


def balancing_scales(A: "csc_array[np.float64]") -> Array:
    """Powers of two for the rows, from a few passes of Sinkhorn and Knopp's method.

    It goes by sums, so that a stray entry the size of rounding error does not pull its row up, as it would a
    geometric mean.
    """
    sizes: Any = abs(A)
    rows = np.ones(A.shape[0])
    with np.errstate(all="ignore"):
        for _ in range(BALANCING_PASSES):
            rows = _reciprocals(sizes @ _reciprocals(sizes.T @ rows))
    exponents: Array = np.rint(np.log2(rows / rows.max()))
    return np.exp2(exponents)


def _reciprocals(sums: Array) -> Array:
    return np.where(sums > 0, np.clip(1 / sums, 2.0**-500, 2.0**500), 1.0)


def estimate_norm(operator: "LinearOperator[Any]") -> float:
    """A lower bound on the 1-norm by Hager's method, and by the vector that Higham (1988) added for its blind spots."""
    n = operator.shape[0]
    alternating = np.linspace(1, 2, n) * (-1.0) ** np.arange(n)
    return float(max(onenormest(operator, t=1), abs(operator @ alternating).sum() / abs(alternating).sum()))
