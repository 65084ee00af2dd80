cimport cython
from libc.stdint cimport int64_t

from sparsela.cg.operators cimport Operator
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


cdef enum Stop:  # in the order of the public `Reason`
    CONVERGED
    NEGATIVE_CURVATURE  # or none to speak of
    TRUST_RADIUS
    ITERATION_LIMIT
    INDEFINITE_PRECONDITIONER
    OVERFLOWED


@cython.final
cdef class ConjugateGradients:
    # ConjugateGradients(capacity) minimizes x'Ax/2 - b'x from x = 0, for any operator up to that size.

    # Settings, which stand until they are changed.
    cdef public double rtol  # converged once |b - Ax| <= max(rtol |b|, atol)
    cdef public double atol
    cdef public int64_t max_iterations
    cdef public double radius  # bounds the Euclidean norm of x; may be infinite
    cdef public double flatness  # a curvature of at most this times the greatest one met so far counts as none

    # What the latest solve found.
    cdef readonly int64_t iterations  # products with A
    cdef readonly double residual_norm
    cdef readonly double decrease  # b'x - x'Ax/2
    cdef readonly double curvature  # after NEGATIVE_CURVATURE, d'Ad
    cdef double* direction  # after NEGATIVE_CURVATURE, a unit vector d along which the last inner iterate descends

    cdef readonly int capacity
    cdef double scale  # of b. The vectors here are divided by it, so that their squares stay in range.
    cdef double* residual
    cdef double* product  # A times the direction, and then the preconditioner times the residual
    cdef Arena memory

    cdef int reserve(self, int capacity) except -1 nogil
    # Returns a Stop. The preconditioner approximates the inverse of A, or is None. The size is A's, and nothing
    # is allocated unless it passes the capacity. Whatever ends the solve, x holds the latest iterate; b may be x.
    cdef int solve(self, Operator A, Operator preconditioner, const double* b, double* x, Watch watch) except -1 nogil
