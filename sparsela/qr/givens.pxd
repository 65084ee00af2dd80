cimport cython

from sparsela.dense.panel cimport Panel
from sparsela.dense.simd cimport Rotation
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


@cython.final
cdef class Factors:
    # Q and R, with no checks and no memory of A.
    cdef Panel Q  # by columns: as many as it has rows if `is_full`, and otherwise no more than R has columns
    cdef Panel R  # by rows, one for each column of Q
    cdef bint is_full
    cdef Rotation* backward
    cdef Rotation* forward
    cdef double* coordinates  # of a vector in Q's columns
    cdef int capacity  # of those three
    cdef Arena memory
    cdef Watch watch

    # Room for a matrix of that shape, and for any change that does not make it larger.
    cdef int reserve(self, int rows, int columns) except -1 nogil
    cdef int factorize(self, Panel columns) except -1 nogil  # after a failure the old factors stand

    cdef void add_rank_one(self, const double* u, const double* v) noexcept nogil
    cdef void insert_column(self, int k, const double* column) noexcept nogil
    cdef void delete_column(self, int k) noexcept nogil
    cdef void append_row(self, const double* row) noexcept nogil
    cdef void delete_row(self, int k) noexcept nogil  # the last row takes its place
