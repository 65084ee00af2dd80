cimport cython

from qpsolve.engines.kkt cimport Kkt
from sparsela.memory cimport Arena

cdef enum:
    KEPT_DIRECTIONS = 8


@cython.final
cdef class Refinement:
    cdef Kkt kkt
    cdef int size
    # The system is (K + diagonal) u = b in the equations and unknowns whose weight is not 0. Others keep their values.
    cdef const double* diagonal  # or NULL
    cdef double* weight  # of each residual

    cdef double* residual  # weighted
    cdef double* direction[KEPT_DIRECTIONS]
    cdef double* image[KEPT_DIRECTIONS]  # of each direction, weighted; orthonormal
    cdef Arena memory

    cdef double improve(self, const double* b, double* u, double target, int most_steps) except -1 nogil
    cdef double measure(self, const double* b, const double* u) except -1 nogil
    cdef bint extend(self, int k) except -1 nogil
    cdef int apply(self, const double* u, double* product) except -1 nogil
