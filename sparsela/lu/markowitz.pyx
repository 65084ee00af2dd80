"""The choice of pivots in what the singletons leave.

Markowitz's rule (1957) takes the entry with the least product of other entries in its row and in its column, among
those that pass a threshold. As in Zlatev (1980), only a few of the shortest lines are searched. Threshold rook
pivoting is from Gill, Murray and Saunders, "SNOPT: an SQP algorithm for large-scale constrained optimization" (2005).
"""

from libc.math cimport fabs
from libc.stdint cimport INT64_MAX, int64_t

from sparsela.dense.blocked cimport getrf
from sparsela.lu.active cimport Active, Pivot, active_length, first_active, first_in, refile
from sparsela.lu.factors cimport record_pivot
from sparsela.lu.lines cimport end_of, find, open_line, put, trim_line
from sparsela.watch cimport Watch

cdef enum:
    LINES_SEARCHED = 4
    SEARCH_WORK = 100
    SMALLEST_DENSE = 16  # below this size LAPACK gains nothing
    WORK_BETWEEN_POLLS = 1000000
    COLUMNS_BETWEEN_POLLS = 256

cdef double DENSE_FROM = 0.5


cdef struct Candidate:
    Pivot pivot
    int64_t cost
    double strength  # its size relative to its column's threshold, which breaks ties


cdef int eliminate_nucleus(Active active, Watch watch) except -1 nogil:
    cdef int64_t next_poll = active.work + WORK_BETWEEN_POLLS
    cdef bint may_turn_dense = not active.is_rook
    cdef int dependent
    while active.columns_left > 0:
        dependent = first_in(active.column_buckets, 0)
        if dependent < active.column_buckets.heads:
            active.discard(dependent)
        elif may_turn_dense and is_dense(active):
            if finish_densely(active, watch):
                break
            may_turn_dense = False
        else:
            active.eliminate(search(active))
            active.work += SEARCH_WORK
        if active.work > next_poll:
            watch.poll()
            next_poll = active.work + WORK_BETWEEN_POLLS
    return 0


cdef inline Pivot search(Active active) noexcept nogil:
    """Every column outside bucket 0 has an entry that passes, so there is always a pivot."""
    cdef Candidate best
    cdef int line, following, searched = 0
    cdef int64_t count = 0
    best.pivot, best.cost, best.strength = Pivot(-1, -1), INT64_MAX, 0
    while True:
        count += 1
        line = first_in(active.column_buckets, count) if count <= active.rows_left else active.column_buckets.heads
        while line < active.column_buckets.heads:
            search_column(active, line, &best)
            searched += 1
            if searched >= LINES_SEARCHED or best.cost <= (count - 1) * (count - 1):
                return best.pivot
            line = active.column_buckets.link[line].next
        line = first_in(active.row_buckets, count) if count <= active.columns_left else active.row_buckets.heads
        while line < active.row_buckets.heads:
            following = active.row_buckets.link[line].next
            if search_row(active, line, &best):
                searched += 1
                if searched >= LINES_SEARCHED or best.cost <= (count - 1) * count:
                    return best.pivot
            else:
                refile(active.row_buckets, line, 0)
            line = following
        if best.cost <= count * count:
            return best.pivot


cdef inline int64_t cost_of(Active active, int i, int j) noexcept nogil:
    return <int64_t>(active.rows.line[i].length - 1) * (active_length(active, j) - 1)


cdef inline double size_of(Active active, int i, int j) noexcept nogil:
    return fabs(active.columns.value[find(active.columns.index, first_active(active, j), i)])


cdef inline void consider(Active active, Pivot pivot, double size, Candidate* best) noexcept nogil:
    """For an entry that passes its column's threshold."""
    if cost_of(active, pivot.row, pivot.column) > best.cost:
        return
    if active.is_rook:
        size = walk_like_a_rook(active, &pivot, size)
    cdef int64_t cost = cost_of(active, pivot.row, pivot.column)
    cdef double strength = size / active.column[pivot.column].threshold
    if cost < best.cost or cost == best.cost and strength > best.strength:
        best.pivot, best.cost, best.strength = pivot, cost, strength


cdef inline void search_column(Active active, int j, Candidate* best) noexcept nogil:
    cdef int64_t p
    for p in range(first_active(active, j), end_of(active.columns, j)):
        if fabs(active.columns.value[p]) >= active.column[j].threshold:
            consider(active, Pivot(active.columns.index[p], j), fabs(active.columns.value[p]), best)


cdef inline bint search_row(Active active, int i, Candidate* best) noexcept nogil:
    """False if no entry of the row passes. Values are kept by columns, so only those that could win are looked up."""
    cdef int j
    cdef int64_t p
    cdef double size
    cdef bint may_pass = False
    for p in range(active.rows.line[i].start, end_of(active.rows, i)):
        j = active.rows.index[p]
        if cost_of(active, i, j) >= best.cost:
            may_pass = True
            continue
        size = size_of(active, i, j)
        if size >= active.column[j].threshold:
            may_pass = True
            consider(active, Pivot(i, j), size, best)
    return may_pass


cdef double walk_like_a_rook(Active active, Pivot* pivot, double size) noexcept nogil:
    """Move to ever larger entries until one passes the threshold in its row as well. Returns its size."""
    cdef int j, leader = 0
    cdef int64_t p
    cdef double entry, largest
    while True:
        largest = 0
        for p in range(active.rows.line[pivot.row].start, end_of(active.rows, pivot.row)):
            j = active.rows.index[p]
            entry = size_of(active, pivot.row, j)
            if entry > largest:
                largest, leader = entry, j
        if size * active.multiplier_bound >= largest:
            return size
        pivot.column, size = leader, largest
        if size >= active.column[leader].threshold:
            return size
        for p in range(first_active(active, leader), end_of(active.columns, leader)):
            if fabs(active.columns.value[p]) > size:
                pivot.row, size = active.columns.index[p], fabs(active.columns.value[p])


cdef inline bint is_dense(Active active) noexcept nogil:
    return (
        min(active.rows_left, active.columns_left) >= SMALLEST_DENSE
        and active.entries >= DENSE_FROM * active.rows_left * active.columns_left
    )


cdef bint finish_densely(Active active, Watch watch) except -1 nogil:
    """LAPACK cannot pass over a dependent column. If it meets one, nothing is changed and this returns False."""
    cdef int k, m = active.rows_left, n = active.columns_left
    cdef int* rows = active.scratch
    cdef int* interchanges = active.scratch + m
    gather_dense(active, rows)
    getrf(m, n, active.dense, m, interchanges, watch)
    active.work += <int64_t>m * n * (8 + min(m, n) // 24)
    for k in range(min(m, n)):
        if not fabs(active.dense[<int64_t>k * m + k]) > active.column[active.waiting[k]].negligible:
            return False
        rows[k], rows[interchanges[k]] = rows[interchanges[k]], rows[k]
    for k in range(n):
        if k % COLUMNS_BETWEEN_POLLS == COLUMNS_BETWEEN_POLLS - 1:
            watch.poll()
        store_dense_column(active, k, rows)
    return True


cdef int gather_dense(Active active, int* rows) except -1 nogil:
    """Fill `dense`, and list its rows, and in `waiting` its columns. Short columns go first, to keep some zeros."""
    cdef int* place = active.row_count
    cdef int i, j, count, m = 0, n = 0
    cdef int64_t p, size = <int64_t>active.rows_left * active.columns_left
    if size > active.dense_capacity:
        active.memory.resize(&active.dense, size, sizeof(double))
        active.dense_capacity = size
    for p in range(size):
        active.dense[p] = 0
    for i in range(active.F.rows):
        if active.F.pivot[i] == 0:
            rows[m], place[i] = i, m
            m += 1
    for count in range(1, m + 1):
        j = first_in(active.column_buckets, count)
        while j < active.column_buckets.heads:
            for p in range(first_active(active, j), end_of(active.columns, j)):
                active.dense[<int64_t>n * m + place[active.columns.index[p]]] = active.columns.value[p]
            active.waiting[n] = j
            n += 1
            j = active.column_buckets.link[j].next
    return 0


cdef int store_dense_column(Active active, int k, const int* rows) except -1 nogil:
    cdef int i, j = active.waiting[k], m = active.rows_left
    cdef const double* entry = active.dense + <int64_t>k * m
    active.retire(j, min(k, m))
    for i in range(min(k, m)):
        if entry[i] != 0:
            put(active.F.upper.lines, j, rows[i], entry[i])
    trim_line(active.F.upper.lines, j)
    if k < m:
        record_pivot(active.F, rows[k], j, entry[k])
        open_line(active.F.lower.lines, rows[k], m - k)
        for i in range(k + 1, m):
            if entry[i] != 0:
                put(active.F.lower.lines, rows[k], rows[i], entry[i])
        trim_line(active.F.lower.lines, rows[k])
    return 0
