"""The rules by which `method="auto"` chooses. docs/methods.md repeats them."""

from libc.math cimport INFINITY, fabs

from qpsolve.prepare.convexity cimport COARSELY_ROUNDED, NEARLY_CONVEX
from qpsolve.problem cimport Problem
from sparsela.csc cimport column_length, nonzeros
from sparsela.watch cimport Watch

import numpy as np

from qpsolve.prepare.convexity import has_rank_above
from qpsolve.result import State
from sparsela.limits import has_room

cdef int TINY = 30  # variables plus rows
cdef int SMALL_LP = 5000  # nonzeros in A
cdef int SMALL_SUBSPACE = 500  # superbasic variables
cdef int DUAL_ROWS = 2000, DUAL_COLUMN = 32  # past these, the bases tend to fill in
cdef int FEW_VARIABLES = 60, MANY_VARIABLES = 1000
cdef double DENSE = 0.15  # the share of the entries of H and A that are nonzero
cdef double MOSTLY_HESSIAN = 0.02  # the entries of H, over the square of the number of variables and rows
cdef tuple PRIMAL_FIRST = ("primal", "interior")


cdef bint suits_dense_engine(Problem problem) except -1:
    cdef double n = problem.n, in_H = nonzeros(problem.hessian)
    if in_H < n or n == 0 or problem.maximize or (n > MANY_VARIABLES and not has_room(3 * n * n)):
        return False
    return n <= FEW_VARIABLES or in_H + nonzeros(problem.constraints) >= DENSE * n * (n + problem.m)


cdef bint suits_dual_simplex(Problem problem) noexcept:
    """A sparse LP that needs no phase 1, since no cost points at an infinite bound."""
    cdef int j
    cdef double cost
    if nonzeros(problem.hessian) > 0 or problem.m > DUAL_ROWS:
        return False
    for j in range(problem.n):
        cost = -problem.cost[j] if problem.maximize else problem.cost[j]
        if cost != 0 and fabs(problem.least[j] if cost > 0 else problem.most[j]) == INFINITY:
            return False
        if column_length(problem.constraints, j) > DUAL_COLUMN:
            return False
    return True


cdef bint has_dense_hessian_of_low_rank(Problem problem, Watch watch) except -1:
    """The rank bounds the degrees of freedom, so the primal method's steps cost less than the barrier's factors."""
    cdef double size = problem.n + problem.m
    is_dense = nonzeros(problem.hessian) >= MOSTLY_HESSIAN * size * size
    return is_dense and not has_rank_above(problem, SMALL_SUBSPACE, watch)


cdef bint needs_convexified_start(Problem problem, Watch watch) except -1:
    return problem.convexity == COARSELY_ROUNDED and not has_dense_hessian_of_low_rank(problem, watch)


cdef tuple choose_methods(Problem problem, object start, Watch watch):
    if problem.operator is not None:  # which has no entries to factorize
        return ("primal",) if problem.n <= SMALL_SUBSPACE else ("truncated-newton",)
    if problem.convexity < 0:
        return ("primal",)
    if start.states is not None:  # a start goes on in the engine that can make most of it
        # One from a start file is a few off when rows or columns have gone, and is repaired.
        has_basis = abs(np.count_nonzero(start.states == State.BASIC) - problem.m) <= problem.m // 50
        is_narrow = np.count_nonzero(start.states == State.SUPERBASIC) <= SMALL_SUBSPACE
        return PRIMAL_FIRST if has_basis and is_narrow else ("interior",)
    if problem.convexity == NEARLY_CONVEX and has_dense_hessian_of_low_rank(problem, watch):
        return PRIMAL_FIRST  # the barrier may end at a saddle, in the middle of a wide face
    is_small_lp = nonzeros(problem.hessian) == 0 and nonzeros(problem.constraints) <= SMALL_LP
    if problem.m + problem.n <= TINY or is_small_lp:  # as fast, and it ends with a basis
        return PRIMAL_FIRST
    return ("dual", "interior") if suits_dual_simplex(problem) else ("interior",)
