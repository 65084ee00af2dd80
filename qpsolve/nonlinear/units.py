"""The typical sizes of the variables and the functions, which take the place of the number 1 in the whole method.

They are found from the problem alone, so they change with its units and the iterates do not. A variable's unit is the
size of its start. Where that is 0, or too small to matter to any function, it is the shortest distance over which the
variable changes some function by that function's own scale. Slopes and curvatures along the axes give that distance.
"""

from dataclasses import dataclass

import numpy as np

from qpsolve.adapters.scipy_forms import Matrix
from qpsolve.nonlinear.axes import Axes, Mask, Probe, entries, largest
from qpsolve.nonlinear.program import Point, Program
from sparsela.hints import Array

NEGLIGIBLE = 1e-2  # the share of a function's scale below which a start does not matter to it
RESOLUTION = 1e-5  # the share of its unit down to which a variable is judged by its own value
FIRST_PROBE, LAST_PROBE = 1e-11, 1e14  # the lengths between which a variable that starts at 0 is looked at
STRIDE = 1e4  # the greatest ratio of one probe to the last
NEAR = 30  # the greatest ratio of a length to the probe that it rests on
MOST_PROBES = 16
MOST_WAVES = 8  # in which units spread through rows that have no scale of their own


@dataclass
class Units:
    variables: Array
    objective: float
    rows: Array  # 0 until the row has shown a violation or a slope

    def sizes(self, x: Array) -> Array:
        """How far each variable may be expected to move."""
        return np.maximum(abs(x), self.variables)

    def magnitudes(self, x: Array) -> Array:
        """What an error in each variable is compared with."""
        return np.maximum(abs(x), RESOLUTION * self.variables)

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


def measured(program: Program) -> tuple[Units, Point]:
    """The units, and the first point, with derivatives by differences that suit them."""
    start = abs(program.start.x)
    start[start < 1e-100] = 0
    program.scale_differences(start)
    point = program.first_point()
    axes = Axes.of(point, program.objective_curvatures(point))
    scales = Scales(program, point, start, axes)
    unknown = scales.is_unknown
    if program.has_hessian and not program.is_differenced:  # there may be too many variables to probe each
        unknown = unknown & np.isinf(scales.lengths(axes))
    if unknown.any() and not program.is_differenced:
        axes, unknown = confirmed(Probe(program, point, axes), scales, unknown)
    if unknown.any():
        axes = probed(Probe(program, point, axes), scales, unknown)
    variables = scales.variables(axes)
    changes = largest(axes.changes(variables), axes.rows, 1 + len(point.c))
    units = Units(variables, float(changes[0]) or abs(point.f) or 1.0, np.maximum(changes[1:], point.violation))
    program.scale_differences(variables)
    is_stale = any(not callable(function.jac) for function in program.functions) and scales.is_unknown.any()
    return units, program.first_point() if is_stale else point


def confirmed(probe: Probe, scales: "Scales", unknown: Mask) -> tuple[Axes, Mask]:
    """Given slopes suggest lengths, which one probe may bear out. Returns also the variables for which it does not."""
    slopes, guesses = probe.axes, np.minimum(scales.lengths(probe.axes), scales.room)
    steps = np.where(unknown & np.isfinite(guesses), np.minimum(guesses / 3, np.maximum(1, scales.start)), 0)
    axes = probe.along(steps)
    lengths = np.minimum(scales.lengths(axes), scales.room)
    is_found = (probe.steps <= 10 * lengths) & (lengths <= NEAR * probe.steps)
    return slopes.updated(axes, is_found), unknown & ~is_found


def probed(probe: Probe, scales: "Scales", unknown: Mask) -> Axes:
    """Look ever farther along the axes, up to about the lengths that are found.

    Noise looks like curvature, but gives a length that grows with the probe. So a length must be found twice.
    """
    steps = np.where(scales.start > 0, scales.start / 4, np.minimum(FIRST_PROBE, scales.room / STRIDE))
    last, is_confirmed, active = np.zeros(len(steps)), ~unknown, unknown
    for _ in range(MOST_PROBES):
        axes = probe.along(np.where(active, steps, 0))
        lengths = np.minimum(scales.lengths(axes, is_final=False), scales.room)
        is_confirmed = np.where(active, (lengths <= 2 * last) & np.isfinite(last), is_confirmed)
        is_curved = largest(axes.curvatures, axes.columns, len(steps)) > 0
        is_over = probe.is_blocked | (probe.steps >= np.minimum(scales.room / 3, LAST_PROBE * (1 + scales.start)))
        is_found = np.where(np.isinf(lengths), is_curved, is_confirmed & (lengths <= NEAR * probe.steps))
        last, active = np.where(active, lengths, last), unknown & ~is_over & ~is_found
        steps = np.minimum(np.clip(lengths / 3, 4 * probe.steps, STRIDE * probe.steps), scales.room / 2)
        if not active.any():
            break
    return probe.with_faint_slopes(scales.lengths(axes)) if scales.of_functions(axes)[0] == 0 else axes


class Scales:
    """Of the objective, as row 0, and of the constraints; and the lengths that follow for the variables."""

    @np.errstate(over="ignore")
    def __init__(self, program: Program, point: Point, start: Array, axes: Axes) -> None:
        self.start, self.value, self.violation = start, abs(point.f), np.append(0, point.violation)
        gaps = np.array([program.upper - point.x, point.x - program.lower])
        self.room, self.farthest_bound = gaps.max(axis=0), np.where(np.isfinite(gaps), gaps, 0).max(axis=0)
        distances = np.minimum(abs(program.row_upper - point.c), abs(point.c - program.row_lower))
        self.distances = np.append(0, np.where(np.isfinite(distances), distances, 0))
        self.is_unknown = ~self.matters(axes) & (self.room > start)

    def matters(self, axes: Axes) -> Mask:
        """None does if all together leave f almost as it is, or a violation."""
        changes, count = axes.changes(self.start), len(self.distances)
        totals = np.bincount(axes.rows, changes, count)
        if totals[0] < NEGLIGIBLE**2 * self.value or np.any(totals < NEGLIGIBLE * self.violation):
            return np.zeros(len(self.start), bool)
        scales = np.maximum(largest(changes, axes.rows, count), self.distances)
        return largest(1.0 * (changes > NEGLIGIBLE * scales[axes.rows]), axes.columns, len(self.start)) > 0

    def of_functions(self, axes: Axes) -> Array:
        """What the start adds to each; or the way to its bound; or what a step to a parabola's vertex would gain."""
        count = len(self.distances)
        scales = np.maximum(self.distances, largest(axes.changes(self.start), axes.rows, count))
        gains = largest(axes.slopes * np.minimum(axes.vertices, self.room[axes.columns]), axes.rows, count)
        return np.where(self.distances > 0, scales, np.maximum(scales, gains))

    def lengths(self, axes: Axes, is_final: bool = True) -> Array:
        """Infinite where nothing tells. Until `is_final`, a slope of f does not count: curvature may yet be found."""
        scales, lengths = self.of_functions(axes), np.full(len(self.start), np.inf)
        counts = (axes.rows > 0) | (axes.curvatures > 0) | is_final
        for _ in range(MOST_WAVES):
            found = axes.shortest(np.where(counts, axes.distances(scales), np.inf), len(lengths))
            lengths = np.where(np.isinf(lengths), found, lengths)
            known = np.where(np.isfinite(lengths), np.minimum(lengths, self.room), 0)
            spread = np.where(scales > 0, scales, largest(axes.changes(known), axes.rows, len(scales)))
            if np.array_equal(spread, scales):
                if scales[0] > 0 or self.value == 0:
                    break
                spread[0] = self.value
            scales = spread
        return lengths

    def variables(self, axes: Axes) -> Array:
        lengths = np.minimum(self.lengths(axes), self.room) if self.is_unknown.any() else self.start
        lengths = np.where(np.isfinite(lengths), lengths, self.farthest_bound)
        units = np.where(self.is_unknown, np.maximum(self.start, lengths), self.start)
        units[units == 0] = np.median(units[units > 0]) if units.any() else 1
        # Some variable of each violated row must be able to mend it.
        shortfalls = np.full(len(self.violation), np.inf)
        np.minimum.at(shortfalls, axes.rows, axes.distances(self.violation) / units[axes.columns])
        factors = largest(np.where(np.isinf(shortfalls), 0, shortfalls)[axes.rows], axes.columns, len(units))
        return np.where(self.is_unknown, np.maximum(units, np.minimum(factors * units, self.room)), units)
