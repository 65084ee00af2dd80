"""Linear constraints that contradict each other or the bounds, which no iteration can mend.

A constraint given as a function does not say that it is linear. It is taken to be so if it agrees with its
linearization at two distant points.
"""

import numpy as np

from qpsolve.nonlinear.axes import Mask
from qpsolve.nonlinear.differences import EPSILON
from qpsolve.nonlinear.program import Point, Program
from qpsolve.nonlinear.subproblem import JACOBIAN_ERROR, Subproblems
from sparsela.hints import Array


def is_contradictory(subproblems: Subproblems, allowed: Array) -> bool:
    """At the point of the last subproblem, where each row is `allowed` some violation.

    The multipliers y of the least violation are Farkas's proof: the rows that they combine ask for more than the
    variables can give within their bounds. The errors of differences must not be able to explain that.
    """
    program, point, sizes = subproblems.program, subproblems.model.point, subproblems.model.sizes
    is_linear = linear_rows(program, point, sizes)
    found = subproblems.least_violation(is_linear) if point.violation[is_linear].any() else None
    if found is None:
        return False
    error = np.where(program.is_differenced_row, JACOBIAN_ERROR, 100 * EPSILON) * abs(found.y)
    slopes = np.asarray(point.J.T @ found.y)
    slopes[abs(slopes) <= point.absolute_jacobian.T @ error] = 0
    rows, columns = np.flatnonzero(found.y), np.flatnonzero(slopes)
    asked = found.y[rows] @ (point.c - np.where(found.y > 0, program.row_upper, program.row_lower))[rows]
    given = slopes[columns] @ (point.x - np.where(slopes > 0, program.lower, program.upper))[columns]
    return bool(asked - given > abs(found.y) @ allowed + error @ point.spans(abs(found.d)))


@np.errstate(all="ignore")
def linear_rows(program: Program, point: Point, sizes: Array) -> Mask:
    """A row without any slope may be at the top of a curve, too flat to tell."""
    is_linear = point.spans(sizes) > 0
    for side in (0.5, -0.5) if program.is_curved.any() else ():
        x = program.displaced(point.x, side * sizes)
        miss = abs(program.constraints(x) - point.c - point.J @ (x - point.x))
        is_linear &= miss <= JACOBIAN_ERROR * point.spans(sizes) + np.sqrt(EPSILON) * abs(point.c)
    return np.asarray(is_linear | ~program.is_curved)
