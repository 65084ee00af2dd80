"""The line search, on Han's merit function  f + Σ weight × violation,  with Powell's rule for the weights.

Near a solution the curvature of the constraints can spoil a full step that is in fact good (the Maratos effect). The
search then bends its path by a second-order correction, which the subproblem supplies.
"""

from collections.abc import Callable

import numpy as np

from qpsolve.nonlinear.program import Point, Program, Trial
from qpsolve.nonlinear.subproblem import Step
from sparsela.hints import Array

SUFFICIENT = 0.1  # the share of the predicted fall that a step must achieve
SHORTEST_CUT = 0.1
MOST_TRIALS = 20
STALE = 1e4  # times its multiplier: a weight left over above this only magnifies the row's rounding errors
MOST_IDLE = 3  # steps in a row whose gain is lost in rounding; the gradient may still be falling through them

Corrector = Callable[[Array, Array], Array | None]


class LineSearch:
    def __init__(self, program: Program, caution: float = 1) -> None:
        """The weights are at least `caution` times the multipliers."""
        self.program, self.caution = program, caution
        self.weights = np.zeros(len(program.row_lower))
        self.idle = 0
        self.last_fall = self.least_fall = np.inf  # as predicted

    def weigh(self, point: Point, step: Step, sufficient: Array) -> float:
        """Set the weights, and return a bound on the merit function's slope along the step.

        The subproblem's own multipliers are `sufficient` to make that negative. The step's true ones may be far less,
        and then allow longer steps, so they are tried first.
        """
        gains = point.violation - abs(self.program.excess(point.c + point.J @ step.d))
        last, least, most = self.weights, abs(step.y), np.maximum(abs(step.y), abs(sufficient))
        last = np.where(least > 0, np.minimum(last, STALE * most), last)
        for sizes in self.caution * np.array([least, np.minimum(3 * least, most), most]):
            self.weights = np.minimum(np.maximum(sizes, (sizes + last) / 2), step.prices)
            if point.g @ step.d <= (1 - SUFFICIENT) * (self.weights @ gains):
                break
        return float(point.g @ step.d - self.weights @ gains)

    def along(
        self, point: Point, step: Step, slope: float, length: float, correct: Corrector
    ) -> tuple[Point, float] | None:
        """A better point, and the share of the step that leads there. `length` is the share to try first."""
        noise = self.program.rounding(point, self.weights)
        start, bend = self.merit(point), None
        for _ in range(MOST_TRIALS if slope <= noise and self.idle < MOST_IDLE else 0):
            x = self.program.moved(point.x, length * step.d if bend is None else length * (step.d + length * bend))
            if np.array_equal(x, point.x):
                break
            trial = self.program.evaluate(x)
            rise = self.merit(trial) - start
            if rise <= SUFFICIENT * length * slope + noise:
                if (reached := self.program.differentiate(trial)) is not None:
                    self.note_progress(step, -slope, rise < -noise)
                    return reached, length
                rise = np.inf
            elif length == 1 and bend is None and self.if_corrected(point, step, trial) <= start + SUFFICIENT * slope:
                bend = correct(step.d, trial.c)
                if bend is not None:
                    continue
            if -slope * length <= noise:
                break
            length *= max(SHORTEST_CUT, -slope * length / (2 * (rise - slope * length)))  # the least of a parabola
        self.idle = 0
        return None

    def note_progress(self, step: Step, fall: float, is_visible: bool) -> None:
        """A gain lost in rounding is progress if the steps converge, or grow because the metric was too large."""
        is_idle = step.is_elastic or self.least_fall / 2 <= fall <= 2 * self.last_fall
        self.idle = 0 if is_visible else self.idle + is_idle
        self.last_fall, self.least_fall = fall, fall if is_visible else min(fall, self.least_fall)

    @np.errstate(over="ignore", invalid="ignore")
    def merit(self, trial: Trial) -> float:
        value = float(trial.f + self.weights @ trial.violation)
        return value if np.isfinite(value) else np.inf

    @np.errstate(over="ignore", invalid="ignore")
    def if_corrected(self, point: Point, step: Step, trial: Trial) -> float:
        """The merit to first order, were the constraints brought back to the values of their linearization."""
        linear = point.c + point.J @ step.d
        return float(trial.f + step.y @ (trial.c - linear) + self.weights @ abs(self.program.excess(linear)))
