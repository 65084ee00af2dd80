"""The convention of qpsolvers: minimize  x'Px/2 + q'x  subject to  Gx <= h,  Ax = b  and  lb <= x <= ub."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qpsolve.adapters.scipy_forms import Matrix, as_vector, either, finite_rows, spread, stacked
from qpsolve.problem import INFINITE_BOUND, Problem
from qpsolve.result import Result, WorkingSet
from qpsolve.solver import checked_arguments, solve
from qpsolve.start import usable
from sparsela.arrays import require_finite
from sparsela.hints import Array, DenseOrSparse


def solve_qp(
    P: "DenseOrSparse | None",
    q: ArrayLike,
    G: "DenseOrSparse | None" = None,
    h: ArrayLike | None = None,
    A: "DenseOrSparse | None" = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    solver: str | None = None,
    initvals: ArrayLike | None = None,
    **options: Any,
) -> Array | None:
    """Minimize  x'Px/2 + q'x  subject to  Gx <= h,  Ax = b  and  lb <= x <= ub.

    Returns x, or None if no solution was found. `initvals` is a point to start from, and `options` are those of
    `solve`. `solver` is ignored: it is there so that a call written for `qpsolvers.solve_qp` needs no change.
    """
    result = solved(problem_of(P, q, G, h, A, b, lb, ub), initvals, **options)
    return result.x if result is not None and result.success else None


def solved(problem: Problem | None, initvals: Any, /, start: Any = None, **options: Any) -> Result | None:
    if initvals is not None and start is not None:
        raise TypeError("give either initvals or start, not both")
    if problem is None:
        require_options(**options)
        return None
    if initvals is not None and not isinstance(initvals, Result | WorkingSet):
        initvals = usable(initvals, problem.shape[1], "initvals")
    return solve(problem, start=start if initvals is None else initvals, **options)


def require_options(method: str = "auto", **options: Any) -> None:
    """For a call that ends without a solve, and should not hide a misspelling."""
    checked_arguments(Problem(), method, options)


def problem_of(P: Any, q: Any, G: Any, h: Any, A: Any, b: Any, lb: Any, ub: Any) -> Problem | None:
    """Its rows are those of A, then those of G. None if some bound is void."""
    c = as_vector(q, -1, "q")
    require_finite(c, "q")
    A, b = checked_rows(A, b, len(c), "A", "b")
    G, h = checked_rows(G, h, len(c), "G", "h")
    lower, upper = spread(either(lb, -np.inf), len(c), "lb"), spread(either(ub, np.inf), len(c), "ub")
    for bound, name in (lower, "lb"), (upper, "ub"), (b, "b"), (h, "h"):
        require_finite(np.where(np.isinf(bound), 0, bound), name)
    row_lower, row_upper = np.concatenate([b, np.full(len(h), -np.inf)]), np.concatenate([b, h])
    if is_void(lower, upper) or is_void(row_lower, row_upper):
        with_hessian(P, c)
        return None
    rows = G if len(b) == 0 else A if len(h) == 0 else stacked([A, G])
    return with_hessian(P, c, A=rows, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)


def with_hessian(P: Any, c: Array, **checked: Any) -> Problem:
    """Only P can still be at fault, and a Problem knows it as H."""
    try:
        return Problem(np.atleast_2d(P) if getattr(P, "shape", None) in ((), (1,)) else P, c, **checked)
    except (TypeError, ValueError) as error:
        complaint = str(error).partition("; pass hessian_columns")[0]
        raise type(error)(re.sub(r"\bH\b", "P", complaint)) from None


def is_void(lower: Array, upper: Array) -> bool:
    """Whether some bound cannot hold whatever x is. A Problem refuses that, but other solvers call it infeasible."""
    return bool(np.any((lower > upper) | (lower >= INFINITE_BOUND) | (upper <= -INFINITE_BOUND)))


def checked_rows(matrix: Any, side: Any, n: int, name: str, side_name: str) -> tuple[Matrix, Array]:
    if (matrix is None) != (side is None):
        raise ValueError(f"{name} and {side_name} go together, but {name if matrix is None else side_name} is missing")
    if matrix is None:
        return np.empty((0, n)), np.empty(0)
    rows = finite_rows(matrix, n, name)
    return rows, as_vector(side, rows.shape[0], side_name)
