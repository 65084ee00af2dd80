"""`qpsolve.minimize_concave`."""

from collections.abc import Callable
from math import nan
from typing import Any

from numpy.typing import ArrayLike

from qpsolve.methods.concave.function import ConcaveFunction
from qpsolve.methods.concave.method import tangent_problem
from qpsolve.problem import Problem
from qpsolve.result import Result, WorkingSet
from qpsolve.solver import checked_arguments, solve
from sparsela.hints import Array


def minimize_concave(
    fun: Callable[[Array], float],
    gradient: Callable[[Array], ArrayLike],
    problem: Problem,
    *,
    start: Result | WorkingSet | ArrayLike | None = None,
    **options: Any,
) -> Result:
    """Find a local minimum of a differentiable concave function, at a vertex of the problem's rows and bounds.

    `fun` takes the place of the problem's own objective. It and `gradient` are called only at feasible points. `start`
    and the options, `multistart` among them, are those of `solve`. The multipliers satisfy gradient(x) + A'y + z = 0.
    The objective is NaN if the solve ends at a point that is not feasible.
    """
    function = ConcaveFunction(fun, gradient)
    problem, _ = checked_arguments(problem, "concave", options)
    if problem.maximize:
        raise ValueError("minimize_concave only minimizes, but the problem has maximize=True")
    options.pop("infinite_bound", None)  # which has now been applied
    result = solve(tangent_problem(function, problem), method="concave", start=start, **options)
    result.objective = nan if result.infeasibilities else function.value_at(result.x)
    return result
