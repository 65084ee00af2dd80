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
from qpsolve.nonconvex.face import Curvature, Face, hessian_times, row_squares
from qpsolve.nonconvex.region import search_box
from qpsolve.prepare.convexity import Examiner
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
LARGE = 1000  # variables, from which on the point is refined; and degrees of freedom, from which on a face is wide
FINAL_PENALTY = 20
PATIENCE = 8  # stages, in which the error must halve
ACCURATE, CONVERGED = 1e-12, 1e-14  # errors, in widths
MOST_FINAL_STAGES, MOST_JUMPS = 100, 4


class Pace(NamedTuple):
    steps: int  # in a stage
    momentum: float


BOX_PACE, ROW_PACE, FINAL_PACE = Pace(8, 0.8), Pace(25, 0.9), Pace(80, 0.96)


class Opening:
    def __init__(self, problem: Problem, watch: Watch) -> None:
        self.problem, self.examiner = problem, Examiner(watch)
        self.corner, self.width = search_box(problem, self.examiner)
        self.examiner.poll()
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
        return Descent(self.problem, anchor, self.metric, self.row_weight, self.examiner.watch)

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
        return Start(x, self.states(x, y))

    def advance(self, descent: Descent, pace: Pace, pull: float, penalty: float) -> float:
        """One stage. Returns the worst violation of a row, in widths."""
        length = 1 / (self.radius * (1.1 * (1 + penalty * self.row_radius) + pull))
        return descent.advance(pace.steps, self.radius * pull, self.radius * penalty, length, pace.momentum) / self.unit

    def refined(self, descent: Descent) -> tuple[Array, Array]:
        """With many degrees of freedom, the method's Newton steps by CG cost more than all of the opening.

        So go on while the steps converge, and where they stall on a wide face, jump to its minimum.
        """
        problem = self.problem
        x, y, error = self.until_stalled(descent)
        for _ in range(MOST_JUMPS):
            states = self.states(x, y)
            if error <= ACCURATE or not self.is_wide(states):
                break
            activities = np.where(states[len(x) :] == State.AT_LOWER, problem.row_lower, problem.row_upper)
            face = Face(Curvature(problem, self.examiner), states <= State.AT_UPPER)
            if (minimum := face.minimum(x, activities)) is None:
                break
            descent.move_to(np.clip(minimum[0], problem.lower, problem.upper), minimum[1])
            x, y, error = self.until_stalled(descent)
        return x, y

    def until_stalled(self, descent: Descent) -> tuple[Array, Array, float]:
        """x, y and their error, after as many stages as keep halving it or, on a wide face, changing the face."""
        x, y, error = descent.x.copy(), descent.y.copy(), np.inf
        states, goal, idle = self.states(x, y), np.inf, 0
        for _ in range(MOST_FINAL_STAGES):
            violation = self.advance(descent, FINAL_PACE, 0, FINAL_PENALTY)
            move = (abs(descent.x - x) / self.width).max()
            if not (violation <= NEARLY_FEASIBLE and move < RUNAWAY):
                break
            x, y, error = descent.x.copy(), descent.y.copy(), violation + move
            earlier, states = states, self.states(x, y)
            if error < goal or (self.is_wide(states) and (states != earlier).any()):
                goal, idle = error / 2, 0
            else:
                idle += 1
            if idle == PATIENCE or error <= CONVERGED:
                break
        return x, y, error

    def states(self, x: Array, y: Array) -> NDArray[np.int8]:
        problem = self.problem
        at_lower = np.concatenate([x == problem.lower, (y < 0) | (problem.row_lower == problem.row_upper)])
        at_upper = np.concatenate([x == problem.upper, y > 0])
        between = np.repeat([State.SUPERBASIC, State.BASIC], [len(x), len(y)])
        return np.where(at_lower, State.AT_LOWER, np.where(at_upper, State.AT_UPPER, between)).astype(np.int8)

    def is_wide(self, states: NDArray[np.int8]) -> bool:
        return bool(self.problem.shape[1] - np.count_nonzero(states <= State.AT_UPPER) >= LARGE)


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
