"""Powell's variable-metric method for nonlinear programs, as chapter 6 of Idnani's thesis (1980) describes it.

An iteration solves a quadratic subproblem for a step and multipliers, searches along the step, and revises the metric.
Success is claimed only where the first-order conditions hold, by the derivatives at that very point, and only if
those are more than the noise of their differences.
"""

from collections.abc import Callable
from enum import IntEnum
from time import monotonic

import numpy as np

from qpsolve.nonlinear.differences import EPSILON
from qpsolve.nonlinear.merit import LineSearch
from qpsolve.nonlinear.metrics import DampedBfgs, Newton
from qpsolve.nonlinear.noise import is_resolved, sharpen
from qpsolve.nonlinear.program import Point, Program
from qpsolve.nonlinear.subproblem import Step, Subproblems
from sparsela.hints import Array

EASING = 100  # of the tolerance, once no step gains anything
MOST_RESETS = 5
FAR = 1e15  # times the size of the first x; its square is the limit for f


class Ending(IntEnum):
    """The numbers are SLSQP's, where it has the case."""

    SOLVED = 0
    INFEASIBLE = 4
    STALLED = 8
    ITERATION_LIMIT = 9
    TIME_LIMIT = 10
    DIVERGED = 11
    STOPPED = 99


class Iteration:
    def __init__(self, program: Program, tolerance: float, iteration_limit: int, time_limit: float) -> None:
        self.program, self.tolerance = program, tolerance
        self.iteration_limit, self.deadline = iteration_limit, monotonic() + time_limit
        self.point = self.least_violated = program.first_point()
        self.step = Step(0 * self.point.x, 0 * self.point.c, 0 * self.point.x)  # the last, with true multipliers
        self.metric = Newton(program) if program.has_hessian else DampedBfgs(len(program.lower))
        self.subproblems, self.search = Subproblems(program, tolerance, self.deadline), LineSearch(program)
        self.count = self.resets = 0

    def run(self, observe: Callable[[], bool]) -> Ending:
        """`observe` is called after each iteration, and returns whether to stop."""
        if len(self.point.x) == 0:
            return Ending.SOLVED if self.is_feasible(self.tolerance) else Ending.INFEASIBLE
        first, ending = self.point, self.descend(observe)
        is_lost = ending in (Ending.INFEASIBLE, Ending.STALLED, Ending.DIVERGED) and self.count > 0
        if not is_lost or self.is_feasible(self.tolerance):
            return ending
        # The objective may have lured the iterates away. Go back, and give it less say.
        has_seen_better = self.least_violated.violation.sum() < 0.9 * self.point.violation.sum()
        self.point = self.least_violated if has_seen_better else first
        self.search, self.resets = LineSearch(self.program, caution=10), 0
        self.metric.reset()
        self.subproblems.reset()
        return self.descend(observe)

    def descend(self, observe: Callable[[], bool]) -> Ending:
        while True:
            step = self.subproblems.step(self.point, self.metric.matrix(self.point))
            if step is not None:
                self.step = self.metric.true_step(self.point, step)
                if self.is_optimal(self.tolerance, 1):
                    if self.sharpen_differences():
                        continue
                    if self.is_resolved(self.tolerance, 1):
                        return Ending.SOLVED
            if monotonic() >= self.deadline:
                return Ending.TIME_LIMIT
            if self.count >= self.iteration_limit:
                return Ending.ITERATION_LIMIT
            if step is not None and self.advance(step):
                if observe():
                    return Ending.STOPPED
                if self.has_diverged():
                    return Ending.DIVERGED
            elif step is not None and self.is_optimal(EASING * self.tolerance, max(1, abs(self.point.f))):
                if not self.sharpen_differences():
                    fall = max(1, abs(self.program.start.f - self.point.f))  # unlike f, it is blind to a constant
                    return Ending.SOLVED if self.is_resolved(EASING * self.tolerance, fall) else Ending.STALLED
            elif not self.recover():
                is_elastic = step is not None and step.price < np.inf and not self.is_feasible(self.tolerance)
                return Ending.INFEASIBLE if is_elastic else Ending.STALLED

    def advance(self, step: Step) -> bool:
        """A metric that knows nothing yet is not trusted to move x by more than its own size."""
        old, size = self.point, 1 + abs(self.point.x).max()
        first = size / max(size, abs(step.d).max()) if self.metric.is_guess else 1.0
        slope = self.search.weigh(old, self.step, step.y)
        found = self.search.along(old, self.step, slope, first, self.subproblems.corrected)
        if found is None:
            return False
        self.point, length = found
        self.metric.learn(old, self.point, step, length)
        self.subproblems.learn(step, length)
        self.least_violated = min(self.point, self.least_violated, key=lambda point: point.violation.sum())
        self.count += 1
        return True

    def recover(self) -> bool:
        """Change the likeliest reason why no step was found. False if there is none left."""
        if self.subproblems.has_raised_price:
            return True
        if self.program.refine_differences():
            self.point = self.program.differentiate(self.point) or self.point
            return True
        if self.sharpen_differences():
            return True
        self.resets += 1
        return self.resets <= MOST_RESETS and self.metric.reset()

    def sharpen_differences(self) -> bool:
        """Whether they needed it and allowed it. What was learnt from their noise is then forgotten."""
        if not sharpen(self.program, self.point, self.step.y, self.allowed_noise(self.tolerance, 1)):
            return False
        self.point = self.program.differentiate(self.point) or self.point
        self.search = LineSearch(self.program, self.search.caution)
        self.metric.reset()
        self.subproblems.reset()
        return True

    def is_resolved(self, tolerance: float, size: float) -> bool:
        return is_resolved(self.program, self.point, self.step.y, self.allowed_noise(tolerance, size))

    def allowed_noise(self, tolerance: float, size: float) -> Array:
        """At a bound, only the sign of the multiplier needs to be sure."""
        return np.maximum(self.allowed_gradient(tolerance, size), abs(self.step.z) / 4)

    def is_feasible(self, tolerance: float) -> bool:
        return bool(np.all(self.point.violation <= tolerance + 100 * EPSILON * self.point.terms))

    def is_optimal(self, tolerance: float, size: float) -> bool:
        point, step, program = self.point, self.step, self.program
        gain = abs(point.g @ step.d) + slackness(step.y, point.c, program.row_lower, program.row_upper)
        gain += slackness(step.z, point.x, program.lower, program.upper)
        if gain > tolerance * max(1, abs(point.f)) or not self.is_feasible(tolerance):
            return False
        return bool(np.all(abs(lagrangian_gradient(point, step)) <= self.allowed_gradient(tolerance, size)))

    def allowed_gradient(self, tolerance: float, size: float) -> Array:
        """`size` is what the change in f is compared with, when a variable changes by its own size.

        Near a minimum the gain still to be had goes with the square of the gradient, hence the root.
        """
        terms = size / np.maximum(1, abs(self.point.x)) + abs(self.point.g) + abs(self.step.z)
        return np.asarray(np.sqrt(tolerance) * terms)

    def has_diverged(self) -> bool:
        point, start = self.point, self.program.start
        return bool(abs(point.x).max() > FAR * (1 + abs(start.x).max()) or point.f < -(FAR**2) * (1 + abs(start.f)))


def lagrangian_gradient(point: Point, step: Step) -> Array:
    return np.asarray(point.g + point.J.T @ step.y + step.z)


def slackness(multipliers: Array, values: Array, lower: Array, upper: Array) -> float:
    """The multipliers times the room that is left before their bounds."""
    room = np.where(multipliers > 0, upper - values, np.where(multipliers < 0, values - lower, 0))
    return float(abs(multipliers) @ np.maximum(room, 0))
