"""A first point for a problem that is not convex, by graduated nonconvexity.

A pull toward an anchor makes the objective convex. As the pull fades, projected gradient steps follow the minimum, so
the strongest negative curvature acts first, and on all variables at once. That tends to end in a deep local minimum,
with nearly the right working set. The rows are kept by an augmented Lagrangian. Nothing rests on the outcome: it is
only a start, and one that has run away or is far from feasible is dropped.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from qpsolve.nonconvex.descent import Descent
from qpsolve.nonconvex.face import hessian_times, row_squares
from qpsolve.nonconvex.region import search_box
from qpsolve.problem import Problem
from qpsolve.result import State
from qpsolve.start import Start
from sparsela.hints import Array
from sparsela.watch import Watch

JITTER = 1e-3  # of the widths: how far the anchor is from the centre, where symmetry would hold it on a saddle
FADING = 0.7  # the share of the stages over which the pull falls to 0
FIRST_PENALTY, LAST_PENALTY = 3, 100  # like the pull, relative to the spectral radius of H
LEAST_RADIUS = 0.05
LEAST_CHANGE = 0.1  # of the typical one: what a variable is taken to do to the objective over its width
RUNAWAY = 1e6  # widths
NEARLY_FEASIBLE = 0.05  # widths
FEW_STAGES, MANY_STAGES = 30, 120
LARGE = 1000  # variables, from which on the point is refined
FINAL_PENALTY = 20
PATIENCE = 12  # stages, in which the error must halve
CONVERGED = 1e-14


class Pace(NamedTuple):
    steps: int  # in a stage
    momentum: float


BOX_PACE, ROW_PACE, FINAL_PACE = Pace(8, 0.8), Pace(25, 0.9), Pace(80, 0.96)


class Opening:
    def __init__(self, problem: Problem, watch: Watch) -> None:
        self.problem, self.watch = problem, watch
        self.corner, self.width = search_box(problem)
        self.noise = np.random.default_rng(0).uniform(-1, 1, len(self.width))
        self.metric = gradient_sizes(problem, self.width, self.noise) / self.width
        self.unit = float(np.mean(self.width * np.sqrt(self.metric)))  # a typical width, in the metric
        self.row_weight = np.zeros(0)
        if problem.shape[0] > 0:
            squares = row_squares(problem.A, (problem.lower < problem.upper) / self.metric)
            self.row_weight = 1 / np.where(squares > 0, squares, 1)
        probe = self.descent(self.corner)
        self.radius = max(probe.spectral_radius(False, self.noise), LEAST_RADIUS)
        self.row_radius = probe.spectral_radius(True, self.noise)

    def descent(self, anchor: Array) -> Descent:
        return Descent(self.problem, anchor, self.metric, self.row_weight, self.watch)

    def from_centre(self) -> Start | None:
        return self.from_anchor(self.corner + self.width * (0.5 + JITTER * self.noise), 1)

    def from_anchor(self, anchor: Array, first_pull: float) -> Start | None:
        m, n = self.problem.shape
        descent, violation = self.descent(anchor), 0.0
        stages = min(FEW_STAGES + m // 10, MANY_STAGES)
        for stage in range(stages):
            pull = first_pull * max(1 - stage / (FADING * stages), 0)
            penalty = FIRST_PENALTY * (LAST_PENALTY / FIRST_PENALTY) ** (stage / stages)
            violation = self.advance(descent, ROW_PACE if m else BOX_PACE, pull, penalty)
            if not (abs(descent.x - anchor) <= RUNAWAY * self.width).all():
                return None
        if violation > NEARLY_FEASIBLE:
            return None
        x, y = self.refined(descent) if n >= LARGE else (descent.x, descent.y)
        return Start(x, np.concatenate([self.column_states(x), self.row_states(y)]))

    def advance(self, descent: Descent, pace: Pace, pull: float, penalty: float) -> float:
        """One stage. Returns the worst violation of a row, in widths."""
        length = 1 / (self.radius * (1.1 * (1 + penalty * self.row_radius) + pull))
        return descent.advance(pace.steps, self.radius * pull, self.radius * penalty, length, pace.momentum) / self.unit

    def refined(self, descent: Descent) -> tuple[Array, Array]:
        """Go on while the steps converge. With many degrees of freedom they are far cheaper than the method's."""
        best, least, goal, idle = (descent.x.copy(), descent.y.copy()), np.inf, np.inf, 0
        while idle < PATIENCE and least > CONVERGED:
            before = descent.x.copy()
            violation = self.advance(descent, FINAL_PACE, 0, FINAL_PENALTY)
            error = violation + (abs(descent.x - before) / self.width).max()
            if not error < RUNAWAY:
                break
            if error < least:
                best, least = (descent.x.copy(), descent.y.copy()), error
            goal, idle = (error / 2, 0) if error < goal else (goal, idle + 1)
        return best

    def column_states(self, x: Array) -> NDArray[np.int8]:
        at_bounds = [x == self.problem.lower, x == self.problem.upper]
        return np.select(at_bounds, [State.AT_LOWER, State.AT_UPPER], State.SUPERBASIC).astype(np.int8)

    def row_states(self, y: Array) -> NDArray[np.int8]:
        at_bounds = [(y < 0) | (self.problem.row_lower == self.problem.row_upper), y > 0]
        return np.select(at_bounds, [State.AT_LOWER, State.AT_UPPER], State.BASIC).astype(np.int8)


def gradient_sizes(problem: Problem, width: Array, noise: Array) -> Array:
    """How large each entry of the gradient gets over the box. None is taken to be far below the others."""
    H, sizes = problem.H, abs(problem.c)
    if isinstance(H, csc_array):
        sizes = sizes + abs(H) @ width
    elif H is not None:
        sizes = sizes + np.sqrt(np.mean((hessian_times(problem, width * noise) * width) ** 2)) / width
    changes = sizes * width
    typical = np.median(changes[changes > 0]) if changes.any() else 1
    return np.asarray(np.maximum(changes, LEAST_CHANGE * typical) / width)
