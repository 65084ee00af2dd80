"""The slope and the curvature of each function along each variable's axis."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qpsolve.adapters.scipy_forms import Matrix
from qpsolve.nonlinear.differences import Group
from qpsolve.nonlinear.program import Point
from sparsela.hints import Array

Mask = NDArray[np.bool_]


class Axes(NamedTuple):
    """When x[column] moves by t, the function `row` changes by up to slope × t + curvature × t². Row 0 is f."""

    rows: Group
    columns: Group
    slopes: Array
    curvatures: Array

    @classmethod
    def of(cls, point: Point, objective_curvatures: Array) -> Self:
        rows, columns, values = entries(point.J)
        first = np.flatnonzero((point.g != 0) | (objective_curvatures != 0))
        return cls(
            np.append(0 * first, 1 + rows),
            np.append(first, columns),
            abs(np.append(point.g[first], values)),
            abs(np.append(objective_curvatures[first], 0 * values)),
        )

    def updated(self, other: Self, columns: Mask) -> Self:
        """With those columns from the other."""
        kept, taken = ~columns[self.columns], columns[other.columns]
        fields: list[Any] = [np.append(old[kept], new[taken]) for old, new in zip(self, other, strict=True)]
        return type(self)(*fields)

    @property
    def vertices(self) -> Array:
        """How far off each parabola turns, and 0 for a line."""
        return quotient(self.slopes, 2 * self.curvatures, 0)

    @np.errstate(over="ignore")
    def changes(self, steps: Array) -> Array:
        """For a step in each variable."""
        return np.asarray(steps[self.columns] * (self.slopes + self.curvatures * steps[self.columns]))

    def distances(self, changes: Array) -> Array:
        """The steps that change the functions by so much. They are infinite for a change of 0."""
        wanted = changes[self.rows]
        mean_slopes = (self.slopes + np.hypot(self.slopes, 2 * np.sqrt(self.curvatures) * np.sqrt(wanted))) / 2
        return np.where(wanted > 0, quotient(wanted, mean_slopes, np.inf), np.inf)

    def has_shown(self, n: int, among: Mask | bool) -> Mask:
        """The variables that have a slope or a curvature."""
        return largest(self.slopes + self.curvatures, np.where(among, self.columns, n), n + 1)[:n] > 0

    def in_objective(self, values: Array, n: int) -> Array:
        """Of one value for each entry, that of f for each variable."""
        return largest(values * (self.rows == 0), self.columns, n)

    def is_curved(self, n: int) -> Mask:
        return largest(self.curvatures, self.columns, n) > 0

    def shortest(self, distances: Array, n: int) -> Array:
        least = np.full(n, np.inf)
        np.minimum.at(least, self.columns, distances)
        return least


def entries(matrix: Matrix) -> tuple[Group, Group, Array]:
    """The rows, columns and values of the nonzeros."""
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    triplets = matrix.tocoo()
    kept = triplets.data != 0
    return triplets.row[kept].astype(np.intp), triplets.col[kept].astype(np.intp), triplets.data[kept]


def largest(values: Array, groups: Group, count: int) -> Array:
    """In each group, and 0 in an empty one."""
    most = np.zeros(count)
    np.maximum.at(most, groups, values)
    return most


@np.errstate(over="ignore")
def quotient(above: Array, below: Array, otherwise: float) -> Array:
    return np.asarray(np.divide(above, below, out=np.full(len(above), float(otherwise)), where=below > 0))
