cimport cython
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.lu.kernel cimport LUKernel
from sparsela.vector cimport SparseVector
from sparsela.watch cimport Watch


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


# The LU factors of A' within a working set: a column for each row whose slack is in that set, over the variables that
# are not. Other rows give empty columns. A nearly dependent row gets no pivot, and a pivot is large in its row of A.
cdef LUKernel factorize_working_rows(Csc rows, const char* state, Watch watch)
