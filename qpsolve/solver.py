"""The way from a Problem to a Result: prepare, run a method, undo, check."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qpsolve.answer import Answer
from qpsolve.auto import choose_methods
from qpsolve.check import check
from qpsolve.log import Log
from qpsolve.methods.method import Method
from qpsolve.methods.monitor import Monitor
from qpsolve.methods.registry import METHODS, method_class
from qpsolve.options import Options, suggestion
from qpsolve.prepare.model import Model
from qpsolve.prepare.presolve.reduction import Reduction, presolve
from qpsolve.problem import Problem
from qpsolve.result import Residuals, Result, Status, WorkingSet
from qpsolve.start import Start

CLAIMS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.NUMERICAL_ERROR)
ROUNDS = 4


def solve(
    problem: Problem, *, method: str = "auto", start: Result | WorkingSet | ArrayLike | None = None, **options: Any
) -> Result:
    """Solve a linear or convex quadratic program.

    `start` is an earlier `Result`, a `WorkingSet` or a point. The options, such as `tolerance`, `time_limit`,
    `verbose` and `callback`, are listed in docs/options.md. What became of the problem is in the result's `status`;
    only bad input raises.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a qpsolve.Problem, not {type(problem).__name__}")
    if not isinstance(method, str) or method not in METHODS:
        hint = suggestion(str(method), list(METHODS)) or f"; there are {', '.join(METHODS)}"
        raise ValueError(f"there is no method {method!r}{hint}")
    settings = Options.of(options)
    if settings.infinite_bound < Options.infinite_bound:
        problem = without_bounds_from(settings.infinite_bound, problem)
    opening = Start.checked(start, problem)
    log = Log(problem, settings)
    monitor = Monitor(settings, log)

    reduction = presolve(problem) if settings.presolve and start is None else None
    reduced = problem if reduction is None else reduction.problem
    for name in choose_methods(reduced, opening) if method == "auto" else [method]:
        kind = method_class(name)
        model = Model(reduced, settings, kind.wants_kkt_scaling)
        log.opening(name, model, reduction)
        running = kind(model, settings, monitor)
        answer = checked_answer(running, opening, problem, reduction, settings.tolerance)
        if answer.status is not Status.NUMERICAL_ERROR:
            break
    result = as_result(answer, problem, name, monitor)
    log.closing(result, running)
    return result


def without_bounds_from(size: float, problem: Problem) -> Problem:
    lower = {name: getattr(problem, name) for name in ("lower", "row_lower")}
    upper = {name: getattr(problem, name) for name in ("upper", "row_upper")}
    return problem._replace(
        **{name: np.where(bounds <= -size, -inf, bounds) for name, bounds in lower.items()},
        **{name: np.where(bounds >= size, inf, bounds) for name, bounds in upper.items()},
    )


def checked_answer(
    method: Method, start: Start, problem: Problem, reduction: Reduction | None, tolerance: float
) -> Answer:
    """The method's most accurate answer, whose status is `numerical_error` unless the caller's data bear it out."""
    best = None
    for _ in range(ROUNDS):
        answer = method.run(start if best is None else None)
        answer = answer if reduction is None else reduction.undo(answer)
        check(problem, answer, tolerance)
        if answer.status not in CLAIMS:
            return best if best is not None and best.error <= tolerance else answer
        if answer.status is Status.NUMERICAL_ERROR:
            answer.status = Status.OPTIMAL  # which the check has just tested
        if best is None or answer.error < best.error:
            best = answer
        if best.error <= method.sharpness * tolerance:
            break
        method.sharpen()
    assert best is not None
    if best.error > tolerance:
        best.status, best.certificate, best.unique = Status.NUMERICAL_ERROR, None, None
    return best


def as_result(answer: Answer, problem: Problem, method: str, monitor: Monitor) -> Result:
    beyond_reach = -inf if problem.maximize else inf
    if answer.status is Status.OPTIMAL:
        bound = (max if problem.maximize else min)(answer.dual_objective, answer.objective)
    else:
        bound = beyond_reach if answer.status is Status.INFEASIBLE else -beyond_reach
    return Result(
        status=answer.status,
        x=answer.x,
        y=answer.y,
        z=answer.z,
        objective=answer.objective,
        bound=bound,
        row_activity=answer.row_activity,
        residuals=Residuals(answer.primal_residual, answer.dual_residual, answer.gap),
        working_set=answer.working_set,
        certificate=answer.certificate,
        unique=answer.unique,
        infeasibilities=answer.infeasibilities,
        infeasibility_sum=answer.infeasibility_sum,
        iterations=monitor.iterations,
        method=method,
        time=monitor.elapsed,
        history=monitor.history,
    )
