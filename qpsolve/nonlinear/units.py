"""The typical sizes of the variables and the functions, which take the place of the number 1 in the whole method.

They are found from the problem alone, so they change with its units and the iterates do not. A variable's unit is the
size of its start. Where that is 0, or too small to matter to any function, it is the shortest distance over which the
variable changes some function by that function's own scale. Slopes and curvatures along the axes give that distance.
"""

from dataclasses import dataclass

import numpy as np

from qpsolve.adapters.scipy_forms import Matrix
from qpsolve.nonlinear.axes import Axes, Mask, entries, largest
from qpsolve.nonlinear.probes import MOST_PROBES, STRIDE, Probe, confirmed, probed
from qpsolve.nonlinear.program import Point, Program, Trial
from qpsolve.nonlinear.scales import BLIND, EXTRAPOLATION, Scales
from sparsela.hints import Array

NUDGE = 0.1  # the share of its start by which a variable moves while the units of others are checked


@dataclass
class Units:
    variables: Array
    objective: float  # the most that a variable changes f when it moves by its unit
    faintest: float  # and the least, of those that change it
    rows: Array  # 0 until the row has shown a violation or a slope

    @property
    def is_blind(self) -> Mask:
        return np.asarray(self.variables == BLIND)

    def sizes(self, x: Array) -> Array:
        """How far each variable may be expected to move."""
        return np.maximum(abs(x), self.variables)

    def slope(self, point: Point) -> float:
        """The most that one variable changes f, to first order, when it moves by its size."""
        return float(abs(point.g * self.sizes(point.x)).max(initial=0))

    def of_rows(self, point: Point) -> Array:
        """They stay as first seen, so that violations at different points can be compared."""
        if not self.rows.all():
            seen = np.maximum(row_sizes(point.J, self.sizes(point.x), 0), point.violation)
            self.rows = np.where(self.rows > 0, self.rows, seen)
        return np.where(self.rows > 0, self.rows, 1)

    def violation(self, point: Point) -> float:
        return float(np.sum(point.violation / self.of_rows(point)))


def row_sizes(J: Matrix, sizes: Array, otherwise: Array | float = 1) -> Array:
    """The most that one variable changes each row when it moves by its size."""
    rows, columns, values = entries(J)
    most = largest(abs(values) * sizes[columns], rows, J.shape[0])
    return np.where(most > 1e-100, most, otherwise)


def measured(program: Program, trial: Trial, sizes: Array) -> tuple[Units, Point]:
    """The units, from `sizes` where those matter; and the point, with derivatives by differences that suit them."""
    start = np.where(sizes > BLIND, sizes, 0)
    program.scale_differences(start)
    point = trial if isinstance(trial, Point) else program.first_point()
    scales, axes = surveyed(program, point, start)
    variables, change = jointly_checked(program, point, scales, axes, scales.variables(axes))
    changes = axes.changes(variables)
    most = largest(changes, axes.rows, 1 + len(point.c))
    objective = max(float(most[0]), change) or abs(point.f) or 1.0
    faintest = float(changes[(axes.rows == 0) & (changes > 0)].min(initial=objective))
    units = Units(variables, objective, faintest, np.maximum(most[1:], point.violation))
    program.scale_differences(variables)
    is_stale = scales.is_unknown.any() and not all(callable(function.jac) for function in program.functions)
    return units, (program.differentiate(point) or point) if is_stale else point


def surveyed(program: Program, point: Point, start: Array) -> tuple[Scales, Axes]:
    """From the derivatives if they are enough, since a sparse problem may have too many variables to probe each."""
    has_curvatures = program.has_hessian and callable(program.objective.hess)
    axes = Axes.of(point, program.objective_hessian(point).diagonal() / 2 if has_curvatures else 0 * start)
    scales = Scales(program, point, start, axes)
    unknown = scales.is_unknown
    if unknown.any() and not program.is_differenced:
        if has_curvatures:
            unknown = unknown & np.isinf(scales.lengths(axes))
        axes, unknown = confirmed(Probe(program, point, axes), scales, unknown)
    return scales, probed(Probe(program, point, axes), scales, unknown) if unknown.any() else axes


@np.errstate(all="ignore")
def jointly_checked(program: Program, point: Point, scales: Scales, axes: Axes, units: Array) -> tuple[Array, float]:
    """A product of small variables hardly changes along any one axis. So all are moved at once, and held back.

    Those that start at 0 come last, since they had no part in the others' lengths. Returns also how much f changed.
    """
    is_raised, change = (units > scales.start) & (units != BLIND), 0.0
    shares = NUDGE * (scales.start > 0)
    expected = np.bincount(axes.rows, axes.changes(units), len(scales.distances)) + scales.distances
    expected[0] += scales.value
    for group in is_raised & (scales.start > 0), is_raised & (scales.start == 0):
        shares, last, last_excess = np.where(group, 1 / 3, shares), units, np.inf
        for _ in range(MOST_PROBES if group.any() else 0):
            trial = program.evaluate(program.displaced(point.x, shares * units))
            changes = abs(np.append(trial.f - point.f, trial.c - point.c))
            excess = np.max(changes / expected, where=(expected > 0) & np.isfinite(changes), initial=0)
            change = float(np.nan_to_num(changes[0]))
            if excess <= EXTRAPOLATION:
                break
            if last_excess / 2 < excess <= last_excess:  # the group is not the cause
                units = last
                break
            last, last_excess = units, excess
            units = np.where(group, np.maximum(scales.start, units / min(excess**0.25, STRIDE)), units)
    return units, change
