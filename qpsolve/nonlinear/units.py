"""The typical sizes of the variables and the functions, which take the place of the number 1 in the whole method.

They are found from the problem alone, so they change with its units and the iterates do not. A variable's unit is the
size of its start. Where that is 0, or too small to matter to any function, it is the shortest distance over which the
variable changes some function by that function's own scale. Slopes and curvatures along the axes give that distance.
"""

from dataclasses import dataclass

import numpy as np

from qpsolve.adapters.scipy_forms import Matrix
from qpsolve.nonlinear.axes import Axes, Mask, Probe, entries, largest
from qpsolve.nonlinear.differences import EPSILON
from qpsolve.nonlinear.program import Point, Program, Trial
from sparsela.hints import Array

NEGLIGIBLE = 1e-2  # the share of a function's scale below which a start does not matter to it
EXTRAPOLATION = 100  # the greatest ratio of a unit to the way to the vertex of f's parabola, or to the start
BLIND = 1e-40  # the unit of a variable that no function depends on so far, which keeps it where it is
FIRST_PROBE, LAST_PROBE = 1e-14, 1e14  # the lengths between which a variable that starts at 0 is looked at
LEAST_STRIDE, STRIDE = 8, 1e4  # the ratios of one probe to the last
MOST_PACES = 4  # probes in a row that find a length near to them
VISIBLE = 1e-9  # the least share of |f| by which a unit must change it, for differences to show that
NEAR = 30  # the greatest ratio of a length to the probe that it rests on
MOST_PROBES = 20
MOST_WAVES = 100  # in which units spread through rows that have no scale of their own


@dataclass
class Units:
    variables: Array
    objective: float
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
    axes = Axes.of(point, program.objective_hessian(point).diagonal() / 2 if program.has_hessian else 0 * start)
    scales = Scales(program, point, start, axes)
    unknown = scales.is_unknown
    if program.has_hessian and not program.is_differenced:  # there may be too many variables to probe each
        unknown = unknown & np.isinf(scales.lengths(axes))
    if unknown.any() and not program.is_differenced:
        axes, unknown = confirmed(Probe(program, point, axes), scales, unknown)
    if unknown.any():
        axes = probed(Probe(program, point, axes), scales, unknown)
    variables = scales.variables(axes)
    change = 0.0
    if np.any(variables > np.maximum(start, BLIND)):
        variables, change = jointly_checked(program, point, scales, axes, variables)
    changes = largest(axes.changes(variables), axes.rows, 1 + len(point.c))
    units = Units(variables, max(float(changes[0]), change) or abs(point.f) or 1.0, np.maximum(changes[1:], point.violation))
    program.scale_differences(variables)
    is_stale = scales.is_unknown.any() and not all(callable(function.jac) for function in program.functions)
    return units, (program.differentiate(point) or point) if is_stale else point


def confirmed(probe: Probe, scales: "Scales", unknown: Mask) -> tuple[Axes, Mask]:
    """Given slopes suggest lengths, which one probe may bear out. Returns also the variables for which it does not."""
    slopes, lengths = probe.axes, np.minimum(scales.lengths(probe.axes), scales.room)
    steps = np.where(unknown & np.isfinite(lengths), np.minimum(lengths / 3, np.maximum(1, scales.start)), 0)
    for _ in range(2):
        axes = probe.along(steps)
        lengths = np.minimum(scales.lengths(axes), scales.room)
        is_short = (lengths > NEAR * probe.steps) & np.isfinite(lengths)
        steps = np.where(is_short, np.minimum(lengths / 3, STRIDE * probe.steps), 0)
    is_found = (probe.steps <= 10 * lengths) & (lengths <= NEAR * probe.steps)
    return slopes.updated(axes, is_found), unknown & ~is_found


def probed(probe: Probe, scales: "Scales", unknown: Mask) -> Axes:
    """Look ever farther along the axes, up to about the lengths that are found.

    Noise looks like curvature, but gives a length that soon outruns the probes. So a length must be found twice. One
    that keeps pace with them comes from a function that levels off, and then the first finding stands.
    """
    n, axes, active = len(unknown), probe.axes, unknown
    steps = np.where(scales.start > 0, scales.start / 4, np.minimum(FIRST_PROBE, scales.room / STRIDE))
    last, paces, is_confirmed = np.zeros(n), np.zeros(n, int), ~unknown
    has_been_linear = scales.start > 0
    for _ in range(MOST_PROBES):
        found = probe.along(np.where(active, steps, 0))
        scales.room = np.minimum(scales.room, probe.blocks / 2)
        lengths = scales.horizons(found)
        is_near = lengths <= NEAR * probe.steps
        paces = np.where(active, (paces + has_been_linear) * is_near, paces)
        has_been_linear |= ~is_near & (scales.visible_lengths(found) < STRIDE * probe.steps)
        is_confirmed = np.where(active, (lengths <= 2 * last) & np.isfinite(last), is_confirmed)
        axes = axes.updated(found, active & ((paces <= 1) | is_confirmed))
        is_found = (is_near & is_confirmed) | (paces >= MOST_PACES) | (NEAR * lengths < probe.steps)
        is_found |= np.isinf(lengths) & found.is_curved(n)
        is_over = np.isfinite(probe.blocks) | (probe.steps >= np.minimum(scales.room / 3, LAST_PROBE * (1 + scales.start)))
        last, active = np.where(active, lengths, last), unknown & ~is_over & ~is_found
        if not active.any():
            break
        strides = np.where(found.has_shown(n, found.rows == 0), np.where(scales.start > 0, NEAR, NEAR**2 / 3), STRIDE)
        steps = np.minimum(np.clip(lengths / 3, LEAST_STRIDE * probe.steps, strides * probe.steps), scales.room / 2)
    axes = axes._replace(curvatures=axes.curvatures * ((axes.vertices <= STRIDE * probe.steps[axes.columns]) | ~unknown[axes.columns]))
    return probe.with_faint_slopes(axes, scales.lengths(axes)) if scales.of_functions(axes)[0] == 0 else axes


@np.errstate(all="ignore")
def jointly_checked(program: Program, point: Point, scales: "Scales", axes: Axes, units: Array) -> tuple[Array, float]:
    """A product of small variables hardly changes along any one axis. So all are moved at once, and held back."""
    is_raised = (units > scales.start) & (units != BLIND)
    expected = np.bincount(axes.rows, axes.changes(units), len(scales.distances)) + scales.distances
    expected[0] += scales.value
    for _ in range(MOST_PROBES):
        trial = program.evaluate(program.displaced(point.x, is_raised * units / 3))
        changes = abs(np.append(trial.f - point.f, trial.c - point.c))
        excess = np.max(changes / expected, where=(expected > 0) & np.isfinite(changes), initial=0)
        if excess <= EXTRAPOLATION:
            break
        units = np.where(is_raised, np.maximum(scales.start, units / min(excess**0.25, STRIDE)), units)
    return units, float(np.nan_to_num(changes[0]))


class Scales:
    """Of the objective, as row 0, and of the constraints; and the lengths that follow for the variables."""

    @np.errstate(over="ignore")
    def __init__(self, program: Program, point: Point, start: Array, axes: Axes) -> None:
        self.is_differenced = program.objective.is_differenced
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

    def own_lengths(self, axes: Axes) -> Array:
        """The way to the vertex of f's parabola, or the start if that is longer. Infinite if f hardly curves over it.

        A variable may matter little beside the others, and yet f may be far from a parabola beyond this length.
        """
        lengths = np.maximum(axes.vertices, self.start[axes.columns])
        is_visible = (axes.rows == 0) & (np.sqrt(axes.curvatures) * lengths > np.sqrt(EPSILON * self.value))
        return axes.shortest(np.where(is_visible, lengths, np.inf), len(self.start))

    def horizons(self, axes: Axes) -> Array:
        """How far it is worth probing. Past a linear row's limit it is safe to go on, until differences show f."""
        n, lengths = len(self.start), self.lengths(axes, is_final=False)
        is_unseen = self.is_differenced & ~axes.has_shown(n, axes.rows == 0) & ~axes.is_curved(n) & (self.value > 0)
        return np.minimum(np.minimum(lengths / np.where(is_unseen, VISIBLE, 1), self.own_lengths(axes)), self.room)

    def visible_lengths(self, axes: Axes) -> Array:
        """Those that differences of f need, whatever the constraints suggest."""
        least = np.zeros(len(self.distances))
        least[0] = VISIBLE * self.value
        lengths = axes.shortest(axes.distances(least), len(self.start))
        return np.where(np.isfinite(lengths), lengths, 0)

    def variables(self, axes: Axes) -> Array:
        if not self.is_unknown.any() and self.start.all():
            return self.start
        own, vertices = self.own_lengths(axes), largest(axes.vertices * (axes.rows == 0), axes.columns, len(self.start))
        visible = np.minimum(self.visible_lengths(axes), np.where(vertices > self.start, vertices, own))
        lengths = np.minimum(self.lengths(axes), EXTRAPOLATION * own)
        lengths = np.minimum(np.maximum(lengths, self.is_differenced * visible), self.room)
        lengths = np.where(np.isfinite(lengths), lengths, self.farthest_bound)
        has_shown = axes.has_shown(len(lengths), True)
        units = np.where(self.is_unknown & has_shown, np.maximum(self.start, lengths), self.start)
        usual = np.median(units[units > 0]) if units.any() else 1
        units = np.where(units > 0, units, np.where(has_shown & (self.room > 0), usual, BLIND))
        # Some variable of each violated row must be able to mend it.
        shortfalls = np.full(len(self.violation), np.inf)
        np.minimum.at(shortfalls, axes.rows, axes.distances(self.violation) / units[axes.columns])
        factors = largest(np.where(np.isinf(shortfalls), 0, shortfalls)[axes.rows], axes.columns, len(units))
        return np.where(self.is_unknown, np.maximum(units, np.minimum(factors * units, self.room)), units)
