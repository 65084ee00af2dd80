"""Powell's variable-metric method for nonlinear programs, as chapter 6 of Idnani's thesis (1980) describes it.

An iteration solves a quadratic subproblem for a step and multipliers, searches along the step, and revises the metric.
Success is claimed only where the first-order conditions hold, by the derivatives at that very point, and only if
those are more than the noise of their differences.
"""

from collections.abc import Callable
from enum import IntEnum
from time import monotonic

import numpy as np

from qpsolve.nonlinear.axes import Mask
from qpsolve.nonlinear.contradiction import is_contradictory
from qpsolve.nonlinear.far_starts import has_outlived_units, shrunk
from qpsolve.nonlinear.merit import LineSearch
from qpsolve.nonlinear.metrics import DampedBfgs, Newton
from qpsolve.nonlinear.noise import lengthen_short_steps, noise_of, sharpen, shorten
from qpsolve.nonlinear.optimality import Allowance, Optimality
from qpsolve.nonlinear.program import Point, Program, Trial
from qpsolve.nonlinear.scales import ways_to
from qpsolve.nonlinear.subproblem import Step, Subproblems
from qpsolve.nonlinear.units import measured
from qpsolve.nonlinear.valley import lower_in_valley
from sparsela.hints import Array

MOST_RESETS = 5
MOST_FRESH_STARTS = 2  # after which a verdict stands, as a variable may be at 0 but for the error of differences
PATIENCE = 16  # iterations, before the start is suspected of being far too large
LONGEST_STEP = 2  # in sizes of a variable, unless the Hessian is known
FAR = 1e15  # times a variable's unit; its square is the limit for f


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
        self.began = monotonic()
        self.iteration_limit, self.deadline = iteration_limit, self.began + time_limit
        if not program.has_hessian:
            DampedBfgs.require_room(len(program.lower))
        self.count = self.fresh_starts = self.earlier_qp_iterations = 0
        self.is_contradictory = False
        self.start_at(program.start)

    def start_at(self, trial: Trial) -> None:
        program = self.program
        self.units, self.point = measured(program, trial, abs(trial.x))
        self.measured_at = self.point.x
        self.least_violated = self.point
        self.step = Step(0 * self.point.x, 0 * self.point.c, 0 * self.point.x)  # the last, with true multipliers
        self.metric = Newton(program, self.units) if program.has_hessian else DampedBfgs(self.units)
        self.subproblems = Subproblems(program, self.units, self.tolerance, self.deadline)
        self.search, self.optimality = LineSearch(program), Optimality(program, self.units, self.tolerance, trial.x)
        self.optimality.record(self.point)
        self.resets = 0

    def start_afresh(self, point: Point) -> None:
        """With nothing kept from the way there."""
        self.fresh_starts += 1
        self.earlier_qp_iterations += self.subproblems.iterations
        self.program.reset_differences(abs(point.x))
        self.start_at(self.program.differentiate(point) or point)

    def run(self, observe: Callable[[], bool]) -> Ending:
        """`observe` is called after each iteration, and returns whether to stop."""
        if len(self.point.x) == 0:
            return Ending.SOLVED if self.optimality.is_feasible(self.point) else Ending.INFEASIBLE
        first, ending = self.point, self.descend(observe)
        is_lost = ending in (Ending.INFEASIBLE, Ending.STALLED, Ending.DIVERGED) and self.count > 0
        if not is_lost or self.is_contradictory or self.optimality.is_feasible(self.point):
            return ending
        # The objective may have lured the iterates away. Go back, and give it less say.
        has_seen_better = self.units.violation(self.least_violated) < 0.9 * self.units.violation(self.point)
        self.point, self.resets = self.least_violated if has_seen_better else first, 0
        self.restart(caution=10, keeps_scale=False)
        return self.descend(observe)

    def descend(self, observe: Callable[[], bool]) -> Ending:
        """A verdict that rests on units which no longer fit is left to a fresh start."""
        while (ending := self.to_valley_floor(observe)) in (Ending.SOLVED, Ending.STALLED):
            if self.fresh_starts >= MOST_FRESH_STARTS or not has_outlived_units(self.optimality, self.point, self.step):
                break
            self.start_afresh(self.point)
        return ending

    def to_valley_floor(self, observe: Callable[[], bool]) -> Ending:
        while (ending := self.to_first_order(observe)) is Ending.SOLVED:
            lower = lower_in_valley(self.optimality, self.point, self.step)
            if lower is None:
                break
            if self.count >= self.iteration_limit:
                return Ending.ITERATION_LIMIT
            if monotonic() >= self.deadline:
                return Ending.TIME_LIMIT
            if self.program.refine_differences():  # the walls' curvature spoils forward ones
                self.point = self.program.differentiate(self.point) or self.point
                lower = self.program.differentiate(lower) or lower
            self.metric.learn_valley(self.point, lower, self.step)
            self.move_to(lower)
            if observe():
                return Ending.STOPPED
        return ending

    def to_first_order(self, observe: Callable[[], bool]) -> Ending:
        while True:
            step = self.next_step()
            if self.is_contradictory:
                return Ending.INFEASIBLE
            if step is not None:
                self.step = self.metric.true_step(self.point, step)
                allowed = self.optimality.strict(self.point, self.step, self.metric.hessian)
                if self.optimality.holds(self.point, self.step, allowed):
                    if self.wake_variables() or self.improve_differences(allowed):
                        continue
                    if self.is_resolved(allowed.noise):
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
            elif (ending := self.without_progress(step)) is not None:
                return ending

    def next_step(self) -> Step | None:
        step = self.subproblems.plain_step(self.point, self.metric.matrix(self.point))
        if step is not None:
            is_softer = isinstance(self.metric, DampedBfgs) and self.metric.soften(self.point, step)
            return self.next_step() if is_softer else step
        allowed = self.optimality.allowed_violation(self.point)
        is_violated = self.point.violation > allowed
        may_wake = self.count == 0 and self.blind_variables().any()  # and then bend a row that now looks linear
        if is_violated.any() and not may_wake and is_contradictory(self.subproblems, allowed):
            if self.wake_variables():
                return self.next_step()
            self.is_contradictory = True
            return None
        return self.subproblems.relaxed_step(is_violated)

    def advance(self, step: Step) -> bool:
        old, is_newton = self.point, self.metric.hessian is not None and not self.metric.is_guess
        if self.program.is_within_differences(old.x, step.d) and not old.violation.any():
            return False
        first = 1.0 if is_newton else 1 / max(1, abs(step.d / self.units.sizes(old.x)).max() / LONGEST_STEP)
        slope = self.search.weigh(old, self.step, step.y)
        found = self.search.along(old, self.step, slope, first, self.subproblems.bend)
        if found is None:
            return False
        new, length = found
        self.metric.learn(old, new, step, length)
        self.subproblems.learn(step, length)
        self.move_to(new)
        return True

    def move_to(self, point: Point) -> None:
        self.point = point
        self.optimality.record(self.point)
        self.least_violated = min(self.point, self.least_violated, key=self.units.violation)
        self.count += 1
        if self.count.bit_count() == 1:  # ever more seldom, as some variables are not used at all
            self.wake_variables()
            if self.count >= PATIENCE and (nearer := shrunk(self.optimality, self.point)) is not None:
                self.start_afresh(nearer)

    def without_progress(self, step: Step | None) -> Ending | None:
        """Change the likeliest reason why no step gains anything. If there is none left, say how the solve ends."""
        if self.subproblems.has_raised_price and not self.optimality.is_feasible(self.point):
            return None
        if self.wake_variables():
            return None
        strict = self.optimality.strict(self.point, self.step, self.metric.hessian)
        strict = strict._replace(gain=np.inf, violation=self.optimality.allowed_violation(self.point))
        if step is not None and self.optimality.holds(self.point, self.step, strict):  # the promised gain is not real
            if self.improve_differences(strict):
                return None
            if self.is_resolved(strict.noise):
                return Ending.SOLVED
        if self.program.refine_differences():
            self.point = self.program.differentiate(self.point) or self.point
            return None
        allowed = self.optimality.eased(self.point, self.step, self.metric.hessian)
        if self.improve_differences(allowed):
            return None
        if step is not None and self.optimality.holds(self.point, self.step, allowed):
            return Ending.SOLVED if self.is_resolved(allowed.gradient) else Ending.STALLED
        if self.subproblems.has_raised_price:
            return None
        self.resets += 1
        if self.resets <= MOST_RESETS and self.metric.reset():
            return None
        if step is not None and step.is_elastic and not self.optimality.is_feasible(self.point):
            return Ending.INFEASIBLE
        if not lengthen_short_steps(self.program, self.point, self.step.y):
            return Ending.STALLED
        self.renew()
        return None

    def improve_differences(self, allowed: Allowance) -> bool:
        """Whether they needed it and allowed it. What was learnt from their errors is then forgotten."""
        program, noise = self.program, self.allowed_noise(allowed.noise)
        y, magnitudes = self.step.y, self.optimality.magnitudes(self.point.x)
        if sharpen(program, self.point, y, noise) or shorten(program, self.point, y, noise, magnitudes):
            self.renew()
            return True
        return False

    def wake_variables(self) -> bool:
        """Whether a variable has begun to matter, as b does in a × b once a has left 0."""
        is_blind = self.blind_variables()
        if self.measured_at is self.point.x or not is_blind.any():
            return False
        self.measured_at = self.point.x
        units, _ = measured(self.program, self.point, np.where(is_blind, 0, self.units.sizes(self.point.x)))
        self.units.variables = np.where(is_blind, units.variables, self.units.variables)
        self.program.scale_differences(self.units.variables)
        if has_woken := bool(np.any(is_blind & ~units.is_blind)):
            self.renew()
        return has_woken

    def blind_variables(self) -> Mask:
        return self.units.is_blind & (self.program.lower < self.program.upper)

    def renew(self) -> None:
        """After a change to the differences."""
        self.point = self.program.differentiate(self.point) or self.point
        self.restart(self.search.caution, keeps_scale=True)

    def restart(self, caution: float, keeps_scale: bool) -> None:
        self.search = LineSearch(self.program, caution)
        self.metric.reset(keeps_scale)
        self.subproblems.reset()

    def is_resolved(self, allowed: Array) -> bool:
        return bool(np.all(noise_of(self.program, self.point, self.step.y) <= self.allowed_noise(allowed)))

    def allowed_noise(self, allowed: Array) -> Array:
        """At a bound, only the sign of the multiplier needs to be sure."""
        return np.maximum(allowed, abs(self.step.z) / 4)

    def has_diverged(self) -> bool:
        """Not while a finite limit lies ahead, however far."""
        program, point, units = self.program, self.point, self.units
        growth = abs(point.x) / units.sizes(program.start.x)
        if growth.max() <= FAR and point.f >= -(FAR**2) * (units.objective + abs(program.start.f)):
            return False
        d = np.where(growth > np.sqrt(growth.max()), point.x - program.start.x, 0)
        lower, upper = np.append(program.lower, program.row_lower), np.append(program.upper, program.row_upper)
        values, changes = np.append(point.x, point.c), np.append(d, point.J @ d)
        ways = np.where(changes > 0, *ways_to(upper, lower, values))
        is_moving = abs(changes) > np.sqrt(self.optimality.tolerance) * np.append(abs(d), point.spans(abs(d)))
        return not np.any(is_moving & np.isfinite(ways))
