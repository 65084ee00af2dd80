# Matrices are column-major, each followed by its leading dimension. Options are BLAS's letters: b"N", b"T", b"L", …
# Any dimension may be 0.

cdef void gemm(
    char trans_a, char trans_b, int m, int n, int k,
    double alpha, const double* A, int lda, const double* B, int ldb, double beta, double* C, int ldc,
) noexcept nogil
cdef void syrk(
    char triangle, char trans, int n, int k, double alpha, const double* A, int lda, double beta, double* C, int ldc,
) noexcept nogil
cdef void trsm(
    char side, char triangle, char trans, char diagonal, int m, int n, const double* A, int lda, double* B, int ldb,
) noexcept nogil
cdef void gemv(
    char trans, int m, int n, double alpha, const double* A, int lda, const double* x, double beta, double* y,
) noexcept nogil
cdef void trsv(char triangle, char trans, char diagonal, int n, const double* A, int lda, double* x) noexcept nogil

# These return LAPACK's `info`. Pivots are zero-based.
cdef int potrf(char triangle, int n, double* A, int lda) noexcept nogil
cdef int getrf(int m, int n, double* A, int lda, int* pivots) noexcept nogil
# Cholesky with diagonal pivoting, until no pivot exceeds `negligible`. Returns the rank. `work` holds 2n.
cdef int pstrf(char triangle, int n, double* A, int lda, int* order, double negligible, double* work) noexcept nogil
