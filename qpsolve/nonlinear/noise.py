"""How much of a gradient by differences is rounding, and what can be done about it.

A difference with step h is uncertain by eps × |value| / h. Where that is too much, forward differences become central
ones, and then the step grows tenfold at a time. A longer step that changes the result by more than the noise has met
the function's own curves, and is taken back: that variable is settled, its difference being as good as one can be.
A step may also be too long, for a variable that has fallen far below its unit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpsolve.nonlinear.functions import Function
from qpsolve.nonlinear.program import Point, Program
from sparsela.hints import Array

GROWTH = 10
SHORTENING = 0.03  # a step is shortened to less than this share, or not at all
LONGEST_STEP = 0.1  # like the next, as a share of the variable's size
TELLING_STEP = 3e-4  # which shows a slope even in a function that was rounded to single precision on the way


class Term(NamedTuple):
    """What one function, differentiated by differences, adds to the Lagrangian."""

    function: Function
    weights: Array
    values: Array
    gradient: Array
    x: Array

    @property
    def steps(self) -> Array:
        return np.asarray(abs(self.function.differences.offsets(self.x, self.function.jac)[0]))

    @property
    def is_open(self) -> NDArray[np.bool_]:
        """Where a longer step might tell more. The bounds leave no room for one once it spans a third of the range."""
        differences, steps = self.function.differences, self.steps
        return np.asarray(~self.function.is_settled & (steps > 0) & (differences.lower + 3 * steps < differences.upper))

    @property
    def noise(self) -> Array:
        rounding = self.function.differences.epsilon * (abs(self.weights) @ abs(self.values))
        return np.asarray(np.divide(rounding, self.steps, out=np.zeros(len(self.x)), where=self.is_open))

    def gradient_with(self, stretch: Array) -> Array:
        """By other steps. No difference is taken where `stretch` is 0."""
        function, differences = self.function, replace(self.function.differences, stretch=stretch)
        J = differences.jacobian(function.values, self.x, self.values, function.jac, function.pattern)
        return np.asarray(J.T @ self.weights)


def terms_of(program: Program, point: Point, y: Array) -> list[Term]:
    terms = [Term(program.objective, np.ones(1), np.array([point.f]), point.g, point.x)]
    for rows, part in program.parts:
        if isinstance(part, Function) and part.is_differenced and y[rows].any():
            terms.append(Term(part, y[rows], point.c[rows], np.asarray(point.J[rows].T @ y[rows]), point.x))
    return [term for term in terms if term.function.is_differenced]


def noise_of(program: Program, point: Point, y: Array) -> Array:
    """In each entry of the Lagrangian's gradient."""
    noises = [term.noise for term in terms_of(program, point, y)]
    return np.asarray(np.max([np.zeros(len(point.x)), *noises], axis=0))


def sharpen(program: Program, point: Point, y: Array, allowed: Array) -> bool:
    """Improve the differences whose noise is more than allowed. False if there are none, or nothing can be done."""
    has_changed = False
    for term in terms_of(program, point, y):
        shares, is_doubtful = term.steps / term.function.differences.sizes(point.x), term.noise > allowed
        if term.values.any() and not term.gradient.any():
            is_doubtful |= term.is_open & (shares < TELLING_STEP)
        if term.function.jac == "2-point" and is_doubtful.any():
            term.function.jac, has_changed = "3-point", True
        elif (chosen := is_doubtful & (GROWTH * shares <= LONGEST_STEP)).any():
            lengthen(term, chosen)
            has_changed = True
    return has_changed


@np.errstate(all="ignore")
def shorten(program: Program, point: Point, y: Array, allowed: Array, magnitudes: Array) -> bool:
    """Shorten the steps in variables that have fallen far below their units, if the functions curve within them.

    That shows in two short differences that agree with each other, but not with the long one. False if none do.
    """
    has_changed = False
    for term in terms_of(program, point, y):
        old = term.function.differences
        sizes = old.sizes(point.x)
        shares = np.fmax(magnitudes / sizes, 8 * term.noise / allowed)
        chosen = (shares < SHORTENING) & (old.stretch == np.ones(len(sizes))) & (old.absolute_step is None)
        if chosen.any():
            short = term.gradient_with(np.where(chosen, shares, 0))
            error = abs(short - term.gradient)
            chosen &= error > allowed / 2
        if chosen.any():
            chosen &= abs(term.gradient_with(np.where(chosen, 3 * shares, 0)) - short) < error / 4
            term.function.differences = replace(old, typical=np.where(chosen, shares * sizes, old.typical))
            has_changed |= bool(chosen.any())
    return has_changed


def lengthen_short_steps(program: Program, point: Point, y: Array) -> bool:
    """When all else has failed, a function may have noise that its values do not show. False if no step can grow."""
    has_changed = False
    for term in terms_of(program, point, y):
        old, steps = term.function.differences, term.steps
        chosen = term.is_open & (steps < TELLING_STEP * old.sizes(point.x))
        term.function.differences = replace(old, stretch=old.stretch * np.where(chosen, GROWTH, 1))
        has_changed |= bool(np.any(term.steps > steps))
    return has_changed


def lengthen(term: Term, chosen: NDArray[np.bool_]) -> None:
    function, old, steps, noise = term.function, term.function.differences, term.steps, term.noise
    function.differences = replace(old, stretch=old.stretch * np.where(chosen, GROWTH, 1))
    gradient = np.asarray(function.jacobian(term.x, term.values).T @ term.weights)
    was_hidden = (term.gradient == 0) & (steps < TELLING_STEP * old.sizes(term.x))
    agrees = (abs(gradient - term.gradient) <= 2 * noise) | (np.isfinite(gradient) & was_hidden)
    is_better = chosen & agrees & (term.steps > steps)
    function.differences = replace(old, stretch=old.stretch * np.where(is_better, GROWTH, 1))
    function.is_settled |= chosen & ~is_better
