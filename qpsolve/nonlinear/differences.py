"""Derivatives by finite differences, from points that are all within the bounds.

Variables that share no row of a known sparsity pattern are moved together, after Curtis, Powell and Reid.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, diags_array

from qpsolve.adapters.scipy_forms import Matrix, as_rows
from sparsela.hints import Array
from sparsela.limits import require_room

EPSILON = float(np.finfo(float).eps)
STEP_EXPONENT = {"2-point": 1 / 2, "3-point": 1 / 3, "cs": 1}  # the relative step is the precision to this power

Group = NDArray[np.intp]


class Pattern:
    """Where a Jacobian may be nonzero, and groups of its columns that share no row."""

    def __init__(self, structure: Any) -> None:
        self.ones = csc_array(as_rows(structure, None, "finite_diff_jac_sparsity"))
        self.ones.sum_duplicates()
        self.ones.data[:] = 1
        self.colours = greedy_colours(self.ones)
        order = np.argsort(self.colours, kind="stable")
        self.groups: list[Group] = np.split(order, np.flatnonzero(np.diff(self.colours[order])) + 1)


def greedy_colours(ones: "csc_array[np.float64]") -> Group:
    taken = [0] * ones.shape[0]  # for each row, a bit for each colour that its columns have
    indices, colours = ones.indices.tolist(), []
    for first, last in pairwise(ones.indptr.tolist()):
        used = 0
        for i in indices[first:last]:
            used |= taken[i]
        free = ~used & (used + 1)
        for i in indices[first:last]:
            taken[i] |= free
        colours.append(free.bit_length() - 1)
    return np.array(colours)


@dataclass(frozen=True)
class Differences:
    lower: Array
    upper: Array
    relative_step: Array | None = None
    absolute_step: Array | None = None
    epsilon: float = EPSILON  # the precision of the function's values
    stretch: Array | float = 1.0  # of each variable's step, against noise
    typical: Array | float = 1.0  # a relative step is a share of this, or of |x| if that is more

    def sizes(self, x: Array) -> Array:
        return np.maximum(self.typical, abs(x))

    def jacobian(
        self, function: Callable[[Any], Any], x: Array, value: Array, scheme: str, pattern: Pattern | None
    ) -> Matrix:
        """Unless by a complex step, the column of a fixed variable is left 0: no difference can be taken there."""
        offsets = self.offsets(x, scheme)
        if pattern is None:
            require_room(len(value) * len(x), "a dense Jacobian by differences", "give jac, or its sparsity")
            dense, rows = np.zeros((len(value), len(x))), np.arange(len(value))
            for j in np.flatnonzero(offsets[0]):
                dense[:, j] = self.quotients(function, x, value, offsets, j, rows, j)
            return dense
        sparse = pattern.ones.tocoo(copy=True)
        sparse.data[:] = 0
        for colour, group in enumerate(pattern.groups):
            entries = (pattern.colours[sparse.col] == colour) & (offsets[0][sparse.col] != 0)
            rows, columns = sparse.row[entries], sparse.col[entries]
            sparse.data[entries] = self.quotients(function, x, value, offsets, group, rows, columns)
        return csr_array(sparse)

    def quotients(
        self,
        function: Callable[[Any], Any],
        x: Array,
        value: Array,
        offsets: list[Any],
        group: Any,
        rows: Any,
        columns: Any,
    ) -> Any:
        """The given entries of the Jacobian, which are all in the columns of `group`."""

        def quotient(offset: Any) -> Any:
            if np.iscomplexobj(offset):
                return function(x + only(group, offset))[rows].imag / offset[columns].imag
            return (function(self.within(x + only(group, offset))) - value)[rows] / offset[columns]

        found = quotient(offsets[0])
        if len(offsets) == 2:  # the slope at x of the parabola through the three points
            near, far = (offset[columns] for offset in offsets)
            found = (far * found - near * quotient(offsets[1])) / (far - near)
        if not np.isfinite(found).all():  # the function's domain may end just here
            forward = self.offsets(x, "2-point")[0]
            for offset in (self.within(x - forward) - x, forward):
                if np.all(offset[columns]) and np.isfinite(other := quotient(offset)).all():
                    return other
        return found

    def offsets(self, x: Array, scheme: str) -> list[Any]:
        """For each point of the scheme, how far each variable is moved. It goes the way that has room."""
        relative = self.epsilon ** STEP_EXPONENT[scheme] if self.relative_step is None else self.relative_step
        size = relative * self.sizes(x) if self.absolute_step is None else self.absolute_step
        size = self.stretch * np.maximum(size, 4 * EPSILON * abs(x))
        if scheme == "cs":
            return [1j * size]
        above, below = self.upper - x, x - self.lower
        points = 2 if scheme == "3-point" else 1
        is_central = (points == 2) & (above >= size) & (below >= size)
        step = np.where(above >= np.minimum(points * size, below), 1, -1) * np.minimum(
            size, np.maximum(above, below) / points
        )
        near = self.within(x + np.where(is_central, size, step)) - x
        far = self.within(x + np.where(is_central, -size, 2 * step)) - x
        return [near] if points == 1 else [np.where((far == near) | (far == 0), 0, near), far]

    def within(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper)

    def hessian(
        self, jacobian: Callable[[Array], Matrix], x: Array, J: Matrix, y: Array, pattern: Pattern | None
    ) -> Matrix:
        """The Hessian of y'c, from the changes in the Jacobian of c. A group has one variable in each row."""
        offset = self.offsets(x, "2-point")[0]
        if pattern is None:
            require_room(len(x) ** 2, "a dense Hessian by differences", "give hess or hessp")
            dense = np.zeros((len(x), len(x)))
            for j in np.flatnonzero(offset):
                dense[j] = (jacobian(self.within(x + only(j, offset))) - J).T @ y / offset[j]
            return dense
        inverse = np.divide(1, offset, out=np.zeros(len(x)), where=offset != 0)
        sparse = csr_array((len(x), len(x)))
        for group in pattern.groups:
            change = csr_array(jacobian(self.within(x + only(group, offset))) - J)
            sparse += diags_array(only(group, inverse)) @ pattern.ones.T @ (diags_array(y) @ change)
        return sparse


def only(group: Any, vector: Any) -> Any:
    part = np.zeros_like(vector)
    part[group] = vector[group]
    return part
