"""The search along the floor of a steep valley, before success is claimed.

Across a valley the gradient changes so fast that a tiny change of x seems to undo any slope, and a metric that has
seen only the walls promises no gain. Neither says anything about the directions in which the gradient has not been
seen to change. One of those is tried by the values of the Lagrangian, over a distance that rounding does not hide.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.sparse.linalg import lsqr

from qpsolve.nonlinear.optimality import NEAREST, Optimality
from qpsolve.nonlinear.program import Point, Trial
from qpsolve.nonlinear.subproblem import Step
from qpsolve.nonlinear.units import row_sizes
from sparsela.hints import Array

STEEP = 1e-5  # the least share of the gradient's greatest change that counts as a wall
LEAST_PART = 1e-6  # of the step, that must be left along the floor
LEAST_MOVE = 3  # times the root of the tolerance, in sizes of a variable


def lower_in_valley(optimality: Optimality, point: Point, step: Step) -> Point | None:
    """The least of a parabola along the floor, unless that is as good as the point itself."""
    program, d = optimality.program, floor_direction(optimality, point, step)
    if d is None:
        return None
    room = np.minimum(program.upper - point.x, point.x - program.lower)
    near, least = NEAREST / np.max(NEAREST * abs(d[d != 0]) / room[d != 0], initial=1), np.sqrt(optimality.tolerance)
    if near < least:
        return None

    def rise(trial: Trial) -> float:
        return float(trial.f - point.f + step.y @ (trial.c - point.c))

    ahead, behind = (rise(program.evaluate(program.moved(point.x, side * d))) for side in (near, -near))
    rounding = program.rounding(point, abs(step.y))
    length = near * (behind - ahead) / (2 * max(ahead + behind, rounding, near * abs(behind - ahead) / 2) or 1)
    if not (abs(length) > LEAST_MOVE * least and abs(behind - ahead) > rounding):
        return None
    while True:
        trial = program.evaluate(program.moved(point.x, length * d))
        is_inside = trial.violation <= optimality.allowed_violation(point)
        if rise(trial) < -rounding and np.all(is_inside | (program.is_curved & (step.y != 0))):
            return program.differentiate(trial)
        if abs(length := length / 4) < near:
            return None


def floor_direction(optimality: Optimality, point: Point, step: Step) -> Array | None:
    """The part of the step that is conjugate to the walls and keeps the active constraints, at the variables' sizes."""
    program, sizes = optimality.program, optimality.units.sizes(point.x)
    free = sizes * ((step.z == 0) & (program.lower < point.x) & (point.x < program.upper))
    d, changes = step.d / sizes * (free > 0), optimality.gradient_changes(point, sizes) * free
    if not d.any():
        return None
    _, strengths, directions = np.linalg.svd(changes, full_matrices=False)
    active = np.flatnonzero((step.y != 0) | (program.row_lower == program.row_upper))
    rows = diags_array(1 / row_sizes(point.J, free)[active]) @ csr_array(point.J)[active] @ diags_array(free)
    normals = vstack([rows, csr_array(directions[strengths > STEEP * strengths[0]])]).T
    d = d / abs(d).max()
    d = (d - normals @ lsqr(normals, d, atol=0, btol=0, conlim=0)[0]) * (free > 0)
    return np.asarray(d * sizes / abs(d).max()) if abs(d).max() > LEAST_PART else None
