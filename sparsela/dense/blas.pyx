"""The only module that calls SciPy's BLAS and LAPACK, and so the only one that knows Fortran's conventions.

Its integers are `blas_int`, which may be wider than ours. So each is copied, and so is each array of pivots.
"""

from blas_integer cimport blas_int  # written by tools/translate.py
from scipy.linalg.cython_blas cimport dgemm, dgemv, dsyrk, dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport (
    dgeqp3,
    dgeqrf,
    dgetrf,
    dlaqps,
    dlarfb,
    dlarft,
    dlarzb,
    dlarzt,
    dlatrz,
    dorgqr,
    dorm2r,
    dormr3,
    dpotrf,
    dpstrf,
    dtzrzf,
)

from sparsela.memory cimport Arena


cdef void gemm(
    char trans_a, char trans_b, int m, int n, int k,
    double alpha, const double* A, int lda, const double* B, int ldb, double beta, double* C, int ldc,
) noexcept nogil:
    cdef blas_int M = m, N = n, K = k, LDA = max(lda, 1), LDB = max(ldb, 1), LDC = ldc
    if m > 0 and n > 0:
        dgemm(&trans_a, &trans_b, &M, &N, &K, &alpha, <double*>A, &LDA, <double*>B, &LDB, &beta, C, &LDC)


cdef void syrk(
    char triangle, char trans, int n, int k, double alpha, const double* A, int lda, double beta, double* C, int ldc,
) noexcept nogil:
    cdef blas_int N = n, K = k, LDA = max(lda, 1), LDC = ldc
    if n > 0:
        dsyrk(&triangle, &trans, &N, &K, &alpha, <double*>A, &LDA, &beta, C, &LDC)


cdef void trsm(
    char side, char triangle, char trans, char diagonal, int m, int n, const double* A, int lda, double* B, int ldb,
) noexcept nogil:
    cdef blas_int M = m, N = n, LDA = lda, LDB = ldb
    cdef double one = 1
    if m > 0 and n > 0:
        dtrsm(&side, &triangle, &trans, &diagonal, &M, &N, &one, <double*>A, &LDA, B, &LDB)


cdef void gemv(
    char trans, int m, int n, double alpha, const double* A, int lda, const double* x, double beta, double* y,
) noexcept nogil:
    cdef blas_int M = m, N = n, LDA = lda, step = 1
    cdef int i
    if m > 0 and n > 0:
        dgemv(&trans, &M, &N, &alpha, <double*>A, &LDA, <double*>x, &step, &beta, y, &step)
    else:  # where BLAS would leave y alone
        for i in range(m if trans == b"N" else n):
            y[i] = beta * y[i] if beta != 0 else 0


cdef void trsv(char triangle, char trans, char diagonal, int n, const double* A, int lda, double* x) noexcept nogil:
    cdef blas_int N = n, LDA = lda, step = 1
    if n > 0:
        dtrsv(&triangle, &trans, &diagonal, &N, <double*>A, &LDA, x, &step)


cdef int potrf(char triangle, int n, double* A, int lda) noexcept nogil:
    cdef blas_int N = n, LDA = lda, info = 0
    if n > 0:
        dpotrf(&triangle, &N, A, &LDA, &info)
    return info


cdef int getrf(int m, int n, double* A, int lda, int* pivots) noexcept nogil:
    cdef blas_int M = m, N = n, LDA = lda, info = 0
    cdef blas_int[MOST_PIVOTS] chosen
    if m > 0 and n > 0:
        dgetrf(&M, &N, A, &LDA, chosen, &info)
        count_from_zero(chosen, pivots, min(m, n))
    return info


cdef int pstrf(char triangle, int n, double* A, int lda, int* order, double negligible, double* work) noexcept nogil:
    cdef blas_int N = n, LDA = lda, info = 0, rank = 0
    cdef blas_int[MOST_PIVOTS] chosen
    cdef int k
    cdef bint has_pivot = False  # LAPACK does not hold its first pivot to the tolerance
    for k in range(n):
        order[k] = k
        has_pivot |= A[k + <Py_ssize_t>k * lda] > negligible
    if has_pivot:
        dpstrf(&triangle, &N, A, &LDA, chosen, &rank, &negligible, work, &info)
        count_from_zero(chosen, order, n)
    return rank


cdef int geqrf(int m, int n, double* A, int lda, double* tau, Arena memory) except -1 nogil:
    cdef blas_int M = m, N = n, LDA = lda, info, room = householder_room(n)
    cdef double* work = memory.doubles(room)
    if m > 0 and n > 0:
        dgeqrf(&M, &N, A, &LDA, tau, work, &room, &info)
    memory.release(&work)
    return 0


cdef int geqp3(int m, int n, double* A, int lda, int* order, double* tau, Arena memory) except -1 nogil:
    cdef blas_int M = m, N = n, LDA = max(lda, 1), info, room = householder_room(n)
    cdef double* work = memory.doubles(<Py_ssize_t>room + n)
    cdef blas_int* chosen = <blas_int*>(work + room)  # zeros, so that every column is free to move
    dgeqp3(&M, &N, A, &LDA, chosen, tau, work, &room, &info)
    count_from_zero(chosen, order, n)
    memory.release(&work)
    return 0


cdef int tzrzf(int m, int n, double* A, int lda, double* tau, Arena memory) except -1 nogil:
    cdef blas_int M = m, N = n, LDA = lda, info, room = householder_room(m)
    cdef double* work = memory.doubles(room)
    if m > 0:
        dtzrzf(&M, &N, A, &LDA, tau, work, &room, &info)
    memory.release(&work)
    return 0


cdef int orgqr(int m, int n, int k, double* A, int lda, const double* tau, Arena memory) except -1 nogil:
    cdef blas_int M = m, N = n, K = k, LDA = lda, info, room = householder_room(n)
    cdef double* work = memory.doubles(room)
    if n > 0:
        dorgqr(&M, &N, &K, A, &LDA, <double*>tau, work, &room, &info)
    memory.release(&work)
    return 0


cdef void apply_q(char trans, int m, int k, double* A, int lda, const double* tau, double* x) noexcept nogil:
    cdef blas_int M = m, K = k, LDA = lda, info, one = 1
    cdef double work
    if k > 0:
        dorm2r(b"L", &trans, &M, &one, &K, A, &LDA, <double*>tau, x, &M, &work, &info)


cdef void apply_z(char trans, int m, int k, double* A, int lda, const double* tau, double* x) noexcept nogil:
    cdef blas_int M = m, K = k, LDA = lda, info, one = 1, tail = m - k
    cdef double work
    if k > 0:
        dormr3(b"L", &trans, &M, &one, &K, &tail, A, &LDA, <double*>tau, x, &M, &work, &info)


cdef int reflect(
    char trans, int m, int n, int k, const double* V, int lda, const double* tau, double* C, Arena memory
) except -1 nogil:
    cdef blas_int M = m, N = n, K = k, LDA = lda
    cdef double* T = memory.doubles(k * (<Py_ssize_t>k + n))  # of the block I - VTV', and then the workspace
    dlarft(b"F", b"C", &M, &K, <double*>V, &LDA, <double*>tau, T, &K)
    dlarfb(b"L", &trans, b"F", b"C", &M, &N, &K, <double*>V, &LDA, T, &K, C, &LDA, T + k * k, &N)
    memory.release(&T)
    return 0


cdef int pivoted_reflections(
    int m, int n, int first, int count, double* A, int lda, int* order, double* tau, double* work
) noexcept nogil:
    cdef blas_int M = m, FIRST = first, COUNT = count, LDA = lda, made = 0, rest = n - first
    cdef Py_ssize_t k, length = n
    cdef blas_int* chosen = <blas_int*>(work + 3 * length)
    for k in range(rest):
        chosen[k] = order[first + k] + 1
    dlaqps(
        &M, &rest, &FIRST, &COUNT, &made, A + <Py_ssize_t>first * lda, &LDA, chosen, tau + first,
        work + first, work + length + first, work + 2 * length, work + 4 * length, &rest,
    )
    count_from_zero(chosen, order + first, rest)
    return made


cdef int eliminate_tail(
    int m, int n, int first, int count, double* A, int lda, double* tau, Arena memory
) except -1 nogil:
    cdef blas_int M = m, FIRST = first, COUNT = count, LDA = lda, tail = n - m, rest = n - first
    cdef double* columns = A + <Py_ssize_t>first * lda
    cdef double* V = A + first + <Py_ssize_t>m * lda
    cdef double* T = memory.doubles(count * (<Py_ssize_t>count + m))
    cdef double* work = T + count * count
    dlatrz(&COUNT, &rest, &tail, columns + first, &LDA, tau + first, work)
    dlarzt(b"B", b"R", &tail, &COUNT, V, &LDA, tau + first, T, &COUNT)
    dlarzb(b"R", b"N", b"B", b"R", &FIRST, &rest, &COUNT, &tail, V, &LDA, T, &COUNT, columns, &LDA, work, &M)
    memory.release(&T)
    return 0


cdef int householder_room(int n) noexcept nogil:
    """Enough for blocks of 64 reflections on n vectors, or for the unblocked routines where that would overflow."""
    return 66 * (n + 1) if n < 1 << 24 else 3 * n + 1


cdef void count_from_zero(const blas_int* theirs, int* ours, int count) noexcept nogil:
    cdef int k
    for k in range(count):
        ours[k] = theirs[k] - 1
