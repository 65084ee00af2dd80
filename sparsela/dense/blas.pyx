"""The only module that calls SciPy's BLAS and LAPACK, and so the only one that knows Fortran's conventions."""

from libc.string cimport memset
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


cdef int geqrf(int m, int n, double* A, int lda, double* tau, Arena memory) except -1 nogil:
    cdef int info, room = householder_room(n)
    cdef double* work = memory.doubles(room)
    if m > 0 and n > 0:
        dgeqrf(&m, &n, A, &lda, tau, work, &room, &info)
    memory.release(&work)
    return 0


cdef int geqp3(int m, int n, double* A, int lda, int* order, double* tau, Arena memory) except -1 nogil:
    cdef int info, room = householder_room(n)
    cdef double* work = memory.doubles(room)
    lda = max(lda, 1)
    memset(order, 0, n * sizeof(int))  # every column is free to move
    dgeqp3(&m, &n, A, &lda, order, tau, work, &room, &info)
    count_from_zero(order, n)
    memory.release(&work)
    return 0


cdef int tzrzf(int m, int n, double* A, int lda, double* tau, Arena memory) except -1 nogil:
    cdef int info, room = householder_room(m)
    cdef double* work = memory.doubles(room)
    if m > 0:
        dtzrzf(&m, &n, A, &lda, tau, work, &room, &info)
    memory.release(&work)
    return 0


cdef int orgqr(int m, int n, int k, double* A, int lda, const double* tau, Arena memory) except -1 nogil:
    cdef int info, room = householder_room(n)
    cdef double* work = memory.doubles(room)
    if n > 0:
        dorgqr(&m, &n, &k, A, &lda, <double*>tau, work, &room, &info)
    memory.release(&work)
    return 0


cdef void apply_q(char trans, int m, int k, double* A, int lda, const double* tau, double* x) noexcept nogil:
    cdef int info, one = 1
    cdef double work
    if k > 0:
        dorm2r(b"L", &trans, &m, &one, &k, A, &lda, <double*>tau, x, &m, &work, &info)


cdef void apply_z(char trans, int m, int k, double* A, int lda, const double* tau, double* x) noexcept nogil:
    cdef int info, one = 1, tail = m - k
    cdef double work
    if k > 0:
        dormr3(b"L", &trans, &m, &one, &k, &tail, A, &lda, <double*>tau, x, &m, &work, &info)


cdef int reflect(
    char trans, int m, int n, int k, const double* V, int lda, const double* tau, double* C, Arena memory
) except -1 nogil:
    cdef double* T = memory.doubles(k * (<Py_ssize_t>k + n))  # of the block I - VTV', and then the workspace
    dlarft(b"F", b"C", &m, &k, <double*>V, &lda, <double*>tau, T, &k)
    dlarfb(b"L", &trans, b"F", b"C", &m, &n, &k, <double*>V, &lda, T, &k, C, &lda, T + k * k, &n)
    memory.release(&T)
    return 0


cdef int pivoted_reflections(
    int m, int n, int first, int count, double* A, int lda, int* order, double* tau, double* work
) noexcept nogil:
    cdef int made = 0, rest = n - first
    cdef Py_ssize_t length = n
    dlaqps(
        &m, &rest, &first, &count, &made, A + <Py_ssize_t>first * lda, &lda, order + first, tau + first,
        work + first, work + length + first, work + 2 * length, work + 3 * length, &rest,
    )
    return made


cdef int eliminate_tail(
    int m, int n, int first, int count, double* A, int lda, double* tau, Arena memory
) except -1 nogil:
    cdef int tail = n - m, rest = n - first
    cdef double* columns = A + <Py_ssize_t>first * lda
    cdef double* V = A + first + <Py_ssize_t>m * lda
    cdef double* T = memory.doubles(count * (<Py_ssize_t>count + m))
    cdef double* work = T + count * count
    dlatrz(&count, &rest, &tail, columns + first, &lda, tau + first, work)
    dlarzt(b"B", b"R", &tail, &count, V, &lda, tau + first, T, &count)
    dlarzb(b"R", b"N", b"B", b"R", &first, &rest, &count, &tail, V, &lda, T, &count, columns, &lda, work, &m)
    memory.release(&T)
    return 0


cdef int householder_room(int n) noexcept nogil:
    """Enough for blocks of 64 reflections on n vectors, or for the unblocked routines where that would overflow."""
    return 66 * (n + 1) if n < 1 << 24 else 3 * n + 1


cdef void count_from_zero(int* indices, int count) noexcept nogil:
    cdef int k
    for k in range(count):
        indices[k] -= 1
