"""Minimization for a caller who vouches that H is semidefinite, as CVXPY does.

Any slight negative curvature is then rounding, and must lead neither to a ray nor to a refusal. So the method gets H
with the least shift that makes it convex. Where that shift moves the gradient by more than the rounding of six digits
would, the primal method goes on from there with H as given.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from qpsolve.prepare.convexity import convexifying_shift, is_semidefinite
from qpsolve.problem import Problem
from qpsolve.resolve.solver import Solver
from qpsolve.result import RECORD, Result, Status
from qpsolve.solver import solve
from sparsela.hints import Array
from sparsela.watch import Watch

# A shift is put down to rounding up to the larger of these. Beyond, the caller is mistaken, and H is solved as given.
RELATIVE_SHIFT = 0.1  # of the norm of H: what rounding to a single digit can need
ABSOLUTE_SHIFT = 1e-9  # CVXPY accepts an eigenvalue of -1e-10 in each term, and doubles it
NEGLIGIBLE = 1e-6  # a change in an entry of the gradient, over its terms


class SemidefiniteSolver:
    """A `Solver`, as far as `update` and `solve` go."""

    def __init__(self, problem: Problem, **options: Any) -> None:
        self.H: Any = problem.H  # as given
        self.shift, self.options = rounding_shift(self.H), options
        if self.shift is not None:
            problem = problem._replace(H=self.shifted())
            if options.get("method", "auto") == "auto":  # H is definite only by the shift, which suits no dense factor
                options = {"engine": "sparse"} | options
        self.solver = Solver(problem, **options)

    def shifted(self) -> Any:
        return self.H if self.shift is None else self.H + sp.diags_array(self.shift)

    def update(self, **parts: Any) -> None:
        if "H" in parts:
            self.H, self.shift = parts["H"], rounding_shift(parts["H"])
            parts["H"] = self.shifted()
        self.solver.update(**parts)

    def solve(self, start: Result | None = None) -> Result:
        result = self.solver.solve(start)
        if self.shift is None or result.status is not Status.OPTIMAL:
            return result
        problem, x = self.solver.problem, result.x
        is_biased = (self.shift * abs(x) > NEGLIGIBLE * (abs(self.H) @ abs(x) + abs(problem.c))).any()
        is_held = is_held_by_shift(-float(problem.c @ x), float(x @ (self.H @ x)), float(self.shift @ x**2))
        if not (is_biased or is_held):
            return result
        final = solve(problem._replace(H=self.H), start=result, **self.options_after(result))
        if final.status is Status.NUMERICAL_ERROR or (final.status is Status.UNBOUNDED and not is_held):
            return result
        if final.status is Status.LOCAL_OPTIMUM:
            final.status = Status.OPTIMAL
        return continued(result, final)

    def options_after(self, result: Result) -> dict[str, Any]:
        """The limits span both solves."""
        options: dict[str, Any] = self.options | {"method": "primal", "multistart": 1}
        for name, spent in ("time_limit", result.time), ("iteration_limit", result.iterations):
            if options.get(name) is not None:
                options[name] = max(options[name] - spent, 0)
        return options


def continued(first: Result, second: Result) -> Result:
    """The second result, with the work of both."""
    records = np.frombuffer(second._records, RECORD).copy()
    records["iteration"] += first.iterations
    records["time"] += first.time
    second._records[:] = first._records + records.tobytes()
    second.iterations, second.time = first.iterations + second.iterations, first.time + second.time
    return second


def rounding_shift(H: Any) -> Array | None:
    """None if H needs no shift, or more than rounding explains. That makes no diagonal entry clearly negative."""
    if H is None or is_semidefinite(problem := Problem(H), Watch()):
        return None
    norm = abs(H).sum(axis=0).max()
    if H.diagonal().min() < -max(NEGLIGIBLE * norm, ABSOLUTE_SHIFT):
        return None
    return convexifying_shift(problem, max(RELATIVE_SHIFT * norm, ABSOLUTE_SHIFT), Watch())


def is_held_by_shift(descent: float, curvature: float, added: float) -> bool:
    """Whether the cost drives x along directions in which only the shift and the rounding curve the objective.

    Without the rounding, such a direction is flat, and a ray along it is a true one. With it, all curvature is at most
    twice what the shift has added, and the descent -c'x is as large as that curvature. Both tests leave a factor 2.
    """
    return 0 < (curvature + added) / 2 <= descent <= 4 * added
