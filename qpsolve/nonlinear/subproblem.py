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
from qpsolve.nonlinear.axes import Mask
from qpsolve.nonlinear.program import Point, Program
from qpsolve.nonlinear.units import Units, row_sizes
from qpsolve.problem import INFINITE_BOUND, Problem
from qpsolve.result import Result, State, Status, WorkingSet
from qpsolve.solver import solve
from sparsela.hints import Array

REACH = 1e3  # no variable moves by more than this times its size
LEAST_ZOOM = 1e-5  # of the subproblem, which follows x when all of it falls below its units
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
    prices: Array | float = np.inf  # of each row's violation, if the rows were elastic

    @property
    def is_elastic(self) -> bool:
        return isinstance(self.prices, np.ndarray)


class Linearization:
    """The forms of one iteration's subproblem. They are free of units, since the solver's tolerances are not.

    The variables are divided by their `column_scales`, the rows by their `row_scales` and the objective by `scale`.
    """

    def __init__(self, program: Program, units: Units, point: Point, B: Matrix, reach: float) -> None:
        self.program, self.point, self.sizes = program, point, units.sizes(point.x)
        self.row_units, self.objective_unit = units.of_rows(point), max(units.slope(point), units.objective)
        self.column_scales = columns = self.sizes * max(LEAST_ZOOM, abs(point.x / self.sizes).max())
        self.row_scales = row_sizes(point.J, columns, self.row_units)
        self.scale = float(np.median(B.diagonal() * columns**2))
        self.scale = min(self.scale, abs(point.g * columns).max() or np.inf)
        self.B, self.g = scaled(B, columns / self.scale, columns), point.g * columns / self.scale
        self.A = scaled(point.J, 1 / self.row_scales, columns)
        self.reach = min(reach, REACH) * self.sizes
        self.lower = np.maximum(program.lower - point.x, -self.reach)
        self.upper = np.minimum(program.upper - point.x, self.reach)

    @property
    def price_units(self) -> Array:
        """The multipliers with which the rows would balance the gradient."""
        return self.objective_unit / self.row_units

    def plain(self, c: Array) -> Problem:
        """As if the constraints had the values c."""
        return Problem(self.B, self.g, A=self.A, **self.bounds(c))

    def with_extra_variable(self) -> Problem:
        """Minimize the share of the violations that stays, which is 1 - v in Idnani's (6.8)."""
        c, n = self.point.c, len(self.lower)
        A = side_by_side(self.A, -(self.program.excess(c) / self.row_scales)[:, None])
        return Problem(c=np.eye(1, n + 1, n), A=A, **self.bounds(c, 1, 1))

    def elastic(self, rows: Any, prices: Array) -> Problem:
        count = 2 * len(rows)
        return Problem(
            block_diag([csr_array(self.B), csr_array((count, count))]),
            np.concatenate([self.g, np.tile((prices * self.row_scales / self.scale)[rows], 2)]),
            A=self.with_slacks(rows),
            **self.bounds(self.point.c, count, np.inf),
        )

    def least_violation(self, is_counted: Mask) -> Problem:
        """The other rows may be violated for nothing."""
        costs = np.concatenate([0 * self.g, is_counted, is_counted])
        A = self.with_slacks(np.arange(len(is_counted)))
        return Problem(c=costs, A=A, **self.bounds(self.point.c, 2 * len(is_counted), np.inf))

    def with_slacks(self, rows: Any) -> Any:
        slacks = eye_array(len(self.row_scales), format="csc")[:, rows]
        return side_by_side(self.A, slacks, -slacks)

    @np.errstate(over="ignore")
    def bounds(self, c: Array, extras: int = 0, most: float = 0) -> dict[str, Any]:
        """There are so many more variables, each from 0 to `most`."""
        return {
            "lower": np.append(self.lower / self.column_scales, np.zeros(extras)),
            "upper": np.append(self.upper / self.column_scales, np.full(extras, most)),
            "row_lower": np.minimum((self.program.row_lower - c) / self.row_scales, INFINITE_BOUND / 2),
            "row_upper": np.maximum((self.program.row_upper - c) / self.row_scales, -INFINITE_BOUND / 2),
        }

    def step(self, found: Result, prices: Array | float = np.inf) -> Step:
        """In the caller's units, and exactly to the bounds that it meets. A multiplier of the reach is dropped."""
        columns = self.column_scales
        x, z = found.x[: len(columns)], found.z[: len(columns)] * self.scale / columns
        d = np.where(
            x <= self.lower / columns, self.lower, np.where(x >= self.upper / columns, self.upper, x * columns)
        )
        return Step(d, found.y * self.scale / self.row_scales, np.where(abs(d) == self.reach, 0, z), prices)


class Subproblems:
    """Each starts from the working set of the last."""

    def __init__(self, program: Program, units: Units, tolerance: float, deadline: float) -> None:
        self.program, self.units, self.tolerance, self.deadline = program, units, tolerance, deadline
        self.iterations = 0
        self.reset()

    def reset(self) -> None:
        self.working_set: WorkingSet | None = None
        self.price = FIRST_PRICE
        self.has_exploded = False  # from then on the price caps the multipliers
        self.reach, self.cuts, self.setbacks = np.inf, 0, 0

    def learn(self, step: Step, length: float) -> None:
        """If step after step is cut short, the linearization asks for more than it can foresee, and gets less room."""
        self.cuts = self.cuts + (MOST_CUTS if length < SHORT**MOST_CUTS else 1) if length < SHORT else 0
        self.setbacks += self.cuts >= MOST_CUTS
        moved = length * abs(step.d / self.model.sizes).max()
        self.reach = 3 * moved if self.cuts >= MOST_CUTS else max(self.reach, 3 * moved)

    def plain_step(self, point: Point, B: Matrix) -> Step | None:
        """None if the linearized constraints are inconsistent, or the multipliers have exploded."""
        self.model = model = Linearization(self.program, self.units, point, B, self.reach)
        found = self.solve(model.plain(point.c))
        self.has_raised_price, self.is_consistent = False, found is not None
        self.is_plain = found is not None and (len(point.c) == 0 or self.is_moderate(found))
        return model.step(found) if found is not None and self.is_plain else None

    def relaxed_step(self, is_violated: Mask) -> Step | None:
        """In place of a plain one. None if rounding errors defeat the solver, or time runs out."""
        model, c = self.model, self.model.point.c
        if len(c) == 0:
            return None
        if not self.is_consistent and (share := self.greatest_share()) >= LEAST_SHARE:
            found = self.solve(model.plain(c - (1 - BACKOFF * share) * self.program.excess(c)))
            if found is not None and self.is_moderate(found):
                return model.step(found)
        return self.elastic_step(np.flatnonzero(self.program.is_curved | is_violated))

    def bend(self, d: Array, c: Array) -> Array | None:
        """What to add to the last step d, now that the constraints are known to have the values c at its end.

        A long correction shows that the trouble is not of second order.
        """
        model = self.model
        found = self.solve(model.plain(c - model.point.J @ d)) if self.is_plain else None
        if found is None:
            return None
        bend = model.step(found).d - d
        return bend if np.linalg.norm(bend / model.sizes) <= np.linalg.norm(d / model.sizes) / 2 else None

    def greatest_share(self) -> float:
        found = self.solve(self.model.with_extra_variable())
        return 0.0 if found is None else float(1 - found.x[-1])

    def least_violation(self, is_counted: Mask) -> Step | None:
        kept = self.working_set
        found = self.solve(self.model.least_violation(is_counted))
        self.working_set = kept
        if found is None:
            return None
        step = self.model.step(found)
        return step._replace(y=step.y * is_counted)

    def is_moderate(self, found: Result) -> bool:
        """Huge multipliers come from rows that are nearly dependent, perhaps but for the errors of differences.

        They may also grow in step with B, and then show only in the setbacks that they cause.
        """
        model = self.model
        terms = np.concatenate([model.g, np.asarray(model.B @ found.x)])
        level = abs(found.y).max() / max(abs(terms).max(), self.tolerance)
        self.has_exploded |= level > EXPLODED or self.setbacks > MOST_SETBACKS
        if self.has_exploded:
            return bool(np.all(abs(model.step(found).y) <= self.price * model.price_units))
        self.price = max(FIRST_PRICE, 10 * level)
        return True

    def elastic_step(self, rows: Any) -> Step | None:
        """A linear row that holds is not among the `rows` that become elastic, and so goes on holding."""
        model, point = self.model, self.model.point
        prices = self.price * model.price_units
        found = self.solve(model.elastic(rows, prices))
        if found is None:
            return None
        step = model.step(found, prices)
        left = np.sum(abs(self.program.excess(point.c + point.J @ step.d)) / model.row_units)
        errors = JACOBIAN_ERROR * (point.spans(abs(step.d)) / model.row_units)[rows].sum()
        negligible = self.tolerance / self.price + errors
        if left > max(0.9 * self.units.violation(point), negligible) and self.price < LAST_PRICE:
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


def scaled(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    """Row by row and column by column."""
    if isinstance(matrix, np.ndarray):
        return matrix * rows[:, None] * columns
    return csr_array(diags_array(rows) @ matrix @ diags_array(columns))
