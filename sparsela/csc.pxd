cimport cython
from libc.math cimport fma
from libc.stdint cimport int64_t

from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, accumulate


@cython.final
cdef class Csc:
    # Column j is index[start[j]:start[j + 1]] and the same slice of value. From `as_csc` and `transpose`,
    # each column's indices ascend and the values are finite; zeros may be stored.
    cdef readonly int rows
    cdef readonly int columns
    cdef int64_t* start
    cdef int* index
    cdef double* value
    cdef Arena memory
    cdef object borrowed  # the caller's arrays that `index` and `value` point into, never to be written; or None

    cdef void add_product(self, double alpha, const double* x, double* y) noexcept nogil  # y += alpha A x
    cdef void add_transposed_product(self, double alpha, const double* x, double* y) noexcept nogil  # y += alpha A'x
    cdef void add_sparse_product(self, SparseVector x, SparseVector y) noexcept nogil  # y += A x
    cpdef Csc transpose(self)
    cpdef Csc copy(self)


cdef Csc new_csc(int rows, int columns, int64_t capacity)  # all zero, for the caller to fill
cpdef Csc as_csc(object matrix, str name)  # checks any matrix that a caller passed as the argument `name`


cdef inline int64_t nonzeros(Csc A) noexcept nogil:
    return A.start[A.columns]


cdef inline int column_length(Csc A, int j) noexcept nogil:
    return <int>(A.start[j + 1] - A.start[j])


cdef inline double column_dot(Csc A, int j, const double* x) noexcept nogil:
    cdef int64_t p
    cdef double total = 0
    for p in range(A.start[j], A.start[j + 1]):
        total += A.value[p] * x[A.index[p]]
    return total


cdef inline double precise_dot(Csc A, int j, const double* x, double total) noexcept nogil:
    """total + a_j'x as if in twice the precision, by adding up the rounding errors (Ogita, Rump and Oishi, 2005)."""
    cdef int64_t p
    cdef double term, before, part, error = 0
    for p in range(A.start[j], A.start[j + 1]):
        term = A.value[p] * x[A.index[p]]
        if term != 0:
            before, total = total, total + term
            part = total - before
            error += (before - (total - part)) + (term - part) + fma(A.value[p], x[A.index[p]], -term)
    return total + error


cdef inline void add_column(Csc A, int j, double alpha, SparseVector y) noexcept nogil:
    cdef int64_t p
    for p in range(A.start[j], A.start[j + 1]):
        accumulate(y, A.index[p], alpha * A.value[p])
