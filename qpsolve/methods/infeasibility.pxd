cimport cython

from qpsolve.engines.basis cimport Basis
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


@cython.final
cdef class Infeasibility:
    cdef Basis basis
    cdef int count
    cdef double total
    cdef double* gradient  # -1 below a lower bound, 1 above an upper one, else 0
    cdef double* violation
    cdef SparseVector change  # of the gradient, by the last `follow`
    cdef Arena memory

    cdef double recount(self, double tolerance) noexcept nogil
    cdef void follow(self, SparseVector p, double tolerance) noexcept nogil
    cdef void forgive(self) noexcept nogil
