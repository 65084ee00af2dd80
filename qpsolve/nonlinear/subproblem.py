"""The quadratic program for a step d:  minimize g'd + d'Bd/2,  with the constraints linearized.

If those are inconsistent, Powell's extra variable finds what share of every violation can be removed at once, and the
step removes most of that. If hardly any can, or if the multipliers explode, the rows are made elastic instead: they
may be violated, at a price that rises for as long as the violation does not fall.
"""

from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array

from qpsolve.adapters.scipy_forms import Matrix, side_by_side
from qpsolve.nonlinear.program import Point, Program
from qpsolve.problem import INFINITE_BOUND, Problem
from qpsolve.result import Result, State, Status, WorkingSet
from qpsolve.solver import solve
from sparsela.hints import Array

REACH = 1e3  # no step is longer than this times the size of x
SHORT = 0.1  # a step cut to less than this share came from a poor model
MOST_CUTS = 3  # in a row; from there on each is a setback
MOST_SETBACKS = 3
LEAST_SHARE = 0.01
BACKOFF = 0.9  # the greatest share leaves no room to move, and so has no bounded multipliers
EXPLODED = 1e6  # a multiplier times its normal, relative to the other terms of the gradient
FIRST_PRICE, LAST_PRICE = 10.0, 1e10  # likewise
JACOBIAN_ERROR = 1e-6  # what finite differences may leave, relative to a row
USABLE = 1e-6  # the residuals with which a solution that failed its check still gives a direction


class Step(NamedTuple):
    d: Array
    y: Array
    z: Array
    price: float = np.inf  # of a unit of violation, if the rows were elastic


class Linearization:
    """The forms of one iteration's subproblem. Its rows are divided by their `sizes`."""

    def __init__(self, program: Program, point: Point, B: Matrix, reach: float) -> None:
        self.program, self.point, self.B, self.sizes = program, point, B, row_sizes(point.J)
        self.A = (
            point.J / self.sizes[:, None] if isinstance(point.J, np.ndarray) else diags_array(1 / self.sizes) @ point.J
        )
        self.reach = min(reach, REACH * (1 + abs(point.x).max()))
        self.lower = np.maximum(program.lower - point.x, -self.reach)
        self.upper = np.minimum(program.upper - point.x, self.reach)

    @property
    def price_unit(self) -> float:
        """The multiplier with which a typical row would balance the gradient."""
        return float(max(1, abs(self.point.g).max()) / max(1, np.median(self.sizes)))

    def plain(self, c: Array) -> Problem:
        """As if the constraints had the values c."""
        return Problem(self.B, self.point.g, A=self.A, **self.bounds(c))

    def with_extra_variable(self) -> Problem:
        """Minimize the share of the violations that stays, which is 1 - v in Idnani's (6.8)."""
        c, n = self.point.c, len(self.lower)
        A = side_by_side(self.A, -(self.program.excess(c) / self.sizes)[:, None])
        return Problem(c=np.eye(1, n + 1, n), A=A, **self.bounds(c, 1, 1))

    def elastic(self, rows: Any, price: float) -> Problem:
        slacks, count = eye_array(len(self.sizes), format="csc")[:, rows], 2 * len(rows)
        return Problem(
            block_diag([csr_array(self.B), csr_array((count, count))]),
            np.concatenate([self.point.g, np.tile(price * self.sizes[rows], 2)]),
            A=side_by_side(self.A, slacks, -slacks),
            **self.bounds(self.point.c, count, np.inf),
        )

    def bounds(self, c: Array, extras: int = 0, most: float = 0) -> dict[str, Any]:
        """There are so many more variables, each from 0 to `most`."""
        return {
            "lower": np.append(self.lower, np.zeros(extras)),
            "upper": np.append(self.upper, np.full(extras, most)),
            "row_lower": np.minimum((self.program.row_lower - c) / self.sizes, INFINITE_BOUND / 2),
            "row_upper": np.maximum((self.program.row_upper - c) / self.sizes, -INFINITE_BOUND / 2),
        }

    def step(self, found: Result, price: float = np.inf) -> Step:
        """A multiplier of the reach is none of the program's."""
        d, z = found.x[: len(self.lower)], found.z[: len(self.lower)]
        return Step(d, found.y / self.sizes, np.where(abs(d) == self.reach, 0, z), price)


class Subproblems:
    """Each starts from the working set of the last."""

    def __init__(self, program: Program, tolerance: float, deadline: float) -> None:
        self.program, self.tolerance, self.deadline = program, tolerance, deadline
        self.iterations = 0
        self.reset()

    def reset(self) -> None:
        self.working_set: WorkingSet | None = None
        self.price = FIRST_PRICE
        self.has_exploded = False  # from then on the price caps the multipliers
        self.reach, self.cuts, self.setbacks = np.inf, 0, 0

    def learn(self, step: Step, length: float) -> None:
        """If step after step is cut short, the linearization asks for more than it can foresee, and gets less room."""
        self.cuts = self.cuts + 1 if length < SHORT else 0
        self.setbacks += self.cuts >= MOST_CUTS
        self.reach = 3 * length * abs(step.d).max() if self.cuts >= MOST_CUTS else 3 * self.reach

    def step(self, point: Point, B: Matrix) -> Step | None:
        """None if rounding errors defeat the solver, or time runs out."""
        self.model = model = Linearization(self.program, point, B, self.reach)
        self.has_raised_price = self.is_plain = False
        found = self.solve(model.plain(point.c))
        if len(point.c) == 0:
            return None if found is None else model.step(found)
        self.is_plain = found is not None
        if found is None and (share := self.greatest_share()) >= LEAST_SHARE:
            found = self.solve(model.plain(point.c - (1 - BACKOFF * share) * self.program.excess(point.c)))
        if found is not None and self.is_moderate(found):
            return model.step(found)
        self.is_plain = False
        return self.elastic_step()

    def corrected(self, d: Array, c: Array) -> Array | None:
        """The last step d again, now that the constraints are known to have the values c at its end."""
        found = self.solve(self.model.plain(c - self.model.point.J @ d)) if self.is_plain else None
        return None if found is None else found.x

    def greatest_share(self) -> float:
        found = self.solve(self.model.with_extra_variable())
        return 0.0 if found is None else float(1 - found.x[-1])

    def is_moderate(self, found: Result) -> bool:
        """Huge multipliers come from rows that are nearly dependent, perhaps but for the errors of differences.

        They may also grow in step with B, and then show only in the setbacks that they cause.
        """
        terms = np.concatenate([self.model.point.g, np.asarray(self.model.B @ found.x)])
        level = abs(found.y).max() / max(abs(terms).max(), self.tolerance)
        self.has_exploded |= level > EXPLODED or self.setbacks > MOST_SETBACKS
        if self.has_exploded:
            return bool(abs(found.y / self.model.sizes).max() <= self.price * self.model.price_unit)
        self.price = max(FIRST_PRICE, 10 * level)
        return True

    def elastic_step(self) -> Step | None:
        """A linear row that holds is not made elastic, and so goes on holding."""
        model, point = self.model, self.model.point
        rows = np.flatnonzero(self.program.is_curved | (point.violation > self.tolerance))
        price = self.price * model.price_unit
        found = self.solve(model.elastic(rows, price))
        if found is None:
            return None
        step = model.step(found, price)
        left = abs(self.program.excess(point.c + point.J @ step.d)).sum()
        negligible = self.tolerance * min(1, max(1, abs(point.f)) / price)
        negligible += JACOBIAN_ERROR * model.sizes[rows].sum() * abs(step.d).max()
        if left > max(0.9 * point.violation.sum(), negligible) and self.price < LAST_PRICE:
            self.price, self.has_raised_price = 10 * self.price, True
        return step

    def solve(self, problem: Problem) -> Result | None:
        """Variables that are new to the working set start at 0. If the start leads to trouble, it is dropped."""
        n, last = len(self.program.lower), self.working_set
        extras = np.full(problem.shape[1] - n, State.AT_LOWER)
        start = None if last is None else WorkingSet(last.rows, np.append(last.columns[:n], extras))
        limit = {} if self.deadline == np.inf else {"time_limit": max(0, self.deadline - monotonic())}
        result = solve(problem, method="auto", start=start, **limit)
        self.iterations += result.iterations
        if result.success or (result.status is Status.NUMERICAL_ERROR and max(result.residuals) <= USABLE):
            self.working_set = result.working_set
            return result
        if start is None or result.status is Status.INFEASIBLE:
            return None
        self.working_set = None
        return self.solve(problem)


def row_sizes(J: Matrix) -> Array:
    """The largest entries, and 1 for a row that has next to none."""
    if isinstance(J, np.ndarray):
        largest = abs(J).max(axis=1)
    else:
        largest = np.zeros(J.shape[0])
        np.maximum.at(largest, J.tocoo().row, abs(J.data))
    return np.where(largest > 1e-100, largest, 1.0)
