"""A problem as the checks see it, and products that lose nothing to cancellation."""

from itertools import pairwise
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from sparsela.hints import Array

ROUNDING = 1e-14  # the share of a sum's terms that the rounding of doubles may explain


class Data(NamedTuple):
    """Minimize c'x + x'Hx/2 over lower <= Nx <= upper, where N is I on top of A. The matrices are dense or CSR."""

    H: Any
    c: Array
    N: Any
    lower: Array
    upper: Array

    def name(self, k: int | np.intp) -> str:
        return f"variable {k}" if k < len(self.c) else f"row {k - len(self.c)}"

    def slack(self, x: Array, tolerance: float) -> Array:
        """How near to a bound counts as on it."""
        terms: Array = 1 + abs(self.N) @ abs(x)
        return tolerance * terms


def exact_product(matrix: Any, vector: Array) -> Array:
    """Each entry is the exact sum, rounded once."""
    if isinstance(matrix, np.ndarray):
        left, right, starts = matrix, vector, np.arange(len(matrix) + 1) * len(vector)
    else:
        rows = matrix.tocsr()
        left, right, starts = rows.data, vector[rows.indices], rows.indptr
    pieces = np.stack([a * b for a in halves(left) for b in halves(right)], axis=-1).ravel().tolist()
    return np.array([fsum(pieces[4 * start : 4 * end]) for start, end in pairwise(starts.tolist())])


def exact_dot(left: Array, right: Array) -> float:
    return float(exact_product(left[None], right)[0])


def halves(values: Array) -> tuple[Array, Array]:
    """Two parts of at most 26 bits, so that the product of any two is exact (Dekker)."""
    fractions, exponents = np.frexp(values)
    high = np.ldexp(np.rint(np.ldexp(fractions, 26)), exponents - 26)
    return high, values - high
