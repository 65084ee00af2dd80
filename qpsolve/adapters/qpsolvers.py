"""`solver="qpsolve"` in qpsolvers."""

from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import eye_array, issparse

from qpsolve.adapters.convention import problem_of, solved
from qpsolve.adapters.extras import require
from qpsolve.result import Result, WorkingSet
from qpsolve.start import usable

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
    result = solved(ours, with_residuals(initvals, problem), **options)
    if result is None:
        return Solution(problem, extras={"result": None}, found=False, build_time=build_time, solve_time=0.0)

    solution = Solution(problem, extras={"result": result}, found=result.success)
    solution.build_time, solution.solve_time = build_time, result.time
    if result.success:
        solution.x, solution.obj = result.x, result.objective
        solution.y, solution.z = np.split(result.y, [0 if problem.b is None else np.size(problem.b)])
        solution.z_box = np.empty(0) if problem.lb is None and problem.ub is None else result.z
    return solution


def with_residuals(initvals: Any, problem: "Problem") -> Any:
    """For a sparse R, `solve_ls` appends variables y and rows  Rx - y = s,  but passes on a start for x alone.

    Such a start is completed. That of any other problem is left as it is, and must have the problem's size.
    """
    P, A, b = problem.P, problem.A, problem.b
    if initvals is None or isinstance(initvals, Result | WorkingSet) or b is None or not (issparse(P) and issparse(A)):
        return initvals
    x = usable(initvals, -1, "initvals")
    n, m = len(x), A.shape[1] - len(x)
    if not 0 < m <= A.shape[0] or np.any(problem.q) or P.tocsc()[:, :n].count_nonzero():
        return x
    rows = A.tocsr()[-m:]
    return x if (rows[:, n:] + eye_array(m)).count_nonzero() else np.concatenate([x, rows[:, :n] @ x - b[-m:]])
