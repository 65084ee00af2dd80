"""e04nk itself: `primal` is its method, so only arguments, results and errors need translating."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qpsolve.adapters.nag.arguments import Product, checked_bounds, checked_names, checked_start, constraint_matrix
from qpsolve.adapters.nag.errors import Errno, NagAlgorithmicWarning, NagValueError
from qpsolve.adapters.nag.options import Settings
from qpsolve.log import Log
from qpsolve.options import Options
from qpsolve.prepare.convexity import is_convex
from qpsolve.problem import Problem
from qpsolve.result import Result, State, Status, WorkingSet
from qpsolve.solver import solve
from sparsela.hints import Array
from sparsela.limits import DIMENSION

ERRNO_OF = {
    Status.OPTIMAL: Errno.NONE,
    Status.LOCAL_OPTIMUM: Errno.INDEFINITE,
    Status.UNBOUNDED: Errno.UNBOUNDED,
    Status.INFEASIBLE: Errno.INFEASIBLE,
    Status.ITERATION_LIMIT: Errno.ITERATIONS,
}
WARNINGS = {
    Errno.WEAK: "weak solution: other points are optimal too",
    Errno.UNBOUNDED: "the problem is unbounded",
    Errno.INFEASIBLE: "the problem is infeasible",
}
ERRORS = {
    Errno.ITERATIONS: "the iteration limit was reached",
    Errno.INDEFINITE: "the Hessian is indefinite, or has the wrong sign; qpsolve.solve takes such problems",
    Errno.NUMERICAL: "rounding errors kept the constraints or the optimality conditions from holding",
}


class Solution(NamedTuple):
    ns: int
    xs: Array
    istate: NDArray[np.int64]
    miniz: int
    minz: int
    ninf: int
    sinf: float
    obj: float
    clamda: Array


def qpconvex1_sparse_solve(
    m: int,
    iobj: int,
    ncolh: int,
    a: ArrayLike,
    ha: ArrayLike,
    ka: ArrayLike,
    bl: ArrayLike,
    bu: ArrayLike,
    start: str,
    names: Sequence[str],
    crname: Sequence[str],
    ns: int,
    xs: ArrayLike,
    istate: ArrayLike,
    leniz: int,
    lenz: int,
    comm: dict[str, Any],
    qphx: Callable[..., ArrayLike] | None = None,
    data: object = None,
    io_manager: object = None,
) -> Solution:
    """Minimize  c'x + x'Hx/2  subject to  bl <= (x, Ax) <= bu,  where c is row `iobj` of A.

    A has m rows, and is stored by columns in `a`, `ha` and `ka`, with indices from 1. `qphx(nstate, x)` multiplies the
    first `ncolh` variables by H. `ns`, `leniz` and `lenz` are ignored. docs/nag.md describes the rest.
    """
    settings, product = Settings.of(comm, ncolh != 0, io_manager), None
    try:
        require_whole(m, "m", 1, DIMENSION)
        A = constraint_matrix(m, a, ha, ka)
        n = A.shape[1]
        require_whole(iobj, "iobj", 0, m)
        require_whole(ncolh, "ncolh", 0, n)
        lower, upper = checked_bounds(bl, bu, m, n, iobj, settings.infinite_bound)
        labels = checked_names(names, crname, m, n, iobj)
        product = Product(qphx, ncolh, data) if ncolh else None
        with_rows = partial(
            Problem,
            None if product is None else product.hessian(),
            A[[iobj - 1]] if iobj else np.zeros(n),
            A=A,
            lower=lower[:n],
            upper=upper[:n],
            maximize=settings.maximize,
            hessian_columns=ncolh,
            **labels,
        )
        problem = with_rows(row_lower=lower[n:], row_upper=upper[n:])
        first = checked_start(problem, start, xs, istate)
        is_convex(problem, None)  # noted in the problem, so that the solve and `concluded` share one test
        result = solve_leniently(problem, with_rows, first, settings.options)
    except ValueError as error:
        if product is not None and product.has_raised:
            raise
        raise NagValueError(str(error)) from None
    if settings.prints_solution:
        log = Log(problem, Options.of(settings.options))
        log.write("\n".join(log.report(result)))
    return concluded(problem, result, iobj, product)


def require_whole(value: Any, name: str, least: int, most: int) -> None:
    if not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} is {value}, but must be from {least} to {most}")


def solve_leniently(
    problem: Problem, with_rows: Callable[..., Problem], start: WorkingSet | Array, options: dict[str, Any]
) -> Result:
    """e04nk calls a point feasible if it is so within the feasibility tolerance, though no point be so exactly."""
    result = solve(problem, method="primal", start=start, **options)
    excess = result.row_activity - np.clip(result.row_activity, problem.row_lower, problem.row_upper)
    is_near = abs(excess).max() <= options["feasibility_tolerance"]
    if is_near and result.status in (Status.INFEASIBLE, Status.NUMERICAL_ERROR):
        eased = with_rows(row_lower=problem.row_lower + excess, row_upper=problem.row_upper + excess)
        return solve(eased, method="primal", start=result, **options)
    return result


def concluded(problem: Problem, result: Result, iobj: int, product: Product | None) -> Solution:
    solution = solution_of(problem, result, iobj, is_linear=product is None)
    errno = ERRNO_OF.get(result.status, Errno.NUMERICAL) if is_convex(problem, None) else Errno.INDEFINITE
    if errno is Errno.NONE and result.unique is False and (iobj or product):
        errno = Errno.WEAK
    if product is not None:
        product.finish(result.x, errno)
    if errno in ERRORS:
        raise NagValueError(ERRORS[errno], errno, solution)
    if errno in WARNINGS:
        warnings.warn(NagAlgorithmicWarning(WARNINGS[errno], errno, solution), stacklevel=3)
    return solution


def solution_of(problem: Problem, result: Result, iobj: int, is_linear: bool) -> Solution:
    istate = np.concatenate([result.working_set.columns, result.working_set.rows]).astype(np.int64)
    if is_linear:  # e04nk then has no superbasics, and calls a variable nonbasic though it rests between its bounds
        istate[istate == State.SUPERBASIC] = State.AT_LOWER
    clamda = 0.0 - np.concatenate([result.z, result.y])
    if iobj:  # with this, the reduced costs are Hx - A'π over all rows of A
        clamda[problem.shape[1] + iobj - 1] = -1
    return Solution(
        ns=int(np.count_nonzero(istate == State.SUPERBASIC)),
        xs=np.concatenate([result.x, result.row_activity]),
        istate=istate,
        miniz=1,
        minz=1,
        ninf=result.infeasibilities,
        sinf=result.infeasibility_sum,
        obj=float(problem.c @ result.x) if result.infeasibilities else result.objective,
        clamda=clamda,
    )
