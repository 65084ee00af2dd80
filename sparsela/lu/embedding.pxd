cimport cython

from sparsela.csc cimport Csc
from sparsela.lu.kernel cimport LUKernel
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector

cdef enum:
    NOWHERE = -1


cdef struct Row:
    int number  # in the kernel
    int slack  # the position of its column of the identity, or NOWHERE
    double scale  # a power of two, by which the kernel's row is the matrix's


@cython.final
cdef class Embedding:
    # The kernel holds a square, nonsingular basis: independent columns of the matrix, and slacks in as many rows as
    # those leave over. The other columns lie in the span of the independent ones, and are not in the kernel.
    # A deleted row stays in the kernel with its slack, which cuts it off from the rest.
    cdef Arena memory
    cdef public Csc matrix
    cdef LUKernel kernel
    cdef readonly int rank
    cdef public bint is_spoiled  # by an update that was begun and not completed; only `matrix` is then of use
    cdef readonly bint is_modified
    cdef bint has_lost_accuracy

    cdef int rows
    cdef int columns
    cdef Row* row
    cdef int* position  # by column, or NOWHERE
    cdef double* size  # by position: the largest entry of its column
    cdef SparseVector x  # by position, between the steps of an update
    cdef SparseVector y  # by row

    cdef int reserve(self, int extra) except -1  # for so many more rows, columns and positions
    cdef void solve(self, const double* b, double* x, bint transpose, double unit) noexcept nogil
