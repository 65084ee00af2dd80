# Matrices are column-major, each followed by its leading dimension. Options are BLAS's letters: b"N", b"T", b"L", …
# Any dimension may be 0.

from sparsela.memory cimport Arena

cdef enum:
    REFLECTIONS = 32  # the most that are applied as one block
    MOST_PIVOTS = 2048  # in one call of getrf or pstrf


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

# Householder factorizations. Each allocates its workspace from `memory` for the length of the call.
cdef int geqrf(int m, int n, double* A, int lda, double* tau, Arena memory) except -1 nogil
cdef int geqp3(int m, int n, double* A, int lda, int* order, double* tau, Arena memory) except -1 nogil
cdef int tzrzf(int m, int n, double* A, int lda, double* tau, Arena memory) except -1 nogil
cdef int orgqr(int m, int n, int k, double* A, int lda, const double* tau, Arena memory) except -1 nogil
# Products of a vector with the k reflections, of order m, that geqrf or geqp3 left, and with those of tzrzf.
cdef void apply_q(char trans, int m, int k, double* A, int lda, const double* tau, double* x) noexcept nogil
cdef void apply_z(char trans, int m, int k, double* A, int lda, const double* tau, double* x) noexcept nogil

# Single steps of those factorizations, for blocked.pyx. Each takes up to REFLECTIONS reflections.
# C, which is m by n and has the leading dimension of V, is multiplied by the k that geqrf left in V.
cdef int reflect(
    char trans, int m, int n, int k, const double* V, int lda, const double* tau, double* C, Arena memory
) except -1 nogil
# geqp3 goes on from column `first`, and returns how many of `count` it has made. `work` holds (REFLECTIONS + 4) n, and
# begins with two copies of the columns' norms.
cdef int pivoted_reflections(
    int m, int n, int first, int count, double* A, int lda, int* order, double* tau, double* work
) noexcept nogil
# tzrzf goes on with so many rows from `first`, when all later ones are done.
cdef int eliminate_tail(
    int m, int n, int first, int count, double* A, int lda, double* tau, Arena memory
) except -1 nogil
