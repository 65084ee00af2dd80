"""What shows that a start was far too large, so that the units which it gave should be found anew.

Such a start is not undone by descent alone. The variable that matters most falls first, the others hardly move,
and the iterates then creep along some valley from far out. Shrinking all variables alike needs no units.
"""

import numpy as np

from qpsolve.nonlinear.optimality import NEAREST, Optimality
from qpsolve.nonlinear.program import Point, Trial
from qpsolve.nonlinear.subproblem import Step

SHARES = 10.0 ** -np.arange(1, 11)  # of x
REMAINDER = 1e-3  # of the fall of f so far: with a greater gain the start was not far, but by another minimum
MOST_OF_GAIN = 0.99
STEADY = 0.1  # the share of its value by which a variable may still move, if it does not tend to 0


@np.errstate(all="ignore")
def has_outlived_units(optimality: Optimality, point: Point, step: Step) -> bool:
    """Whether a variable rests far below the unit of its differences, at a value that matters to the Lagrangian."""
    program, x = optimality.program, point.x
    is_free = (step.z == 0) & (program.lower < x) & (x < program.upper)
    has_fallen = is_free & (abs(step.d) < STEADY * abs(x)) & (abs(x) < NEAREST * optimality.units.variables)
    if not (program.is_differenced and has_fallen.any()):
        return False
    halved = program.evaluate(program.moved(x, -x / 2 * has_fallen))
    change = halved.f - point.f + step.y @ (halved.c - point.c)
    return not abs(change) <= optimality.tolerance * abs(point.f) + program.rounding(point, abs(step.y))


@np.errstate(all="ignore")
def shrunk(optimality: Optimality, point: Point) -> Point | None:
    """If f is lower next to 0, the largest share of x that gains about as much. No violation may grow."""
    program = optimality.program
    allowed = np.maximum(point.violation, optimality.allowed_violation(point, 0))

    def at(share: float) -> Trial | None:
        x = np.clip(share * point.x, program.lower, program.upper)
        c = program.constraints(x)
        return program.trial(x, c) if np.all(abs(program.excess(c)) <= allowed) else None

    least = at(SHARES[-1])
    gain = 0.0 if least is None else point.f - least.f
    if not program.rounding(point, 0 * point.c) < gain < REMAINDER * (program.start.f - point.f):
        return None
    trials = (trial for trial in map(at, SHARES) if trial is not None and point.f - trial.f >= MOST_OF_GAIN * gain)
    return next(map(program.differentiate, trials), None)
