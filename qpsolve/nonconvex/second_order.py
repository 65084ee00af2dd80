"""The second-order check of a stationary point, on the caller's own data. It trusts nothing that a method computed.

A local optimum needs H semidefinite where the active constraints stay active, and also with any one of zero multiplier
let go. Where that fails, the direction that shows it is feasible and has no slope, so it leads to a lower point.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qpsolve.answer import Answer
from qpsolve.nonconvex.face import Curvature, Face, Mask, UndecidedError, hessian_times
from qpsolve.problem import Problem
from qpsolve.result import State
from qpsolve.start import Start
from sparsela.hints import Array

Descent = Callable[[Problem], Array | None]  # seeks a low feasible point

ACTIVE = 1e-9  # the distance from a bound, relative to the value's terms
WEAK = 1e-9  # a multiplier, relative to the gradient's terms
LONGEST_STEP = 1e3  # times the size of the point. If no bound comes sooner, the method goes on from there.


class Escape(NamedTuple):
    """A step away from a saddle point."""

    start: Start
    length: float
    objective: float


def is_convex_on_equalities(curvature: Curvature) -> bool:
    problem = curvature.problem
    held = np.concatenate([problem.lower == problem.upper, problem.row_lower == problem.row_upper])
    if curvature.H is not None:
        is_loose = ~held[: problem.shape[1]] & (abs(curvature.A).T @ held[problem.shape[1] :] == 0)
        if (curvature.H.diagonal()[is_loose] < -1e-6).any():
            return False
    elif not held[problem.shape[1] :].any():
        return False  # as the test of convexity has found, which sees more of an operator than is seen here
    try:
        return Face(curvature, held).negative_direction(is_expected=True) is None
    except UndecidedError:
        return False


class StationaryPoint:
    """Its arrays hold the variables, followed by the rows."""

    def __init__(self, curvature: Curvature, answer: Answer) -> None:
        curvature.examiner.poll()
        self.curvature, self.answer = curvature, answer
        self.problem = problem = curvature.problem
        self.A, self.x, self.n = problem.A, answer.x, problem.shape[1]
        self.lower = np.concatenate([problem.lower, problem.row_lower])
        self.upper = np.concatenate([problem.upper, problem.row_upper])
        self.values = self.with_rows(self.x)
        self.prices = abs(np.concatenate([answer.z, answer.y]))

        sizes = np.concatenate([abs(self.x), abs(self.A) @ abs(self.x)])
        below, above = self.values - self.lower, self.upper - self.values
        is_near = np.minimum(below, above) <= ACTIVE * np.minimum(1 + sizes, self.upper - self.lower)
        self.is_equality = self.lower == self.upper
        self.is_active: Mask = is_near | self.is_equality | (self.prices > 0)
        self.inward = np.where(below <= above, 1, -1) * self.is_active
        self.is_weak: Mask = self.is_active & ~self.is_equality & (self.prices <= WEAK * self.price_scales())

    def with_rows(self, x: Array) -> Array:
        return np.concatenate([x, self.A @ x])

    def price_scales(self) -> Array:
        product = hessian_times(self.problem, self.x) if self.curvature.H is None else None
        return np.maximum(self.curvature.scaled.multiplier_terms(self.x, self.answer.y, product), 1)

    def escape(self, descend: Descent | None) -> Escape | None:
        """None at a local optimum. Without `descend`, constraints are let go one by one. May raise UndecidedError."""
        for directions in self.ways_out(descend):
            steps = [step for direction in directions if (step := self.step_along(direction)) is not None]
            if steps:
                return min(steps, key=lambda step: self.curvature.sense * step.objective)
        return None

    def ways_out(self, descend: Descent | None) -> Iterator[list[Array]]:
        """Feasible directions of negative curvature, in the scaled variables, with their opposites if those are too."""
        weak = np.flatnonzero(self.is_weak)
        if len(weak) > 0:
            with suppress(UndecidedError):
                if Face(self.curvature, self.is_active & ~self.is_weak).negative_direction() is None:
                    return
        face = Face(self.curvature, self.is_active)
        if (direction := face.negative_direction()) is not None:
            yield [direction, -direction]
            raise UndecidedError  # neither would do as a step, and yet the point has failed
        if descend is not None and len(weak) > 1 and (move := descend(self.cone())) is not None:
            direction = move / self.curvature.unit
            # Negative curvature leads out to the cone's bounds. A short move is rounding, and need not be feasible.
            if abs(direction).max() > 0.5 and self.curvature.is_negative(direction[:, None])[0]:
                yield [direction]
        for j, direction in face.releases(weak):
            yield [self.inward[j] * direction]

    def cone(self) -> Problem:
        """The least curvature among the feasible moves without slope. To find it for sure is NP-hard.

        A local search is more than the check demands. It sees saddles that only several constraints together can leave.
        """
        reach = np.concatenate([self.curvature.unit, np.full(len(self.lower) - self.n, np.inf)])
        reach[self.is_active & ~self.is_weak] = 0
        lower, upper = np.where(self.inward > 0, 0, -reach), np.where(self.inward < 0, 0, reach)
        n = self.n
        return self.problem._replace(
            c=np.zeros(n), offset=0.0, lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:]
        )

    def step_along(self, scaled_direction: Array) -> Escape | None:
        """As far as the bounds allow. None if even small multipliers cost more than the curvature gains."""
        self.curvature.examiner.poll()
        direction = scaled_direction * self.curvature.unit
        direction /= abs(direction).max()
        rates = self.with_rows(direction)
        rates[(self.is_active & ~self.is_weak) | (rates * self.inward < 0)] = 0  # which were rounding errors
        room = np.where(rates > 0, self.upper, self.lower)[rates != 0] - self.values[rates != 0]
        length = (room / rates[rates != 0]).min(initial=LONGEST_STEP * (1 + abs(self.x).max()))
        bend = self.curvature.sense * direction @ hessian_times(self.problem, direction)
        change = length * (self.prices @ abs(rates) + length * bend / 2)
        if not change < 0:
            return None

        values, states = self.values + length * rates, Start.of(self.answer).states
        assert states is not None
        near = ACTIVE * np.minimum(1 + abs(values), self.upper - self.lower)
        at_bounds = [values <= self.lower + near, values >= self.upper - near]
        has_moved = (rates != 0) & (states != State.BASIC)
        states[has_moved] = np.select(at_bounds, [State.AT_LOWER, State.AT_UPPER], State.SUPERBASIC)[has_moved]
        return Escape(Start(values[: self.n], states), length, self.answer.objective + self.curvature.sense * change)
