"""`solver="qpsolve"` in qpsolvers."""

from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qpsolve.adapters.convention import problem_of, solved
from qpsolve.adapters.extras import require

if TYPE_CHECKING:
    from qpsolvers import Problem, Solution

__all__ = ["register"]

NAME = "qpsolve"


def register() -> None:
    """Make `solver="qpsolve"` work in qpsolvers. It has no interface for plug-ins, so this adds to its tables."""
    tables = require("qpsolvers.solvers", "qpsolve.adapters.qpsolvers")
    tables.solve_function[NAME] = solve_problem
    for names in (tables.available_solvers, tables.dense_solvers, tables.sparse_solvers):
        if NAME not in names:
            names.append(NAME)


def solve_problem(problem: "Problem", initvals: ArrayLike | None = None, **options: Any) -> "Solution":
    from qpsolvers import Solution

    started = perf_counter()
    ours = problem_of(*problem.unpack())
    build_time = perf_counter() - started
    result = solved(ours, initvals, **options)
    if result is None:
        return Solution(problem, extras={"result": None}, found=False, build_time=build_time, solve_time=0.0)

    solution = Solution(problem, extras={"result": result}, found=result.success)
    solution.build_time, solution.solve_time = build_time, result.time
    if result.success:
        solution.x, solution.obj = result.x, result.objective
        solution.y, solution.z = np.split(result.y, [0 if problem.b is None else np.size(problem.b)])
        solution.z_box = np.empty(0) if problem.lb is None and problem.ub is None else result.z
    return solution
