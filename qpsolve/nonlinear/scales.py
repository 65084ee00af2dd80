"""The scale of each function, and the lengths that follow from those for the variables."""

import numpy as np

from qpsolve.nonlinear.axes import Axes, Mask, largest, quotient
from qpsolve.nonlinear.differences import EPSILON
from qpsolve.nonlinear.program import Point, Program
from sparsela.hints import Array

NEGLIGIBLE = 2e-3  # the share of a function's scale below which a start does not matter to it
UNFELT = 1e-8  # likewise if only f can tell, whose scale a far start in another variable inflates
CONSTANT = 1e-4  # if the start changes f by less than this share, f is mostly a constant, or the start is next to 0
EXTRAPOLATION = 100  # the greatest ratio of a unit to its variable's own length
VISIBLE = 1e-9  # the least share of |f| by which a unit must change it, for differences to show that
BLIND = 1e-40  # the unit of a variable that no function depends on so far, which keeps it where it is
REMOTE = 1e100  # a limit so far off says nothing about sizes, and its square might overflow
MOST_WAVES = 100  # in which lengths spread through rows that have no scale of their own


class Scales:
    """The objective is row 0. `start` holds the sizes that are known, and 0 for the others."""

    def __init__(self, program: Program, point: Point, start: Array, axes: Axes) -> None:
        self.is_differenced = program.objective.is_differenced
        self.start, self.value, self.violation = start, abs(point.f), np.append(0, point.violation)
        gaps = ways_to(program.lower, program.upper, point.x)
        self.room, self.farthest_bound = gaps.max(axis=0), finite(gaps).max(axis=0)
        self.distances = np.append(0, finite(ways_to(program.row_lower, program.row_upper, point.c).min(axis=0)))
        matters = self.matters(axes)
        self.is_unknown, self.is_all_small = ~matters & (self.room > start), not matters.any()

    def matters(self, axes: Axes) -> Mask:
        """The variables whose starts do. None does if all together leave f, or a violation, almost as it is."""
        changes, count = axes.changes(self.start), len(self.distances)
        totals = np.bincount(axes.rows, changes, count)
        if totals[0] < CONSTANT * self.value or np.any(totals < NEGLIGIBLE * self.violation):
            return np.zeros(len(self.start), bool)
        scales = np.maximum(largest(changes, axes.rows, count), self.distances)
        is_constrained = axes.has_shown(len(self.start), axes.rows > 0)
        least = np.where(is_constrained, NEGLIGIBLE, UNFELT)[axes.columns] * scales[axes.rows]
        return axes.has_shown(len(self.start), changes > least)

    def of_functions(self, axes: Axes) -> Array:
        """What the start adds to each; or the way to its bound; or what a step to a parabola's vertex would gain."""
        count = len(self.distances)
        scales = np.maximum(self.distances, largest(axes.changes(self.start), axes.rows, count))
        gains = largest(axes.slopes * np.minimum(axes.vertices, self.room[axes.columns]), axes.rows, count)
        return np.asarray(np.where(self.distances > 0, scales, np.maximum(scales, gains)))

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
        return np.asarray(
            np.min([lengths / np.where(is_unseen, VISIBLE, 1), self.own_lengths(axes), self.room], axis=0)
        )

    def visible_lengths(self, axes: Axes) -> Array:
        """Those that differences of f need, whatever the constraints suggest."""
        least = np.zeros(len(self.distances))
        least[0] = VISIBLE * self.value
        lengths = axes.shortest(axes.distances(least), len(self.start))
        return np.where(np.isfinite(lengths), lengths, 0)

    def variables(self, axes: Axes) -> Array:
        """Their units."""
        if not self.is_unknown.any() and self.start.all():
            return self.start
        own, vertices = self.own_lengths(axes), axes.in_objective(axes.vertices, len(self.start))
        visible = np.minimum(self.visible_lengths(axes), np.where(vertices > self.start, vertices, own))
        lengths = np.minimum(self.lengths(axes), EXTRAPOLATION * own)
        lengths = np.minimum(np.maximum(lengths, self.is_differenced * visible), self.room)
        lengths = np.where(np.isfinite(lengths), lengths, self.farthest_bound)
        has_shown = axes.has_shown(len(lengths), True)
        units = np.where(self.is_unknown & has_shown, np.maximum(self.start, lengths), self.start)
        units = self.in_proportion(units) if self.is_all_small else units
        usual = np.median(units[units > 0]) if units.any() else 1
        units = np.where(units > 0, units, np.where(has_shown & (self.room > 0), usual, BLIND))
        return np.where(self.is_unknown, self.reaching_feasibility(axes, units), units)

    def in_proportion(self, units: Array) -> Array:
        """In a product, each small factor makes the others' lengths too long. So the start's proportions are kept.

        A unit that is too small costs a few steps, but one that is too large leads far astray.
        """
        factors = quotient(units, self.start, 0)
        least = factors.min(where=factors > 1, initial=np.inf)
        return np.where(factors > least, self.start * np.minimum(factors, least), units)

    def reaching_feasibility(self, axes: Axes, units: Array) -> Array:
        """The units, raised until some variable of each violated row can mend it."""
        shortfalls = np.full(len(self.violation), np.inf)
        np.minimum.at(shortfalls, axes.rows, axes.distances(self.violation) / units[axes.columns])
        factors = largest(np.where(np.isinf(shortfalls), 0, shortfalls)[axes.rows], axes.columns, len(units))
        return np.asarray(np.maximum(units, np.minimum(factors * units, self.room)))


def ways_to(lower: Array, upper: Array, values: Array) -> Array:
    """The distances to both limits, in two rows."""
    ways = abs(np.array([lower, upper]) - values)
    return np.where(ways < REMOTE, ways, np.inf)


def finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0)
