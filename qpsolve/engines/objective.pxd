cimport cython

from qpsolve.engines.hessian cimport Hessian
from qpsolve.prepare.model cimport Model
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


@cython.final
cdef class Objective:
    cdef Model model
    cdef Hessian H
    cdef double rank_tolerance
    cdef Arena memory

    # At the current point.
    cdef double value
    cdef double* gradient
    cdef double term_size  # of the largest term in the gradient, as of the last `evaluate`

    # Along the direction p that was last given to `look_along`.
    cdef double slope
    cdef double curvature  # p'Hp
    cdef double flatness  # a curvature up to this is rounding error
    cdef SparseVector bend  # Hp

    cdef int evaluate(self, const double* x) except -1 nogil
    cdef int look_along(self, SparseVector p) except -1 nogil
    cdef double best_step(self) noexcept nogil
    cdef void advance(self, double step) noexcept nogil


cdef inline bint curves_down(Objective objective) noexcept nogil:
    """Along the last direction, by far more than rounding could explain."""
    return objective.curvature < -1e3 * objective.flatness


cdef inline bint exposes_operator(Objective objective) noexcept nogil:
    """Whether the last direction proves that an operator H is not convex, which the test beforehand can miss."""
    return objective.H.is_operator and objective.curvature < -1e6 * objective.flatness
