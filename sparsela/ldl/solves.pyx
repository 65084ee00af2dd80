"""Solves with L D L': sparse loops over the columns, but for the wide panels, which are taken as dense blocks."""

from libc.stdint cimport int64_t

from sparsela.dense.blas cimport gemm, trsm
from sparsela.dense.processor cimport level_in_use
from sparsela.ldl.analysis cimport Panel
from sparsela.ldl.storage cimport Column, Storage
from sparsela.watch cimport Watch


cdef extern from "panels.h" nogil:
    const int* panel_level
    enum: BATCH
    void forward_panel(int m, int width, const double* A, double* x)
    void backward_panel(int m, int width, const double* A, double* x)
    void forward_batch(int length, const int* index, const double* value, const double* own, double* X)
    void backward_batch(int length, const int* index, const double* value, double scale, double* own, const double* X)

panel_level = level_in_use()

cdef enum:
    SMALLEST_BATCH = 5  # fewer right-hand sides are solved one by one
    CACHED_ROWS = 50000
    WIDEST_SLAB = 1024  # right-hand sides that BLAS takes at once, between polls


cdef void solve_one(Storage factor, double* x) noexcept nogil:
    cdef const Panel* panel
    cdef int k, done = factor.size
    if factor.row_value != NULL and not factor.is_modified:
        forward_by_rows(factor, x)
    else:
        forward_by_columns(factor, x)
    for k in reversed(range(factor.wide_panels)):
        panel = &factor.analysis.panel[factor.wide_panel[k]]
        backward_columns(factor, panel.first + panel.width, done, x)
        backward_block(factor, panel, x)
        done = panel.first
    backward_columns(factor, 0, done, x)


cdef void forward_by_rows(Storage factor, const double* x) noexcept nogil:
    """Sums in registers beat updates in memory, above all in a long row, where two sums can overlap."""
    cdef const int* order = factor.analysis.order
    cdef const int64_t* start = factor.analysis.row_start
    cdef const int* index = factor.analysis.row_index
    cdef const double* value = factor.row_value
    cdef double* y = factor.solution
    cdef double own, other
    cdef int64_t k, end, p = 0
    for k in range(factor.size):
        own, end = x[order[k]], start[k + 1]
        if p + 2 < end:
            other = 0
            while p + 2 < end:
                other += value[p] * y[index[p]]
                own -= value[p + 1] * y[index[p + 1]]
                p += 2
            own -= other
        while p < end:
            own -= value[p] * y[index[p]]
            p += 1
        y[k] = own


cdef void forward_by_columns(Storage factor, const double* x) noexcept nogil:
    cdef const int* order = factor.analysis.order
    cdef const Panel* panel
    cdef int k, done = 0
    for k in range(factor.size):
        factor.solution[k] = x[order[k]]
    for k in range(factor.wide_panels):
        panel = &factor.analysis.panel[factor.wide_panel[k]]
        forward_columns(factor, done, panel.first)
        forward_block(factor, panel)
        done = panel.first + panel.width
    forward_columns(factor, done, factor.size)


cdef inline void forward_columns(Storage factor, int begin, int end) noexcept nogil:
    cdef const Column* columns = factor.column
    cdef double* y = factor.solution
    cdef Column column
    cdef Py_ssize_t j, t
    cdef double own
    for j in range(begin, end):
        column, own = columns[j], y[j]
        for t in range(column.length):
            y[column.index[t]] -= column.value[t] * own


cdef inline void backward_columns(Storage factor, int begin, int end, double* x) noexcept nogil:
    cdef const Column* columns = factor.column
    cdef const int* order = factor.analysis.order
    cdef const double* reciprocal = factor.reciprocal
    cdef double* y = factor.solution
    cdef Column column
    cdef Py_ssize_t j, t
    cdef double own
    for j in reversed(range(begin, end)):
        column, own = columns[j], y[j] * reciprocal[j]
        for t in reversed(range(column.length)):  # so that the entry found last is needed last
            own -= column.value[t] * y[column.index[t]]
        x[order[j]] = y[j] = own


cdef inline void forward_block(Storage factor, const Panel* panel) noexcept nogil:
    cdef const int* rows = factor.analysis.index + panel.rows
    cdef double* y = factor.solution
    cdef double* block = factor.block
    cdef Py_ssize_t t
    for t in range(panel.height):
        block[t] = y[rows[t]]
    forward_panel(panel.height, panel.width, factor.values + panel.values, block)
    for t in range(panel.height):
        y[rows[t]] = block[t]


cdef inline void backward_block(Storage factor, const Panel* panel, double* x) noexcept nogil:
    cdef const int* rows = factor.analysis.index + panel.rows
    cdef const int* order = factor.analysis.order + panel.first
    cdef double* y = factor.solution
    cdef double* block = factor.block
    cdef Py_ssize_t t
    for t in range(panel.width):
        block[t] = y[panel.first + t] * factor.reciprocal[panel.first + t]
    for t in range(panel.width, panel.height):
        block[t] = y[rows[t]]
    backward_panel(panel.height, panel.width, factor.values + panel.values, block)
    for t in range(panel.width):
        x[order[t]] = y[panel.first + t] = block[t]


cdef int solve_many(Storage factor, double* X, int64_t count, Watch watch) except -1 nogil:
    cdef int64_t r, done = 0, n = factor.size
    if count >= SMALLEST_BATCH:
        if factor.analysis.is_dense:
            while done < count:
                solve_by_blas(factor, X + done * n, <int>min(count - done, WIDEST_SLAB), watch)
                done += WIDEST_SLAB
        elif n <= CACHED_ROWS or factor.analysis.nonzeros > BATCH * n:  # Else moving a batch costs more than L.
            done = solve_in_batches(factor, X, count, watch)
    for r in range(done, count):
        solve_one(factor, X + r * n)
        watch.poll()
    return 0


cdef int solve_by_blas(Storage factor, double* X, int k, Watch watch) except -1 nogil:
    """For a dense factor, which is not permuted and whose columns never move."""
    cdef int s, j, n = factor.size
    cdef int64_t r
    cdef Panel p
    cdef const double* A
    for s in range(factor.analysis.panels):
        p = factor.analysis.panel[s]
        A = factor.values + p.values
        trsm(b"L", b"L", b"N", b"U", p.width, k, A, p.height, X + p.first, n)
        gemm(
            b"N", b"N", p.height - p.width, k, p.width,
            -1, A + p.width, p.height, X + p.first, n, 1, X + p.first + p.width, n,
        )
        watch.poll()
    for r in range(k):
        for j in range(n):
            X[j + r * n] *= factor.reciprocal[j]
    for s in reversed(range(factor.analysis.panels)):
        p = factor.analysis.panel[s]
        A = factor.values + p.values
        gemm(
            b"T", b"N", p.width, k, p.height - p.width,
            -1, A + p.width, p.height, X + p.first + p.width, n, 1, X + p.first, n,
        )
        trsm(b"L", b"L", b"T", b"U", p.width, k, A, p.height, X + p.first, n)
        watch.poll()
    return 0


cdef int64_t solve_in_batches(Storage factor, double* X, int64_t count, Watch watch) except -1 nogil:
    """Returns the number solved, which leaves too few for a batch."""
    cdef double* buffer = factor.memory.doubles(BATCH * (<int64_t>factor.size + 1))
    cdef double* Y = buffer + (BATCH - <size_t>buffer // sizeof(double) % BATCH)  # so that a row is one cache line
    cdef int64_t done = 0
    try:
        while count - done >= SMALLEST_BATCH:
            solve_batch(factor, X + done * factor.size, <int>min(count - done, BATCH), Y)
            done = min(count, done + BATCH)
            watch.poll()
    finally:
        factor.memory.release(&buffer)
    return done


cdef void solve_batch(Storage factor, double* X, int count, double* Y) noexcept nogil:
    """Y holds the batch by rows, so that each entry of L meets all of it in vector registers."""
    cdef const Column* column = factor.column
    cdef const int* position = factor.analysis.position
    cdef int64_t j, r, n = factor.size
    for j in range(n):
        for r in range(BATCH):
            Y[<int64_t>position[j] * BATCH + r] = X[j + r * n] if r < count else 0
    for j in range(n):
        forward_batch(column[j].length, column[j].index, column[j].value, Y + j * BATCH, Y)
    for j in reversed(range(n)):
        backward_batch(column[j].length, column[j].index, column[j].value, factor.reciprocal[j], Y + j * BATCH, Y)
    for j in range(n):
        for r in range(count):
            X[j + r * n] = Y[<int64_t>position[j] * BATCH + r]
