cimport cython
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.ldl.modify cimport Entries
from sparsela.memory cimport Arena


@cython.final
cdef class KeptRows:
    # The matrix that a sparse factor stands for, from which come its residuals and its refactorizations.
    # Entries are appended to two pools, and those of deleted rows stay until the pools run out and are rebuilt.
    cdef int count
    cdef int columns
    cdef Entries* row  # in the caller's order, somewhere in `slots`
    cdef Entries* slots
    cdef int64_t slot_capacity
    cdef int* index
    cdef double* value
    cdef int64_t used
    cdef int64_t capacity
    cdef Arena memory

    cdef int reserve(self, int64_t rows, int64_t entries) except -1 nogil  # so many more of each; moves the rows
    cdef void insert(self, int k, Entries row) noexcept nogil  # into reserved room
    cdef void delete(self, int k) noexcept nogil
    cdef Csc transposed(self, int skipped)  # a copy, with the rows as its columns, less the one skipped (or -1)

    # With B = A diag(scale), where NULL stands for ones.
    cdef void multiply(self, const double* scale, const double* x, double* y) noexcept nogil  # y = Bx
    cdef void multiply_transposed(self, const double* scale, const double* x, double* y) noexcept nogil  # y = B'x
