"""The test for success: the first-order conditions, with each variable and each row judged on its own terms.

An entry of the Lagrangian's gradient is small if its terms cancel, or if it is small beside the objective's scale. No
one number will do for that scale. |f| may be mostly a constant, the fall of f depends on the start, and the change in
the gradient can be due to a steep valley's walls. So the least of the three is taken, and the last two only from
iterates nearby. The metric has no say: it may be far too large in a direction that no step has tried.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from qpsolve.nonlinear.differences import EPSILON
from qpsolve.nonlinear.program import Point, Program
from qpsolve.nonlinear.subproblem import Step
from qpsolve.nonlinear.units import Units
from sparsela.hints import Array

EASING = 100  # of the tolerance, once no step gains anything
LEAST_SCALE, LEAST_EASED_SCALE = 1e-6, 1e-3  # of the gradient's change; they decide where f tends to 0
FEASIBILITY = 1e-4  # the share of the tolerance that is asked of a violation while steps still gain
NEAREST = 1e-4  # no change of the gradient is extrapolated from a shorter distance, relative to x
PROBE = 1e-2  # the distance at which that change is looked for when no step gains, likewise
MEMORY = 50  # iterates


class Visit(NamedTuple):
    x: Array
    f: float
    g: Array
    row_terms: Array


class Allowance(NamedTuple):
    """What may be left of each condition."""

    gradient: Array
    gain: float
    violation: Array
    slack: Array  # of a row that has a multiplier
    gap: Array  # to a bound that has one


class Optimality:
    def __init__(self, program: Program, units: Units, tolerance: float) -> None:
        self.program, self.units, self.tolerance = program, units, tolerance
        self.visits: deque[Visit] = deque(maxlen=MEMORY)
        self.is_in_objective = np.zeros(len(program.lower), bool)

    def record(self, point: Point) -> None:
        self.visits.append(Visit(point.x, point.f, point.g, point.spans(self.units.magnitudes(point.x))))
        self.is_in_objective |= point.g != 0

    def nearby(self, point: Point) -> list[tuple[float, Visit]]:
        """The iterates within the magnitude of each variable, and their distances in those terms."""
        magnitudes = self.units.magnitudes(point.x)
        distances = (abs(np.array([visit.x for visit in self.visits]) - point.x) / magnitudes).max(axis=1, initial=0)
        return [(distance, visit) for distance, visit in zip(distances, self.visits, strict=True) if distance <= 1]

    def strict(self, point: Point, step: Step) -> Allowance:
        magnitudes, change, fall = self.units.magnitudes(point.x), np.zeros(len(point.x)), 0.0
        for distance, visit in self.nearby(point):
            if distance > 0:
                change = np.maximum(change, abs(visit.g - point.g) / max(distance, NEAREST))
                fall = max(fall, abs(visit.f - point.f))
        scale = min(abs(point.f), max(fall, abs(point.g) @ magnitudes))
        allowed = self.allowance(point, step, self.tolerance, magnitudes, change, scale, LEAST_SCALE)
        return allowed._replace(violation=self.allowed_violation(point, FEASIBILITY))

    def eased(self, point: Point, step: Step) -> Allowance:
        """Where no step gains, there may be no iterates to learn from. One more gradient is taken instead."""
        sizes, change = self.units.sizes(point.x), np.zeros(len(point.x))
        for side in 1, -1:
            x = self.program.displaced(point.x, side * PROBE * self.units.sizes(point.x))
            if (other := self.program.differentiate(self.program.evaluate(x))) is not None:
                change = abs(lagrangian_gradient(other, step) - lagrangian_gradient(point, step)) / PROBE
                break
        return self.allowance(point, step, EASING * self.tolerance, sizes, change, abs(point.f), LEAST_EASED_SCALE)

    def allowance(
        self, point: Point, step: Step, tolerance: float, sizes: Array, change: Array, scale: float, least: float
    ) -> Allowance:
        """`change` is that of the gradient when x moves by its `sizes`, and `scale` that of f.

        Near a minimum the gain still to be had goes with the square of the gradient, hence the root.
        """
        root, variation = np.sqrt(tolerance), change * sizes
        shown = np.sort((variation + abs(point.g) * sizes)[self.is_in_objective])
        typical = shown[(len(shown) - 1) // 2] if len(shown) else self.units.objective
        is_coupled = ~self.is_in_objective | (point.absolute_jacobian.T @ abs(step.y) > 0)
        variation = np.where(is_coupled, np.maximum(variation, typical), variation)
        scales = np.clip(scale, least * variation, variation)
        terms = abs(point.g) + abs(step.z) + point.absolute_jacobian.T @ abs(step.y)
        rounding = 10 * EPSILON * (abs(point.f) + abs(step.y) @ point.terms)
        gain = tolerance * max(scale, least * variation.max(initial=0), least * abs(point.g) @ sizes) + rounding
        broad = self.units.sizes(point.x)
        slack = root * point.spans(broad) + 100 * EPSILON * point.terms
        return Allowance(root * (scales / sizes + terms), gain, self.allowed_violation(point, 1), slack, root * broad)

    def allowed_violation(self, point: Point, share: float) -> Array:
        terms = point.spans(self.units.magnitudes(point.x))
        for _, visit in self.nearby(point):
            terms = np.maximum(terms, visit.row_terms)
        rounding = 100 * EPSILON * (abs(point.c) + point.spans(self.units.sizes(point.x)))
        return np.asarray(share * self.tolerance * terms + rounding)

    def is_feasible(self, point: Point) -> bool:
        return bool(np.all(point.violation <= self.allowed_violation(point, 1)))

    def holds(self, point: Point, step: Step, allowed: Allowance) -> bool:
        program = self.program
        slack = slacks(step.y, point.c, program.row_lower, program.row_upper)
        gap = slacks(step.z, point.x, program.lower, program.upper)
        gain = abs(point.g @ step.d) + abs(step.y) @ slack + abs(step.z) @ gap
        left = abs(lagrangian_gradient(point, step)), gain, point.violation, slack, gap
        return all(np.all(each <= most) for each, most in zip(left, allowed, strict=True))


def lagrangian_gradient(point: Point, step: Step) -> Array:
    return np.asarray(point.g + point.J.T @ step.y + step.z)


def slacks(multipliers: Array, values: Array, lower: Array, upper: Array) -> Array:
    """The room that is left before the bounds that have multipliers."""
    return np.maximum(np.where(multipliers > 0, upper - values, np.where(multipliers < 0, values - lower, 0)), 0)
