"""`sqp`, in the shape of a method of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from qpsolve.adapters.scipy_forms import as_vector, bound_arrays, is_linear, named_constraints
from qpsolve.nonlinear.differences import EPSILON, Differences
from qpsolve.nonlinear.functions import checked_step, objective_of
from qpsolve.nonlinear.iteration import Ending, Iteration
from qpsolve.nonlinear.program import Program, checked_range
from qpsolve.nonlinear.states import callback_state, state_of
from qpsolve.options import FIELDS, check, suggestion
from sparsela.arrays import require_finite

TOLERANCE = 1e-8
MESSAGES = {
    Ending.SOLVED: "The first-order conditions hold",
    Ending.INFEASIBLE: "No step from here lessens the violation: the constraints may be inconsistent",
    Ending.STALLED: "No step gains anything, yet the first-order conditions are unproved: check the derivatives",
    Ending.ITERATION_LIMIT: "The iteration limit was reached",
    Ending.TIME_LIMIT: "The time limit was reached",
    Ending.DIVERGED: "The iterates diverge: the problem may be unbounded",
    Ending.STOPPED: "The callback asked to stop",
}


def sqp(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    *,
    tol: float | None = None,
    ftol: float | None = None,
    maxiter: int | None = 500,
    time_limit: float | None = None,
    disp: bool = False,
    iprint: int = 2,
    eps: ArrayLike | None = None,
    finite_diff_rel_step: ArrayLike | None = None,
    **unknown: Any,
) -> OptimizeResult:
    """Find a local minimum of a smooth function, subject to bounds and smooth constraints, by Powell's SQP method.

    Call it as `scipy.optimize.minimize(..., method=qpsolve.sqp)`, or directly with the same arguments. Missing first
    derivatives are found by differences. With `hess` or `hessp` the subproblems use second derivatives, and stay as
    sparse as those are. docs/sqp.md describes the options and the result.
    """
    named = named_constraints(constraints)
    warn_of_unused(unknown, named)
    tolerance = checked_tolerance("tol", tol) if ftol is None else checked_tolerance("ftol", ftol)
    maxiter = int(maxiter) if isinstance(maxiter, float) and maxiter.is_integer() else maxiter
    limits = (
        checked("maxiter", maxiter, "iteration_limit", np.inf),
        checked("time_limit", time_limit, "time_limit", np.inf),
    )
    x = as_vector(x0, -1, "x0")
    require_finite(x, "x0")
    lower, upper = bound_arrays(() if bounds is None else bounds)
    box = checked_range(lower, upper, "bounds", len(x))
    steps = checked_step(finite_diff_rel_step, len(x), "finite_diff_rel_step"), checked_step(eps, len(x), "eps")
    differences = Differences(*box, *steps)
    objective = objective_of(fun, args if isinstance(args, tuple) else (args,), jac, hess, hessp, differences)
    tell = listener(checked("callback", callback, "callback", None))
    iteration = Iteration(Program(objective, named, differences.within(x)), tolerance, *limits)

    def observe() -> bool:
        if disp and iprint >= 2:
            print_line(iteration)
        try:
            return tell is not None and tell(callback_state(iteration, bounds is not None))
        except StopIteration:
            return True

    ending = iteration.run(observe)
    result = state_of(iteration)
    result.update(success=ending is Ending.SOLVED, status=int(ending), message=MESSAGES[ending])
    if disp and iprint >= 1:
        print(f"{result.message}. Objective {result.fun:.10g}, after {result.nit} iterations and {result.nfev} values.")
    return result


def checked(name: str, value: Any, like: str, default: Any) -> Any:
    """By the rule for that option of `solve`."""
    if value is None:
        return default
    check(name, value, FIELDS[like].metadata["rule"])
    return value


def checked_tolerance(name: str, value: Any) -> float:
    """0 asks for all that rounding allows."""
    return EPSILON if isinstance(value, Real) and value == 0 else float(checked(name, value, "tolerance", TOLERANCE))


def warn_of_unused(unknown: dict[str, Any], constraints: dict[str, Any]) -> None:
    """SciPy asks its methods not to refuse options that they do not know."""
    known = list(inspect.signature(sqp).parameters) if unknown else []
    complaints = [f"sqp ignores the option {name!r}{suggestion(name, known)}" for name in unknown]
    for name, constraint in constraints.items():
        if not is_linear(constraint) and np.any(getattr(constraint, "keep_feasible", False)):
            complaints.append(f"sqp ignores keep_feasible in {name}")
    for complaint in complaints:
        warnings.warn(complaint, OptimizeWarning, stacklevel=3)


def listener(callback: Callable[..., Any] | None) -> Callable[[OptimizeResult], bool] | None:
    """SciPy's three forms as one, which returns whether to stop. Only trust-constr's form can ask for that so."""
    if callback is None:
        return None
    parameters: list[inspect.Parameter] = []
    with suppress(ValueError):  # some built-in functions have no signature
        parameters += inspect.signature(callback).parameters.values()
    required = [each for each in parameters if each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD]

    def tell(state: OptimizeResult) -> bool:
        if len(required) == 2:
            return bool(callback(state.x.copy(), state))
        if [each.name for each in parameters] == ["intermediate_result"]:
            callback(intermediate_result=state)
        else:
            callback(state.x)
        return False

    return tell


def print_line(iteration: Iteration) -> None:
    state = state_of(iteration)
    if state.nit == 1:
        print(f"{'Iteration':>9} {'Values':>7} {'Objective':>18} {'Violation':>10} {'Optimality':>10}")
    print(f"{state.nit:9} {state.nfev:7} {state.fun:18.10e} {state.maxcv:10.2e} {state.optimality:10.2e}")
