"""The two numeric factorizations. Neither pivots, so both serve definite and quasi-definite matrices alike."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from sparsela.dense.blas cimport gemm
from sparsela.dense.processor cimport level_in_use
from sparsela.ldl.analysis cimport Panel, Update
from sparsela.ldl.storage cimport Column, Storage, accept_pivot
from sparsela.ldl.tree cimport Triangle
from sparsela.watch cimport Watch


cdef extern from "panels.h" nogil:
    const int* panel_level
    enum: STRIP
    void subtract_tiles(
        int m, int n, int k, const double* A, int64_t lda, const double* d,
        double* C, int64_t ldc, const int* place, double* packed,
    )
    void divide_strip(int m, int width, double* A, int64_t lda, const double* reciprocal)

panel_level = level_in_use()

cdef enum:
    WORK_BETWEEN_POLLS = 2000000
    UPDATE_WORK = 200  # what an update costs apart from its products
    # An update goes to BLAS if it has at least these dimensions. Below them BLAS spends too long in copying.
    BLAS_DEPTH = 48
    BLAS_COLUMNS = 48
    BLAS_ROWS = 400


cdef bint factorize_by_rows(Storage factor, const double* values, Watch watch) except -1 nogil:
    """The up-looking method: row k of L D solves a triangular system in the rows before it.

    Until the end, a column's length counts only its rows so far.
    """
    cdef Triangle upper = factor.analysis.entries
    cdef const int64_t* row_start = factor.analysis.row_start
    cdef const int* row_index = factor.analysis.row_index
    cdef const double* reciprocal = factor.reciprocal
    cdef double* row_value = factor.row_value
    cdef double* x = factor.work
    cdef Column* column
    cdef int j, k, t
    cdef int64_t p, work = 0
    cdef double pivot, entry, multiplier
    for k in range(factor.size):
        for p in range(upper.start[k], upper.start[k + 1]):
            x[upper.index[p]] = values[upper.source[p]]
        pivot, x[k] = x[k], 0
        for p in range(row_start[k], row_start[k + 1]):
            j = row_index[p]
            column = &factor.column[j]
            entry, x[j] = x[j], 0
            for t in range(column.length):
                x[column.index[t]] -= column.value[t] * entry
            multiplier = entry * reciprocal[j]
            pivot -= multiplier * entry
            column.value[column.length] = row_value[p] = multiplier
            column.length += 1
            work += column.length
        factor.column[k].length = 0
        if not accept_pivot(factor, k, pivot):
            return False
        if work > WORK_BETWEEN_POLLS and watch is not None:
            work = 0
            watch.poll()
    return True


cdef bint factorize_by_panels(Storage factor, const double* values, Watch watch) except -1 nogil:
    """The left-looking supernodal method of Ng and Peyton, SIAM J. Sci. Comput. 14 (1993)."""
    cdef const Panel* panel
    cdef int s
    cdef bint is_accepted
    cdef int64_t p, work = 0
    for s in range(factor.analysis.panels):
        panel = &factor.analysis.panel[s]
        load_panel(factor, panel, values)
        work += <int64_t>panel.height * panel.width * panel.width
        for p in range(panel.updates, panel[1].updates):
            work += UPDATE_WORK + apply_update(factor, factor.analysis.update[p], panel)
            if work > 10 * WORK_BETWEEN_POLLS and watch is not None:
                work = 0
                watch.poll()
        if panel.width == 1:
            is_accepted = factorize_column(factor, panel)
        else:
            is_accepted = factorize_block(factor, panel, 0, panel.width)
        if not is_accepted:
            return False
    return True


cdef inline void load_panel(Storage factor, const Panel* panel, const double* values) noexcept nogil:
    """Fill a panel from A, and note the place of each of its rows."""
    cdef Triangle lower = factor.analysis.entries
    cdef const int* rows = factor.analysis.index + panel.rows
    cdef double* column = factor.values + panel.values
    cdef int* place = factor.places
    cdef int j, t
    cdef int64_t p
    for t in range(panel.height):
        place[rows[t]] = t
    if factor.analysis.is_dense:
        for j in range(panel.first, panel.first + panel.width):
            memcpy(column, values + <int64_t>j * factor.size + panel.first, panel.height * sizeof(double))
            column += panel.height
        return
    memset(column, 0, <size_t>panel.height * panel.width * sizeof(double))
    for j in range(panel.first, panel.first + panel.width):
        for p in range(lower.start[j], lower.start[j + 1]):
            column[place[lower.index[p]]] = values[lower.source[p]]
        column += panel.height


cdef inline int64_t apply_update(Storage factor, Update update, const Panel* target) noexcept nogil:
    """Subtract an earlier panel's part of L D L' from the target. Returns the number of products."""
    cdef const Panel* source = &factor.analysis.panel[update.source]
    cdef const int* rows = factor.analysis.index + source.rows + update.offset
    cdef const double* A = factor.values + source.values + update.offset
    cdef const double* d = factor.pivot + source.first
    cdef double* C = factor.values + target.values
    cdef int* place = factor.places + factor.size
    cdef int t, m = source.height - update.offset, n = 0, k = source.width
    for t in range(m):
        place[t] = factor.places[rows[t]]
        n += place[t] < target.width
    if k == 1 and (n == 1 or m < 8):
        subtract_outer_product(m, n, A, d[0], C, target.height, place)
    elif k >= BLAS_DEPTH and n >= BLAS_COLUMNS and m >= BLAS_ROWS:
        subtract_by_blas(m, n, k, A, source.height, d, C, target.height, place, factor.block)
    else:
        subtract_tiles(m, n, k, A, source.height, d, C, target.height, place, factor.block)
    return <int64_t>m * n * k


cdef inline void subtract_outer_product(
    int m, int n, const double* a, double d, double* C, int64_t ldc, const int* place
) noexcept nogil:
    """`subtract_tiles` for a single column."""
    cdef int i, j
    cdef double scaled
    cdef double* column
    for j in range(n):
        scaled, column = d * a[j], C + place[j] * ldc
        for i in range(j, m):
            column[place[i]] -= scaled * a[i]


cdef void subtract_by_blas(
    int m, int n, int k, const double* A, int64_t lda, const double* d,
    double* C, int64_t ldc, const int* place, double* block,
) noexcept nogil:
    """`subtract_tiles` for large blocks."""
    cdef double* product = block + n * k
    cdef double* column
    cdef int i, j
    for j in range(k):
        for i in range(n):
            block[i + j * n] = A[i + j * lda] * d[j]
    if place[m - 1] - place[0] == m - 1:
        gemm(b"N", b"T", m, n, k, -1, A, <int>lda, block, n, 1, C + place[0] * (ldc + 1), <int>ldc)
        return
    gemm(b"N", b"T", m, n, k, 1, A, <int>lda, block, n, 0, product, m)
    for j in range(n):
        column = C + place[j] * ldc
        for i in range(j, m):
            column[place[i]] -= product[i]
        product += m


cdef inline bint factorize_column(Storage factor, const Panel* panel) noexcept nogil:
    """Most panels are single columns, too short to repay `factorize_block`."""
    cdef double* column = factor.values + panel.values
    cdef Py_ssize_t t
    if not accept_pivot(factor, panel.first, column[0]):
        return False
    cdef double reciprocal = factor.reciprocal[panel.first]
    for t in range(1, panel.height):
        column[t] *= reciprocal
    return True


cdef bint factorize_block(Storage factor, const Panel* panel, int begin, int end) noexcept nogil:
    """Finish the columns of a panel from `begin` to `end`, which lack only each other's updates, by halves."""
    cdef int64_t height = panel.height
    cdef double* corner = factor.values + panel.values + begin * (height + 1)
    if end - begin <= STRIP:
        return factorize_strip(factor, panel.first + begin, corner, height, panel.height - begin, end - begin)
    cdef int half = (end - begin + 2 * STRIP - 1) // (2 * STRIP) * STRIP, middle = begin + half
    if not factorize_block(factor, panel, begin, middle):
        return False
    subtract_tiles(
        panel.height - middle, end - middle, half, corner + half, height, factor.pivot + panel.first + begin,
        corner + half * (height + 1), height, NULL, factor.block,
    )
    return factorize_block(factor, panel, middle, end)


cdef inline bint factorize_strip(Storage factor, int first, double* A, int64_t lda, int m, int width) noexcept nogil:
    cdef int i, j, t
    cdef double entry
    for j in range(width):
        if not accept_pivot(factor, first + j, A[j + j * lda]):
            return False
        for i in range(j + 1, width):
            entry = A[i + j * lda]
            A[i + j * lda] = entry * factor.reciprocal[first + j]
            for t in range(j + 1, i + 1):
                A[i + t * lda] -= entry * A[t + j * lda]
    divide_strip(m, width, A, lda, factor.reciprocal + first)
    return True
