cimport cython
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.vector cimport SparseVector


@cython.final
cdef class MovableRows:
    # A by rows. In row i the entries of the variables that pricing cares about come first, up to end[i].
    cdef Csc A
    cdef Csc rows
    cdef int64_t* end

    cdef void sort(self, const char* state) noexcept nogil
    cdef void add(self, int j) noexcept nogil
    cdef void remove(self, int j) noexcept nogil
    cdef int64_t work(self, SparseVector y) noexcept nogil  # the entries that a product with y would touch
    cdef void add_product(self, SparseVector y, SparseVector product) noexcept nogil  # product += N'y
    cdef void scatter_product(self, SparseVector y, double* product) noexcept nogil  # the same, without a pattern
