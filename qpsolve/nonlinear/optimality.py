"""The test for success: the first-order conditions, with each variable and each row judged on its own terms.

An entry of the Lagrangian's gradient is small if its terms cancel, or if a tiny relative change of x would undo it,
which is a componentwise backward error. How fast the gradient changes is taken from the iterates nearby, or from the
true Hessian. The BFGS matrix has no say: it may be far too large in a direction that no step has tried. |f| may be
mostly a constant, so it excuses no more than its rounding errors can explain.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from qpsolve.adapters.scipy_forms import Matrix
from qpsolve.nonlinear.axes import entries, largest
from qpsolve.nonlinear.differences import EPSILON
from qpsolve.nonlinear.program import Point, Program
from qpsolve.nonlinear.subproblem import Step
from qpsolve.nonlinear.units import Units, row_sizes
from sparsela.hints import Array

EASING = 100  # of the tolerance, once no step gains anything
LEAST_SCALE = 1e-6  # of the objective, as a share of the gradient's variation
NOISE_SCALE = 1e-3  # likewise, for the noise of differences, and once no step gains anything
HIDDEN_NOISE_SCALE = 0.1  # likewise, once no step by differences gains anything
VANISHED = 1e-5  # times the tolerance and that variation: an |f| below this is 0, and hides no valley
FEASIBILITY = 1e-4  # the share of the tolerance that is asked of a violation while steps still gain
RESOLUTION = 1e-5  # the share of its earlier values down to which a variable is judged by its own
NEAREST, FARTHEST = 1e-2, 0.7  # the distances, relative to x, from which the gradient's change is extrapolated
MEMORY = 50  # iterates


class Visit(NamedTuple):
    x: Array
    g: Array
    spans: Array
    violation: Array


class Allowance(NamedTuple):
    """What may be left of each condition, and the noise that the gradient should not exceed."""

    gradient: Array
    gain: float
    violation: Array
    noise: Array


class Optimality:
    """H is always the objective's true Hessian, or None."""

    def __init__(self, program: Program, units: Units, tolerance: float, start: Array) -> None:
        self.program, self.units, self.tolerance, self.start = program, units, tolerance, start
        self.visits: deque[Visit] = deque(maxlen=MEMORY)
        self.extents = np.zeros(len(program.lower))  # the largest values so far
        self.shares = np.zeros(len(program.lower))  # the most that each variable has mattered to a row, up to 1
        self.is_in_objective = np.zeros(len(program.lower), bool)

    def record(self, point: Point) -> None:
        self.extents = np.maximum(self.extents, abs(point.x))
        self.visits.append(Visit(point.x, point.g, point.spans(self.magnitudes(point.x)), point.violation))
        self.is_in_objective |= point.g != 0
        self.note_shares(point, point.J)

    def note_shares(self, point: Point, slopes: Matrix) -> None:
        """Of slopes that the constraints have at the point, or near it."""
        sizes, (rows, columns, values) = self.units.sizes(point.x), entries(slopes)
        shares = np.minimum(abs(values) * sizes[columns] / row_sizes(point.J, sizes)[rows], 1)
        self.shares = np.maximum(self.shares, largest(shares, columns, len(sizes)))

    def magnitudes(self, x: Array) -> Array:
        """What an error in each variable is compared with: its value, unless that has fallen to next to nothing."""
        units, start = self.units.variables, abs(self.start)
        earlier = np.clip(self.extents, RESOLUTION * units, units)
        earlier = np.where(start > 0, np.clip(start, RESOLUTION * earlier, earlier), earlier)
        return np.maximum(abs(x), RESOLUTION * earlier)

    def distances(self, point: Point, sizes: Array) -> Array:
        return np.asarray((abs(np.array([visit.x for visit in self.visits]) - point.x) / sizes).max(axis=1, initial=0))

    def nearby(self, point: Point, sizes: Array) -> list[tuple[float, Visit]]:
        """The iterates within those sizes of the point, and their distances in such terms."""
        distances = self.distances(point, sizes)
        return [
            (distance, visit) for distance, visit in zip(distances, self.visits, strict=True) if distance <= FARTHEST
        ]

    def gradient_changes(self, point: Point, sizes: Array) -> Array:
        """A row for each iterate that is remembered, as if it were those sizes away."""
        changes = np.array([visit.g for visit in self.visits]) - point.g
        return np.asarray(changes / np.maximum(self.distances(point, sizes), NEAREST)[:, None])

    def variation(self, point: Point, step: Step, H: Any, sizes: Array, change: Array | float = 0) -> Array:
        """How much each entry of the gradient, times its variable's size, changes when x moves by its sizes.

        A variable that matters through the constraints gets at least its share of what is typical of the others.
        Next to a bound H may have a pole, as that of x log x does, and so is trusted no farther than x is from 0.
        """
        is_close = np.minimum(point.x - self.program.lower, self.program.upper - point.x) < sizes
        trusted = np.where(is_close & (point.x != 0), abs(point.x), sizes)
        change = np.maximum(change, np.zeros(len(sizes)) if H is None else abs(H) @ trusted)
        for distance, visit in self.nearby(point, sizes):
            if distance > 0:
                change = np.maximum(change, abs(visit.g - point.g) / max(distance, NEAREST))
        is_in_objective = self.is_in_objective | (point.g != 0)  # better differences may have shown more since
        is_usual = is_in_objective & (sizes >= NEAREST * self.units.variables)
        shown = np.sort(((change + abs(point.g)) * sizes)[is_usual if is_usual.any() else is_in_objective])
        typical = shown[(len(shown) - 1) // 2] if len(shown) else self.units.faintest
        is_coupled = ~is_in_objective | (point.absolute_jacobian.T @ abs(step.y) > 0)
        shares = is_coupled * np.where(self.shares > 0, self.shares, 1) * sizes / self.units.sizes(point.x)
        return np.asarray(np.maximum(change * sizes, shares * typical))

    def strict(self, point: Point, step: Step, H: Any) -> Allowance:
        """Near a minimum the gain still to be had goes with the square of the gradient, hence the root."""
        magnitudes, sizes = self.magnitudes(point.x), self.program.objective.differences.sizes(point.x)
        variation, root = self.variation(point, step, H, magnitudes), np.sqrt(self.tolerance)
        scale = abs(point.g + step.z) @ magnitudes
        has_vanished = abs(point.f) <= VANISHED * self.tolerance * variation.max(initial=0)
        least = NOISE_SCALE if has_vanished else LEAST_SCALE
        gradient = noise = root * (np.clip(scale, least * variation, variation) / magnitudes + terms(point, step))
        if self.program.is_differenced:
            noise = np.maximum(noise, root * NOISE_SCALE * self.variation(point, step, H, sizes) / sizes)
            gradient = np.maximum(gradient, np.minimum(noise, root * NOISE_SCALE * abs(point.f) / sizes))
        scale = variation.max(initial=0) + abs(point.g) @ magnitudes
        gain = self.tolerance * np.clip(abs(point.f), VANISHED * scale, scale)
        violation = self.allowed_violation(point, np.sqrt(FEASIBILITY))
        if len(self.visits) == 1 or np.any(self.visits[-2].violation > violation):  # one more step will do much better
            violation = self.allowed_violation(point, FEASIBILITY)
        return Allowance(gradient, gain, violation, noise)

    def eased(self, point: Point, step: Step, H: Any) -> Allowance:
        """Where no step gains, there may be no iterates to learn from. One more gradient is taken instead."""
        sizes, tolerance = self.program.objective.differences.sizes(point.x), EASING * self.tolerance
        sizes = np.where(abs(point.x) >= NEAREST * sizes, abs(point.x), sizes)
        variation = self.variation(point, step, H, sizes, self.probed_change(point, sizes))
        least = HIDDEN_NOISE_SCALE if self.program.is_differenced else NOISE_SCALE
        scales = np.clip(np.sqrt(abs(point.f)) * np.sqrt(variation), least * variation, variation)
        noise = np.sqrt(self.tolerance) * (NOISE_SCALE * variation / sizes + terms(point, step))
        gradient = np.sqrt(tolerance) * (scales / sizes + terms(point, step))
        return Allowance(gradient, np.inf, self.allowed_violation(point), noise)

    def probed_change(self, point: Point, sizes: Array) -> Array | float:
        for side in NEAREST, -NEAREST:
            other = self.program.differentiate(self.program.evaluate(self.program.displaced(point.x, side * sizes)))
            if other is not None:
                change: Any = other.J - point.J
                self.note_shares(point, change / NEAREST)
                return np.asarray(abs(other.g - point.g) / NEAREST)
        return 0

    def allowed_violation(self, point: Point, share: float = 1) -> Array:
        """A variable that sits on a bound counts with its whole size, though its value may be 0."""
        magnitudes, sizes = self.magnitudes(point.x), self.units.sizes(point.x)
        is_held = (point.x == self.program.lower) | (point.x == self.program.upper)
        spans = [
            point.spans(np.where(is_held, sizes, magnitudes)),
            *(visit.spans for _, visit in self.nearby(point, magnitudes)),
        ]
        rounding = 100 * EPSILON * (abs(point.c) + point.spans(sizes))
        return np.asarray(share * self.tolerance * np.max(spans, axis=0) + rounding)

    def is_feasible(self, point: Point) -> bool:
        return bool(np.all(point.violation <= self.allowed_violation(point)))

    def holds(self, point: Point, step: Step, allowed: Allowance) -> bool:
        """A multiplier counts only if its bound is near."""
        program, near = self.program, np.sqrt(self.tolerance) * self.units.sizes(point.x)
        slack = slacks(step.y, point.c, program.row_lower, program.row_upper)
        gap = slacks(step.z, point.x, program.lower, program.upper)
        gain = abs(point.g @ step.d) + abs(step.y) @ slack + abs(step.z) @ gap
        return bool(
            gain <= allowed.gain + program.rounding(point, abs(step.y))
            and np.all(abs(lagrangian_gradient(point, step)) <= allowed.gradient)
            and np.all(point.violation <= allowed.violation)
            and np.all(slack <= point.spans(near) + 100 * EPSILON * point.terms)
            and np.all(gap <= near)
        )


def lagrangian_gradient(point: Point, step: Step) -> Array:
    return np.asarray(point.g + point.J.T @ step.y + step.z)


def terms(point: Point, step: Step) -> Array:
    """What J'y has to cancel. Its own terms are left out, so that huge multipliers excuse nothing."""
    return np.asarray(abs(point.g) + abs(step.z))


def slacks(multipliers: Array, values: Array, lower: Array, upper: Array) -> Array:
    """The room that is left before the bounds that have multipliers."""
    return np.maximum(np.where(multipliers > 0, upper - values, np.where(multipliers < 0, values - lower, 0)), 0)
