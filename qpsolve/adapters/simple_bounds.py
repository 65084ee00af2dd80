"""The rows of  Ax = b  and  Fx <= g  that only bound one variable, taken as bounds and given their multipliers back."""

from typing import Any

import numpy as np

from sparsela.hints import Array, Indices


class SimpleBounds:
    """From the rows whose only entry is 1 or -1, so that nothing is rounded. A and F are in CSC format.

    Rows are numbered through A and then F. Where a variable's bounds would cross, its rows stay rows: the solver then
    judges them by its tolerance, and gives a Farkas vector.
    """

    def __init__(self, A: Any, b: Array, F: Any, g: Array) -> None:
        self.A, self.F, n = A, F, A.shape[1]
        # Of rows that give the same bound, the last has the multiplier. That should be an equality, if there is one.
        rows, columns, signs = np.hstack([unit_rows(F, g, len(b)), unit_rows(A, b, 0)])
        values = signs * np.concatenate([b, g])[rows] + 0.0  # and not -0.0
        is_upper, is_lower = (signs > 0) | (rows < len(b)), (signs < 0) | (rows < len(b))

        self.lower, self.upper = np.full(n, -np.inf), np.full(n, np.inf)
        np.maximum.at(self.lower, columns[is_lower], values[is_lower])
        np.minimum.at(self.upper, columns[is_upper], values[is_upper])
        crosses = self.lower > self.upper
        self.lower[crosses], self.upper[crosses] = -np.inf, np.inf

        self.is_general = np.ones(len(b) + len(g), bool)
        self.is_general[rows] = crosses[columns]
        self.signs = np.zeros(len(self.is_general))
        self.signs[rows] = signs
        self.lower_row, self.upper_row = np.full(n, -1), np.full(n, -1)
        for source, bound, is_side in (self.lower_row, self.lower, is_lower), (self.upper_row, self.upper, is_upper):
            is_tightest = is_side & (values == bound[columns])
            source[columns[is_tightest]] = rows[is_tightest]

    def multipliers(self, y: Array, z: Array) -> Array:
        """Of all rows, from those of the general rows and of the bounds."""
        whole = self._scattered(y)
        source = np.where(z > 0, self.upper_row, self.lower_row)
        is_active = (z != 0) & (source >= 0)
        whole[source[is_active]] = z[is_active] * self.signs[source[is_active]]
        return whole

    def farkas_vector(self, y: Array) -> Array:
        """Over all rows, from one over the general rows, which leaves it to the bounds to cancel their sum."""
        on_equalities, on_inequalities = np.split(self._scattered(y), [self.A.shape[0]])
        return self.multipliers(y, -(self.A.T @ on_equalities + self.F.T @ on_inequalities))

    def _scattered(self, y: Array) -> Array:
        whole = np.zeros(len(self.is_general))
        whole[self.is_general] = y
        return whole


def unit_rows(matrix: Any, side: Array, first: int) -> Indices:
    """Their numbers from `first` in order, their columns, and their entries. A NaN is left for CVXPY to refuse."""
    rows = matrix.indices
    is_candidate = (np.bincount(rows, minlength=len(side)) == 1) & ~np.isnan(side)
    places = np.flatnonzero(is_candidate[rows] & (abs(matrix.data) == 1))
    places = places[np.argsort(rows[places])]
    columns = np.searchsorted(matrix.indptr, places, side="right") - 1
    return np.array([first + rows[places], columns, matrix.data[places]], np.int32)
