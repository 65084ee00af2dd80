"""One solve, from the caller's arguments."""

from qpsolve.problem cimport Problem
from qpsolve.run cimport Run
from qpsolve.strategy cimport solve_from, within_tolerance

import numpy as np

from qpsolve.methods.registry import METHODS
from qpsolve.options import DEFAULTS, Options, suggestion
from qpsolve.start import COLD, Start


def solve(problem, *, method="auto", start=None, **options):
    """Solve a linear or quadratic program.

    `start` is an earlier `Result`, a `WorkingSet` or a point. The options, such as `tolerance`, `time_limit`,
    `verbose` and `callback`, are listed in docs/options.md. What became of the problem is in the result's `status`;
    only bad input raises.
    """
    problem, settings = checked_arguments(problem, method, options)
    opening = COLD if start is None else Start.checked(start, problem)
    cdef Run run = Run(problem._working_copy(), settings)
    cdef str name = str(method)
    return run.result(within_tolerance(run, solve_from(run, name, opening), name))


cpdef tuple checked_arguments(problem, method, dict options):
    """The problem as the options have it, and those."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a qpsolve.Problem, not {type(problem).__name__}")
    if not isinstance(method, str) or method not in METHODS:
        hint = suggestion(str(method), list(METHODS)) or f"; there are {', '.join(METHODS)}"
        raise ValueError(f"there is no method {method!r}{hint}")
    if not options:
        return problem, DEFAULTS
    settings = Options.of(options)
    if settings.infinite_bound < DEFAULTS.infinite_bound:
        problem = without_bounds_from(settings.infinite_bound, problem)
    return problem, settings


cdef Problem without_bounds_from(double size, problem):
    lower = {name: getattr(problem, name) for name in ("lower", "row_lower")}
    upper = {name: getattr(problem, name) for name in ("upper", "row_upper")}
    return problem._replace(
        **{name: np.where(bounds <= -size, -np.inf, bounds) for name, bounds in lower.items()},
        **{name: np.where(bounds >= size, np.inf, bounds) for name, bounds in upper.items()},
    )
