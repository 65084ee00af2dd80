"""Merging of parallel rows, found by hashing.

One pass after the other reductions is enough. A merge fixes no variable and empties no column, so it gives them
nothing new to do, and rows that are parallel at any time still are at the end.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint32_t, uint64_t

from qpsolve.prepare.presolve.elimination cimport Elimination, Tally, is_rounding, scrambled
from sparsela.csc cimport Csc, column_length

cdef enum:
    MOST_COMPARISONS = 8  # for one row, so that a crowd of nearly parallel rows cannot take quadratic time


cdef struct Slot:
    uint32_t mark  # the high half of the row's fingerprint; the low half chose the slot
    int row  # never 0 when in use, since the variables are numbered first


cdef int merge_duplicates(Elimination work) except -1:
    cdef int row, other, comparisons
    cdef uint64_t key, at, slots = 2
    while slots < 2 * <uint64_t>(work.m - (work.step_count - work.removed_columns)):
        slots *= 2
    cdef Slot* table = <Slot*>work.memory.allocate(slots, sizeof(Slot))
    cdef const char* sharing = count_column_sums(work, 4 * slots)
    cdef const Tally* tally
    cdef Csc by_rows = None  # made when two fingerprints first agree, which in most problems is never
    cdef double ratio
    for row in range(work.n, work.n + work.m):
        tally = work.tally + (row - work.n)
        if work.is_removed[row] or tally.count < 2 or sharing[tally.column & (4 * slots - 1)] < 2:
            continue
        key = fingerprint(tally)
        at, comparisons = key & (slots - 1), 0
        while table[at].row != 0 and comparisons < MOST_COMPARISONS:
            if table[at].mark == key >> 32:
                if by_rows is None:
                    by_rows = work.remaining_constraints().transpose()
                other = table[at].row
                ratio = ratio_of(by_rows, work.place[row], work.place[other])
                if ratio != 0 and work.merge(row, other, ratio):
                    break
                comparisons += 1
            at = (at + 1) & (slots - 1)
        if table[at].row == 0 and comparisons < MOST_COMPARISONS:
            table[at] = Slot(key >> 32, row)
    return 0


cdef char* count_column_sums(Elimination work, uint64_t size) except NULL:
    """How many rows, up to 2, have each sum modulo a power of two. This spares most sparse rows a cache miss."""
    cdef char* sharing = work.memory.flags(size)
    cdef int i
    cdef uint64_t at
    for i in range(work.m):
        at = work.tally[i].column & (size - 1)
        sharing[at] += sharing[at] < 2 and not work.is_removed[work.n + i]
    return sharing


cdef inline uint64_t fingerprint(const Tally* row) noexcept nogil:
    """The same for every multiple of a row, but for a chance in a million that rounding shows. Then both rows stay."""
    cdef double direction = fabs(row.weighted) / row.length
    cdef uint64_t pattern = scrambled(<uint64_t>row.count << 32 | row.column)
    return scrambled(pattern + (<uint64_t>(direction * 2.0**32) if direction <= 1 else 0))


cdef double ratio_of(Csc by_rows, int row, int other) noexcept nogil:
    """The multiple that one row is of the other in every entry, or 0 if there is none."""
    cdef int64_t p = by_rows.start[row], q = by_rows.start[other]
    cdef double entry, ratio = by_rows.value[p] / by_rows.value[q]
    cdef int k
    if column_length(by_rows, row) != column_length(by_rows, other):
        return 0
    for k in range(column_length(by_rows, row)):
        entry = by_rows.value[p + k]
        if by_rows.index[p + k] != by_rows.index[q + k]:
            return 0
        if not is_rounding(entry - ratio * by_rows.value[q + k], fabs(entry)):
            return 0
    return ratio
