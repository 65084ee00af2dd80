"""Where the feasible points lie, roughly."""

import numpy as np

from qpsolve.nonconvex.bounds import implied_bounds
from qpsolve.prepare.convexity import Examiner
from qpsolve.problem import Problem
from sparsela.hints import Array

FAR = 1e4  # times the typical width: a bound this far away says nothing about the solution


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
