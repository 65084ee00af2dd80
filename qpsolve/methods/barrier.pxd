cimport cython

from qpsolve.engines.kkt cimport Kkt
from qpsolve.engines.refinement cimport Refinement
from qpsolve.prepare.model cimport Model
from sparsela.memory cimport Arena


cdef struct Point:
    # An iterate or a direction.
    double* u  # x, followed by the rows' multipliers
    double* v  # x, followed by the slacks
    double* t  # by side: the distance from it,
    double* z  # and its multiplier


cdef struct Lengths:
    double primal
    double dual
    int primal_block  # the side that limits the step, or -1
    int dual_block


@cython.final
cdef class Barrier:
    cdef Model model
    cdef Kkt kkt
    cdef Refinement refinement
    cdef int n
    cdef int size

    # A side is a finite bound of a variable or slack that is not fixed: sign (v - bound) = t >= 0.
    cdef int sides
    cdef int* variable
    cdef double* sign
    cdef double* bound

    cdef Point point
    cdef Point direction
    cdef Point trial
    cdef double* stiffness  # by variable
    cdef double* target  # by side: the change that a direction should make to t z
    cdef double* inverse  # of t
    cdef double* rhs
    cdef double* force

    # The residuals, and their largest entries relative to their terms.
    cdef double* row_residual
    cdef double* side_residual
    cdef double* dual_residual
    cdef double primal_error
    cdef double dual_error
    cdef double gap_error
    cdef double primal_size
    cdef double dual_size
    cdef double mu
    cdef double objective
    cdef Lengths taken
    cdef bint refines
    cdef double regularization

    cdef char* guess  # the states that the last predictor points to
    cdef int changes  # in that guess, from the one before
    cdef Arena memory

    cdef bint start(self) except -1 nogil
    cdef bint start_near(self, const double* u) except -1 nogil
    cdef void reduced_gradient(self, double* d) noexcept nogil
    cdef bint predict(self) except -1 nogil
    cdef int correct(self) except -1 nogil
    cdef double error(self) noexcept nogil

    cdef int evaluate(self) except -1 nogil
    cdef int solve(self, Point d) except -1 nogil
    cdef int refine(self, double* u) except -1 nogil
    cdef Lengths longest(self, Point d) noexcept nogil
    cdef void update_guess(self) noexcept nogil
    cdef bint recenter(self, Lengths* lengths, double goal) except -1 nogil
    cdef int advance(self, Lengths lengths) except -1 nogil
    cdef void adapt_regularization(self) noexcept nogil
    cdef double mean_product(self, Lengths lengths) noexcept nogil
