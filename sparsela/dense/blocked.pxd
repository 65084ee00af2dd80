# Like their namesakes in blas.pxd, but with polls of the Watch. After an exception the matrix has no meaning.

from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef enum:
    PIECE = 2_000_000_000  # the flops between two polls: a twentieth of a second, on one core
    NARROWEST_SLAB = 64


# The lower triangle of C gains alpha AA', where A is n by k.
cdef int syrk(int n, int k, double alpha, const double* A, int lda, double* C, int ldc, Watch watch) except -1 nogil
cdef int getrf(int m, int n, double* A, int lda, int* pivots, Watch watch) except -1 nogil  # without `info`
# Of the lower triangle.
cdef int pstrf(int n, double* A, int lda, int* order, double negligible, double* work, Watch watch) except -1 nogil

cdef int geqrf(int m, int n, double* A, int lda, double* tau, Arena memory, Watch watch) except -1 nogil
cdef int geqp3(int m, int n, double* A, int lda, int* order, double* tau, Arena memory, Watch watch) except -1 nogil
cdef int tzrzf(int m, int n, double* A, int lda, double* tau, Arena memory, Watch watch) except -1 nogil
cdef int orgqr(int m, int n, int k, double* A, int lda, const double* tau, Arena memory, Watch watch) except -1 nogil


cdef inline int slab_width(double flops_per_column, int columns) noexcept nogil:
    """How many of the columns to take between two polls."""
    return <int>min(max(PIECE / (flops_per_column + 1), NARROWEST_SLAB), columns)
