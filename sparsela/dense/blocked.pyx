"""Dense work that can last seconds, in pieces between which it can be stopped.

One call of LAPACK cannot be interrupted. So these are the outer loops of the blocked algorithms (Golub and Van Loan,
Matrix Computations, chapters 3 to 5): a narrow panel is factorized, and the rest is updated a slab at a time. Whatever
fits in one piece is left to a single call.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from sparsela.dense.blas cimport (
    MOST_PIVOTS,
    REFLECTIONS,
    eliminate_tail,
    gemm,
    gemv,
    geqp3 as whole_geqp3,
    geqrf as whole_geqrf,
    getrf as whole_getrf,
    orgqr as whole_orgqr,
    pivoted_reflections,
    pstrf as whole_pstrf,
    reflect,
    syrk as whole_syrk,
    trsm,
    tzrzf as whole_tzrzf,
)
from sparsela.dense.simd cimport norm
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef enum:
    DEPTH = 256  # of a product: enough for BLAS to reach its full speed
    PIVOTED_PANEL = 64
    FLOPS_PER_READ = 8  # what an entry costs where it comes from memory for a single product


cdef inline double* at(const double* A, int lda, int i, int j) noexcept nogil:
    return <double*>A + i + <int64_t>j * lda


cdef inline bint is_one_piece(double m, double n, double k) noexcept nogil:
    return m * n * k <= PIECE


cdef int syrk(int n, int k, double alpha, const double* A, int lda, double* C, int ldc, Watch watch) except -1 nogil:
    cdef int j, width, depth, done = 0
    cdef const double* top
    if is_one_piece(n, n, k):
        whole_syrk(b"L", b"N", n, k, alpha, A, lda, 1, C, ldc)
        return 0
    while done < k:
        j, depth = 0, min(DEPTH, k - done)
        while j < n:
            watch.poll()
            top, width = at(A, lda, j, done), slab_width(2.0 * (n - j) * depth, n - j)
            whole_syrk(b"L", b"N", width, depth, alpha, top, lda, 1, at(C, ldc, j, j), ldc)
            gemm(
                b"N", b"T", n - j - width, width, depth,
                alpha, top + width, lda, top, lda, 1, at(C, ldc, j + width, j), ldc,
            )
            j += width
        done += depth
    return 0


# LU

cdef int getrf(int m, int n, double* A, int lda, int* pivots, Watch watch) except -1 nogil:
    cdef int j, k, width, depth, first = 0, steps = min(m, n)
    if steps <= MOST_PIVOTS and is_one_piece(m, n, steps):
        whole_getrf(m, n, A, lda, pivots)
        return 0
    while first < steps:
        watch.poll()
        depth = min(DEPTH, slab_width(<double>DEPTH * m, steps - first))
        whole_getrf(m - first, depth, at(A, lda, first, first), lda, pivots + first)
        for k in range(first, first + depth):
            pivots[k] += first
        interchange_rows(first, A, lda, pivots, first, first + depth)
        j = first + depth
        while j < n:
            watch.poll()
            width = slab_width(2.0 * (m - first) * depth, n - j)
            interchange_rows(width, at(A, lda, 0, j), lda, pivots, first, first + depth)
            eliminate_in_slab(m - first, depth, at(A, lda, first, first), lda, width, at(A, lda, first, j))
            j += width
        first += depth
    return 0


cdef void interchange_rows(int n, double* A, int lda, const int* pivots, int first, int end) noexcept nogil:
    cdef int k
    for _ in range(n):
        for k in range(first, end):
            A[k], A[pivots[k]] = A[pivots[k]], A[k]
        A += lda


cdef void eliminate_in_slab(int m, int depth, const double* L, int lda, int width, double* slab) noexcept nogil:
    trsm(b"L", b"L", b"N", b"U", depth, width, L, lda, slab, lda)
    gemm(b"N", b"N", m - depth, width, depth, -1, L + depth, lda, slab, lda, 1, slab + depth, lda)


# Cholesky with diagonal pivoting

cdef int pstrf(int n, double* A, int lda, int* order, double negligible, double* work, Watch watch) except -1 nogil:
    cdef double* diagonal = work  # of what is left, with every update
    cdef int i, j, pivot, first = 0
    if n <= MOST_PIVOTS and is_one_piece(n, n, n / 2.0):
        return whole_pstrf(b"L", n, A, lda, order, negligible, work)
    for j in range(n):
        order[j], diagonal[j] = j, at(A, lda, j, j)[0]
    for j in range(n):
        if j - first == PIVOTED_PANEL:
            watch.poll()
            syrk(n - j, j - first, -1, at(A, lda, j, first), lda, at(A, lda, j, j), lda, watch)
            first = j
        pivot = j
        for i in range(j + 1, n):
            pivot = i if diagonal[i] > diagonal[pivot] else pivot
        if not diagonal[pivot] > negligible:
            return j
        order[j], order[pivot], diagonal[j], diagonal[pivot] = order[pivot], order[j], diagonal[pivot], diagonal[j]
        interchange_symmetrically(n, A, lda, j, pivot)
        finish_column(n - j, j - first, at(A, lda, j, first), lda, diagonal + j, work + n)
    return n


cdef void interchange_symmetrically(int n, double* A, int lda, int j, int later) noexcept nogil:
    """In the lower triangle, without its diagonal."""
    cdef double* one
    cdef double* other
    cdef int k
    for k in range(n):
        if k != j and k != later:
            one, other = at(A, lda, max(j, k), min(j, k)), at(A, lda, max(later, k), min(later, k))
            one[0], other[0] = other[0], one[0]


cdef void finish_column(int m, int k, double* panel, int lda, double* diagonal, double* row) noexcept nogil:
    """Column k of the panel, which begins at that column's diagonal and holds the updates that it still lacks."""
    cdef double* column = at(panel, lda, 0, k)
    cdef int i
    for i in range(k):
        row[i] = at(panel, lda, 0, i)[0]
    gemv(b"N", m, k, -1, panel, lda, row, 1, column)
    column[0] = sqrt(diagonal[0])
    for i in range(1, m):
        column[i] /= column[0]
        diagonal[i] -= column[i] * column[i]


# Householder's reflections

cdef int geqrf(int m, int n, double* A, int lda, double* tau, Arena memory, Watch watch) except -1 nogil:
    cdef int count, first = 0, steps = min(m, n)
    while not is_one_piece(m - first, n - first, 2 * (steps - first)):
        count = min(REFLECTIONS, steps - first)
        whole_geqrf(m - first, count, at(A, lda, first, first), lda, tau + first, memory)
        reflect_slabs(b"T", m - first, n - first, count, at(A, lda, first, first), lda, tau + first, memory, watch)
        first += count
    return whole_geqrf(m - first, n - first, at(A, lda, first, first), lda, tau + first, memory)


cdef int orgqr(int m, int n, int k, double* A, int lda, const double* tau, Arena memory, Watch watch) except -1 nogil:
    """From the last panel back to the first, since each reflects only what lies below and behind its corner."""
    cdef int j, first, end = k
    cdef double* corner
    if is_one_piece(m, n, 2 * k):
        return whole_orgqr(m, n, k, A, lda, tau, memory)
    for j in range(k, n):
        memset(at(A, lda, 0, j), 0, m * sizeof(double))
        at(A, lda, j, j)[0] = 1
    while end > 0:
        first = (end - 1) // REFLECTIONS * REFLECTIONS
        corner = at(A, lda, first, first)
        reflect_slabs(b"N", m - first, n - first, end - first, corner, lda, tau + first, memory, watch)
        whole_orgqr(m - first, end - first, end - first, corner, lda, tau + first, memory)
        for j in range(first, end):
            memset(at(A, lda, 0, j), 0, first * sizeof(double))
        end = first
    return 0


cdef int reflect_slabs(
    char trans, int m, int n, int k, double* A, int lda, const double* tau, Arena memory, Watch watch
) except -1 nogil:
    """The first k columns of A hold reflections, which are applied to the others."""
    cdef int width, j = k
    while j < n:
        watch.poll()
        width = slab_width(4.0 * m * k, n - j)
        reflect(trans, m, width, k, A, lda, tau, at(A, lda, 0, j), memory)
        j += width
    return 0


cdef int geqp3(int m, int n, double* A, int lda, int* order, double* tau, Arena memory, Watch watch) except -1 nogil:
    """Each reflection reads all that is left of A, so the panels of a large matrix are narrow."""
    cdef int j, count, first = 0, steps = min(m, n)
    if is_one_piece(m, n, FLOPS_PER_READ * steps):
        return whole_geqp3(m, n, A, lda, order, tau, memory)
    cdef double* work = memory.doubles((REFLECTIONS + 4) * <int64_t>n)
    try:
        for j in range(n):
            order[j] = j
            work[j] = work[n + j] = norm(m, at(A, lda, 0, j))
        while first < steps:
            watch.poll()
            count = <int>min(1 + PIECE / (<double>FLOPS_PER_READ * (m - first) * (n - first)), REFLECTIONS)
            first += pivoted_reflections(m, n, first, min(count, steps - first), A, lda, order, tau, work)
    finally:
        memory.release(&work)
    return 0


cdef int tzrzf(int m, int n, double* A, int lda, double* tau, Arena memory, Watch watch) except -1 nogil:
    cdef int first, end = m
    if is_one_piece(m, m, 2 * (n - m)):
        return whole_tzrzf(m, n, A, lda, tau, memory)
    while end > 0:
        watch.poll()
        first = max(end - REFLECTIONS, 0)
        eliminate_tail(m, n, first, end - first, A, lda, tau, memory)
        end = first
    return 0
