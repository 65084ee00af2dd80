"""The slope and the curvature of each function along each variable's axis, from derivatives or from probes."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qpsolve.adapters.scipy_forms import Matrix
from qpsolve.nonlinear.differences import Differences, Group, only
from qpsolve.nonlinear.functions import Function
from qpsolve.nonlinear.program import Point, Program
from sparsela.hints import Array

SIGNIFICANT = 10  # times the rounding error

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
        return type(self)(*(np.append(old[kept], new[taken]) for old, new in zip(self, other, strict=True)))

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

    def is_curved(self, n: int) -> Mask:
        return largest(self.curvatures, self.columns, n) > 0

    def shortest(self, distances: Array, n: int) -> Array:
        least = np.full(n, np.inf)
        np.minimum.at(least, self.columns, distances)
        return least


class Probe:
    """Evaluates the functions along axes. A parabola is laid through the last two probes, or a probe and a given slope."""

    def __init__(self, program: Program, point: Point, axes: Axes) -> None:
        self.x, self.axes, self.n = point.x, axes, len(point.x)
        self.box = Differences(program.lower, program.upper)
        self.steps = np.zeros(self.n)  # the last that gave values
        self.blocks = np.full(self.n, np.inf)  # those that gave none
        self.functions = [(0, program.objective, np.array([point.f]))]
        self.secants = [self.keyed(*entries(point.g[None]))]
        for rows, part in program.parts:
            if isinstance(part, Function):
                self.functions.append((1 + rows.start, part, point.c[rows]))
                self.secants.append(self.keyed(*entries(point.J[rows])))
        self.last = abs(program.objective.differences.offsets(self.x, "2-point")[0])  # the secants' steps

    def keyed(self, rows: Group, columns: Group, values: Array) -> tuple[Group, Array]:
        return rows.astype(np.intp) * self.n + columns, values

    @np.errstate(all="ignore")
    def along(self, steps: Array) -> Axes:
        """Variables with a step of 0 keep what is known of them, and so do those that leave a function's domain."""
        offsets = replace(self.box, absolute_step=steps, stretch=1.0 * (steps > 0)).offsets(self.x, "2-point")[0]
        found = [self.keyed(*self.secants_of(function, values, offsets)) for _, function, values in self.functions]
        is_blocked = (steps > 0) & (offsets == 0)
        for keys, slopes in found:
            is_blocked[keys[~np.isfinite(slopes)] % self.n] = True
        self.blocks[is_blocked], offsets[is_blocked] = steps[is_blocked], 0
        for k, secants in enumerate(found):
            self.fit(k, secants, offsets)
        self.steps = np.where(offsets != 0, abs(offsets), self.steps)
        self.last = np.where(offsets != 0, abs(offsets), self.last)
        return self.axes

    def secants_of(self, function: Function, values: Array, offsets: Array) -> tuple[Group, Group, Array]:
        if function.pattern is not None and not callable(function.jac):
            steps = replace(self.box, absolute_step=abs(offsets), stretch=1.0 * (offsets != 0))
            return entries(steps.jacobian(function.values, self.x, values, "2-point", function.pattern))
        rows, columns, slopes = [np.empty(0, np.intp)], [np.empty(0, np.intp)], [np.empty(0)]
        for j in np.flatnonzero(offsets):
            change = function.values(self.box.within(self.x + only(j, offsets))) - values
            rows.append(np.flatnonzero(change))
            columns.append(np.full(len(rows[-1]), j))
            slopes.append(change[rows[-1]] / offsets[j])
        return np.concatenate(rows), np.concatenate(columns), np.concatenate(slopes)

    def fit(self, k: int, secants: tuple[Group, Array], offsets: Array) -> None:
        """Take in the new secants of function k."""
        first, function, values = self.functions[k]
        keys = np.union1d(self.secants[k][0], secants[0])
        old, new = (np.bincount(np.searchsorted(keys, at), v, len(keys)) for at, v in (self.secants[k], secants))
        is_probed = offsets[keys % self.n] != 0
        if not callable(function.jac):
            self.secants[k] = keys, np.where(is_probed, new, old)
        (rows, columns), old, new = np.divmod(keys[is_probed], self.n), old[is_probed], new[is_probed]
        far = abs(offsets[columns])
        near = 0 * far if callable(function.jac) else self.last[columns]
        rounding = SIGNIFICANT * function.differences.epsilon * (abs(values[rows]) + abs(old) * near)
        error = quotient(rounding, near, 0 if callable(function.jac) else np.inf)
        new_error = rounding / far + SIGNIFICANT * function.differences.epsilon * abs(new)
        is_curved = (abs(new - old) > error + new_error) & (far > near) & ((old != 0) | callable(function.jac))
        curvatures = np.where(is_curved, (new - old) / (far - near), 0)
        slopes = old - curvatures * near
        if not callable(function.jac):
            slopes = np.where(is_curved, slopes * (abs(slopes) > error + abs(old) / 2), new * (abs(new) > new_error))
        axes = self.axes
        stays = (offsets[axes.columns] == 0) | (axes.rows < first) | (axes.rows >= first + len(values))
        fitted = first + rows, columns, abs(slopes), abs(curvatures)
        self.axes = Axes(*(np.append(kept[stays], added) for kept, added in zip(axes, fitted, strict=True)))

    @np.errstate(all="ignore")
    def with_faint_slopes(self, axes: Axes, lengths: Array) -> Axes:
        """Beside a large constant in f, a slope shows only in long central differences. Two of them must agree."""
        _, function, values = self.functions[0]
        if not function.is_differenced:
            return axes
        typical = np.where(np.isfinite(lengths) & (self.steps > 0), lengths, 0)
        short, long = (
            replace(self.box, typical=typical, epsilon=function.differences.epsilon, stretch=stretch * (typical > 0))
            .jacobian(function.values, self.x, values, "3-point", None)[0]
            for stretch in (30, 120)
        )
        slopes = np.where(abs(short - long) < abs(long) / 10, abs(long), 0)
        return axes._replace(slopes=np.maximum(axes.slopes, slopes[axes.columns] * (axes.rows == 0)))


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
