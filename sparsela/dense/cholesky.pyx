"""The Cholesky factor of a dense matrix, and its inverse: by vector kernels while small, and else by blocks."""

from libc.math cimport sqrt
from libc.string cimport memset

from sparsela.dense.blas cimport gemm, potrf, trsm
from sparsela.dense.panel cimport Panel, whole_lines
from sparsela.dense.simd cimport subtract_combination
from sparsela.watch cimport Watch

cdef enum:
    BLOCK = 96
    STRIP = 16  # of vectors whose zeros begin at about the same entry


cdef bint factorize_definite(Panel U, double* work, Watch watch) except -1 nogil:
    cdef int first = 0, width, n = U.count, stride = U.stride
    cdef double* above
    cdef double* corner
    if n <= BLOCK:
        return factorize_by_rows(U, work)
    while first < n:  # to LAPACK, U is a lower triangle
        watch.poll()
        width, above, corner = min(BLOCK, n - first), U.vector[0] + first, U.vector[first] + first
        gemm(b"N", b"T", n - first, width, first, -1, above, stride, above, stride, 1, corner, stride)
        if potrf(b"L", width, corner, stride) != 0:
            return False
        trsm(b"R", b"L", b"T", b"N", n - first - width, width, corner, stride, corner + width, stride)
        first += width
    return True


cdef bint factorize_by_rows(Panel U, double* column) noexcept nogil:
    """Each row is worked on between multiples of four, so that the kernel has no scalar tail."""
    cdef double** rows = U.vector
    cdef double* row
    cdef Py_ssize_t i, k, first, end = (U.count + 3) & -4
    cdef double factor
    for k in range(U.count):
        row, first = rows[k], k & -4
        for i in range(k):
            column[i] = rows[i][k]
        subtract_combination(first, end, k, rows, column, row)
        if not row[k] > 0:
            return False
        factor = 1 / sqrt(row[k])
        for i in range(first, end):
            row[i] *= factor
    return True


cdef int invert(Panel U, Panel J, double* work, Watch watch) except -1 nogil:
    cdef int k, first = 0, end, n = U.count
    cdef bint is_new = J.capacity == 0
    J.reserve(n, whole_lines(n))
    J.count = J.length = n
    for k in range(n):
        if not is_new:
            memset(J.vector[k], 0, whole_lines(n) * sizeof(double))
        J.vector[k][k] = 1
    if n <= BLOCK:
        invert_by_columns(U, J, work)
        return 0
    while first < n:
        watch.poll()
        end = min(first + BLOCK, n)
        trsm(b"L", b"L", b"T", b"N", end, end - first, U.vector[0], U.stride, J.vector[first], J.stride)
        first = end
    return 0


cdef void invert_by_columns(Panel U, Panel J, double* column) noexcept nogil:
    """From JU = I."""
    cdef Py_ssize_t i, k, end
    cdef double* vector
    cdef double factor
    for k in range(U.count):
        for i in range(k):
            column[i] = U.vector[i][k]
        end = 0
        while end < k:
            i, end = end, min(end + STRIP, k)
            subtract_combination(0, (end + 3) & -4, end - i, J.vector + i, column + i, J.vector[k])
        vector, factor = J.vector[k], 1 / U.vector[k][k]
        for i in range(k + 1):
            vector[i] *= factor
