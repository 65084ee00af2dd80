cimport cython

from qpsolve.engines.basis cimport Basis
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


@cython.final
cdef class Pricing:
    cdef Basis basis
    cdef double* d  # the reduced gradient; between two `reset`s it is kept only for the variables that can move
    cdef double relative_tolerance
    cdef double tolerance
    cdef bint is_fresh  # d was computed, not updated

    # Every attractive variable is among candidate[:count]. Those that no longer are drop out when next looked at.
    cdef int* candidate
    cdef int count
    cdef char* is_candidate
    cdef int segments  # 0 for automatic
    cdef int next  # where the next partial search begins
    cdef double effort  # a running mean of the entries that an update of d touches

    # weight[j] is the squared length of j's edge, counting only the variables whose `reference` is 1.
    cdef bint is_devex
    cdef double* weight
    cdef char* reference

    cdef SparseVector change
    cdef double* scratch  # all zero between calls
    cdef Arena memory

    cdef void reset(self, const double* gradient, double term_size, bint refine) noexcept nogil
    cdef void reset_weights(self) noexcept nogil
    cdef void shift(self, double factor, SparseVector gradient_change) noexcept nogil
    cdef void exchange(self, int position) noexcept nogil
    cdef void consider(self, int j) noexcept nogil
    cdef int steepest(self) noexcept nogil
    cdef int first(self) noexcept nogil

    cdef void add(self, double factor, SparseVector change) noexcept nogil
    cdef double entering_weight(self) noexcept nogil
    cdef void update_steepest_edge(self, double pivot, double entering_weight) noexcept nogil
    cdef void update_devex(self, double pivot, double entering_weight) noexcept nogil


cdef inline char is_attractive(char state, double d, double tolerance) noexcept nogil:
    """Whether a variable in this state may move the way that its reduced gradient d falls. 0 or 1, without a branch."""
    return ((d < -tolerance) & state) | ((d > tolerance) & (state >> 1))
