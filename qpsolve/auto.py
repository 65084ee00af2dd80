"""The rules by which `method="auto"` chooses, from the problem that presolve leaves. docs/methods.md repeats them."""

import numpy as np

from qpsolve.problem import Problem
from qpsolve.result import State
from qpsolve.start import Start

TINY = 30  # variables plus rows
SMALL_LP = 5000  # nonzeros in A
SMALL_SUBSPACE = 500  # superbasic variables
PRIMAL_FIRST = ("primal", "interior")


def choose_methods(problem: Problem, start: Start) -> tuple[str, ...]:
    """In the order in which to try them: a later one runs only after a numerical error."""
    m, n = problem.shape
    in_A, in_H = problem._nonzeros()
    if in_H is None:  # an operator has no entries to factorize
        return ("primal",) if n <= SMALL_SUBSPACE else ("truncated-newton",)
    if start.states is not None:  # a start goes on in the engine that can make most of it
        has_basis = np.count_nonzero(start.states == State.BASIC) == m
        is_narrow = np.count_nonzero(start.states == State.SUPERBASIC) <= SMALL_SUBSPACE
        return PRIMAL_FIRST if has_basis and is_narrow else ("interior",)
    if m + n <= TINY or (in_H == 0 and in_A <= SMALL_LP):  # as fast, and it ends with a basis
        return PRIMAL_FIRST
    return ("interior",)
