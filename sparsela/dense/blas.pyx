"""The only module that calls SciPy's BLAS and LAPACK, and so the only one that knows Fortran's conventions."""

from scipy.linalg.cython_blas cimport dgemm, dgemv, dsyrk, dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dgetrf, dpotrf, dpstrf


cdef void gemm(
    char trans_a, char trans_b, int m, int n, int k,
    double alpha, const double* A, int lda, const double* B, int ldb, double beta, double* C, int ldc,
) noexcept nogil:
    lda, ldb = max(lda, 1), max(ldb, 1)
    if m > 0 and n > 0:
        dgemm(&trans_a, &trans_b, &m, &n, &k, &alpha, <double*>A, &lda, <double*>B, &ldb, &beta, C, &ldc)


cdef void syrk(
    char triangle, char trans, int n, int k, double alpha, const double* A, int lda, double beta, double* C, int ldc,
) noexcept nogil:
    lda = max(lda, 1)
    if n > 0:
        dsyrk(&triangle, &trans, &n, &k, &alpha, <double*>A, &lda, &beta, C, &ldc)


cdef void trsm(
    char side, char triangle, char trans, char diagonal, int m, int n, const double* A, int lda, double* B, int ldb,
) noexcept nogil:
    cdef double one = 1
    if m > 0 and n > 0:
        dtrsm(&side, &triangle, &trans, &diagonal, &m, &n, &one, <double*>A, &lda, B, &ldb)


cdef void gemv(
    char trans, int m, int n, double alpha, const double* A, int lda, const double* x, double beta, double* y,
) noexcept nogil:
    cdef int i, step = 1
    if m > 0 and n > 0:
        dgemv(&trans, &m, &n, &alpha, <double*>A, &lda, <double*>x, &step, &beta, y, &step)
    else:  # where BLAS would leave y alone
        for i in range(m if trans == b"N" else n):
            y[i] = beta * y[i] if beta != 0 else 0


cdef void trsv(char triangle, char trans, char diagonal, int n, const double* A, int lda, double* x) noexcept nogil:
    cdef int step = 1
    if n > 0:
        dtrsv(&triangle, &trans, &diagonal, &n, <double*>A, &lda, x, &step)


cdef int potrf(char triangle, int n, double* A, int lda) noexcept nogil:
    cdef int info = 0
    if n > 0:
        dpotrf(&triangle, &n, A, &lda, &info)
    return info


cdef int getrf(int m, int n, double* A, int lda, int* pivots) noexcept nogil:
    cdef int info = 0
    if m > 0 and n > 0:
        dgetrf(&m, &n, A, &lda, pivots, &info)
    count_from_zero(pivots, min(m, n))
    return info


cdef int pstrf(char triangle, int n, double* A, int lda, int* order, double negligible, double* work) noexcept nogil:
    cdef int k, info = 0, rank = 0
    cdef bint has_pivot = False  # LAPACK does not hold its first pivot to the tolerance
    for k in range(n):
        order[k] = k
        has_pivot |= A[k + <Py_ssize_t>k * lda] > negligible
    if has_pivot:
        dpstrf(&triangle, &n, A, &lda, order, &rank, &negligible, work, &info)
        count_from_zero(order, n)
    return rank


cdef void count_from_zero(int* indices, int count) noexcept nogil:
    cdef int k
    for k in range(count):
        indices[k] -= 1
