"""The Cholesky factor of a dense matrix, and its inverse: by vector kernels while small, and else by blocks."""

from libc.string cimport memset

from sparsela.dense.blas cimport gemm, potrf, trsm
from sparsela.dense.panel cimport Panel, whole_lines
from sparsela.dense.processor cimport level_in_use
from sparsela.watch cimport Watch


cdef extern from "cholesky.h" nogil:
    enum:
        LARGEST_SMALL
    const int* panel_level
    void factorize_small(int n, double** U, int* rank) noexcept
    void invert_small(int n, double** U, double** J) noexcept

panel_level = level_in_use()

cdef enum:
    BLOCK = 96


cdef bint factorize_definite(Panel U, Watch watch) except -1 nogil:
    cdef int first = 0, width, n = U.count, stride = U.stride
    cdef double* above
    cdef double* corner
    if n <= LARGEST_SMALL:
        factorize_small(n, U.vector, &first)
        return first == n
    while first < n:  # to LAPACK, U is a lower triangle
        watch.poll()
        width, above, corner = min(BLOCK, n - first), U.vector[0] + first, U.vector[first] + first
        gemm(b"N", b"T", n - first, width, first, -1, above, stride, above, stride, 1, corner, stride)
        if potrf(b"L", width, corner, stride) != 0:
            return False
        trsm(b"R", b"L", b"T", b"N", n - first - width, width, corner, stride, corner + width, stride)
        first += width
    return True


cdef int invert(Panel U, Panel J, Watch watch) except -1 nogil:
    cdef int k, first = 0, end, n = U.count
    cdef bint is_new = J.capacity == 0
    J.reserve(n, whole_lines(n))
    J.count = J.length = n
    for k in range(n):
        if not is_new:
            memset(J.vector[k], 0, whole_lines(n) * sizeof(double))
        J.vector[k][k] = 1
    if n <= LARGEST_SMALL:
        invert_small(n, U.vector, J.vector)
        return 0
    while first < n:
        watch.poll()
        end = min(first + BLOCK, n)
        trsm(b"L", b"L", b"T", b"N", end, end - first, U.vector[0], U.stride, J.vector[first], J.stride)
        first = end
    return 0
