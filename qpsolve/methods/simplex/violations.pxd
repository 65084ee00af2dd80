cimport cython

from qpsolve.engines.basis cimport Basis
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


@cython.final
cdef class Violations:
    # The arrays are by position in the basis.
    cdef Basis basis
    cdef double tolerance
    cdef double* amount  # by which the variable breaks a bound; 0 if that is within the tolerance, or excused
    cdef int broken  # how many amounts are positive
    cdef double total
    cdef double objective  # at the point, by the model's own cost

    # Every position with an amount is among candidate[:count]. The others drop out when next looked at.
    cdef int* candidate
    cdef int count
    cdef char* is_candidate
    cdef int segments  # 0 for automatic
    cdef int next  # where the next partial search begins
    cdef double effort  # a running mean of the entries that a move touches

    cdef bint is_devex
    cdef double* weight  # the squared length of that row of B^-1, or an estimate
    cdef Arena memory

    cdef void recount(self) noexcept nogil
    cdef void move(self, double step, SparseVector column) noexcept nogil
    cdef void set_nonbasic(self, int j, double value) noexcept nogil
    cdef void note(self, int position) noexcept nogil
    cdef void excuse(self, int position) noexcept nogil

    cdef int choose(self, bint is_textbook) noexcept nogil
    cdef int steepest(self) noexcept nogil
    cdef int first(self) noexcept nogil

    cdef void reset_weights(self) noexcept nogil
    cdef void update_weights(self, int position) noexcept nogil
