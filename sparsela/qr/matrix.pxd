cimport cython

from sparsela.dense.panel cimport Panel
from sparsela.memory cimport Arena


@cython.final
cdef class KeptMatrix:
    # The matrix that a dense factor stands for, from which it can be refactorized. Its rows are stored in any order,
    # and Q's in the same, so that inserting or deleting one moves no more than one other.
    cdef Panel columns  # without the pending changes
    cdef int* row_at  # the caller's index of each stored row
    cdef double* norms  # of the columns; upper bounds while changes are pending
    cdef double* peaks  # the greatest that each of those has been since its column was factorized
    cdef Panel pending_u  # changes uv' wait here, to be added several in one pass
    cdef Panel pending_v
    cdef int row_capacity
    cdef int column_capacity
    cdef Arena memory

    cdef int reserve(self, int rows, int columns) except -1 nogil
    cdef void to_stored_order(self, const double* given, double* stored) noexcept nogil
    cdef int place_of(self, int row) noexcept nogil

    # These need their room reserved and their arguments checked. Vectors are in stored order.
    cdef void flush(self) noexcept nogil  # adds the pending changes
    cdef void add_rank_one(self, const double* u, double u_norm, const double* v) noexcept nogil
    cdef void insert_column(self, int k, const double* column) noexcept nogil
    cdef void delete_column(self, int k) noexcept nogil
    cdef void insert_row(self, int k, const double* row) noexcept nogil  # it is stored last
    cdef void delete_row(self, int place) noexcept nogil  # the last stored row takes its place
