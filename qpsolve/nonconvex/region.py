"""Where the feasible points lie, roughly."""

import numpy as np

from qpsolve.prepare.convexity import Examiner
from qpsolve.problem import Problem
from sparsela.hints import Array

PASSES = 2
FAR = 1e4  # times the typical width: a bound this far away says nothing about the solution


def implied_bounds(problem: Problem, examiner: Examiner) -> tuple[Array, Array]:
    """The variables' bounds, tightened by what each row implies on its own."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    if problem.shape[0] == 0:
        return lower, upper
    A = problem.A.tocoo()
    for _ in range(PASSES):
        for entries, limit in (A.data, problem.row_upper), (-A.data, -problem.row_lower):
            examiner.poll()
            least = entries * np.where(entries > 0, lower[A.col], upper[A.col])
            is_infinite = np.isinf(least)
            least[is_infinite] = 0
            others = np.bincount(A.row, least)[A.row] - least
            others[np.bincount(A.row, is_infinite)[A.row] > is_infinite] = -np.inf
            bound = (limit[A.row] - others) / entries
            np.minimum.at(upper, A.col[entries > 0], bound[entries > 0])
            np.maximum.at(lower, A.col[entries < 0], bound[entries < 0])
    # Rounding may cross them, and so may an infeasible problem.
    lower = np.minimum(lower, problem.upper)
    return lower, np.maximum(upper, lower)


def search_box(problem: Problem, examiner: Examiner) -> tuple[Array, Array]:
    """The lower corner and the positive widths of a finite box, to take starts from.

    A variable with no useful bound on one side or both gets the typical width, near 0.
    """
    lower, upper = implied_bounds(problem, examiner)
    width = upper - lower
    is_room = width > 1e-9 * np.minimum(abs(lower), abs(upper))
    known = width[is_room & np.isfinite(width)]
    nearest = np.clip(0, lower, upper)
    typical = np.sort(known)[(len(known) - 1) // 2] if len(known) else 2 * abs(nearest).max(initial=1)
    is_useful = is_room & (width <= FAR * typical)
    corner = np.maximum(np.minimum(nearest - typical / 2, upper - typical), lower)
    return np.where(is_useful, lower, corner), np.where(is_useful, width, typical)
