cimport cython
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.ldl.modify cimport Entries
from sparsela.lu.kernel cimport LUKernel
from sparsela.vector cimport SparseVector


@cython.final
cdef class Basis:
    # The matrix is pool[:, chosen]. New columns join the pool at its end, and replaced ones stay until it is full.
    cdef int size
    cdef LUKernel kernel
    cdef bint is_current  # whether the kernel holds the matrix
    cdef SparseVector work
    cdef Csc pool
    cdef int used  # columns of the pool
    cdef int64_t capacity  # in entries
    cdef int* chosen
    cdef int* position  # of each column of the pool, if it is chosen

    # As api.pxd describes them.
    cdef int solve_dense(self, double* x, bint transpose) except -1 nogil
    cdef int solve_sparse(self, int count, int* index, double* value, bint transpose) except -1 nogil
    cdef int replace(self, int j, Entries column) except -1 nogil

    # Their steps.
    cdef int append(self, int j, Entries column) except -1 nogil
    cdef void put(self, int place, Entries column) noexcept nogil
    cdef int compact(self, int room) except -1 nogil
    cdef bint factorize(self) except -1 nogil
    cdef int make_current(self) except -1 nogil
    cdef int solve(self, bint transpose) except -1 nogil
