"""The pivots that need no elimination, read straight from the matrix. They are most of a simplex basis.

Columns with one active entry go first, and then rows with one; the latter make no more of the former. See Suhl and
Suhl, "Computing sparse LU factorizations for large-scale linear programming bases" (1990).
Rook pivoting must look along each pivot's row, so it takes none of them here.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from sparsela.csc cimport Csc, column_length
from sparsela.lu.active cimport Active, negligible_beside, source_of
from sparsela.lu.factors cimport Factors, record_pivot
from sparsela.lu.lines cimport end_of, open_line, put, put_index, trim_line

cdef enum:
    TAKEN = -1  # as a column's count
    ENTRY_WORK = 12  # what an entry costs from here to the finished factors
    PIVOT_WORK = 25


cdef int take_singletons(Active active, Csc A, const int* chosen) except -1 nogil:
    cdef int k, left = 0
    active.work = PIVOT_WORK * <int64_t>active.F.size
    take_unit_columns(active, A, chosen)
    count_entries(active, A, chosen)
    if active.is_rook:
        return 0
    list_rows(active, A, chosen)
    take_column_singletons(active, A, chosen)
    take_row_singletons(active, A, chosen)
    for k in range(active.columns_left):
        active.waiting[left] = active.waiting[k]
        left += active.column[active.waiting[k]].count != TAKEN
    active.columns_left = left
    return 0


cdef void take_unit_columns(Active active, Csc A, const int* chosen) noexcept nogil:
    """Slacks and their like. Their rows then never enter any structure but U."""
    cdef int j, source, left = 0
    cdef int64_t p
    for j in range(active.F.columns):
        source = source_of(chosen, j)
        p = A.start[source]
        if (
            column_length(A, source) == 1
            and not active.is_rook
            and active.F.pivot[A.index[p]] == 0
            and fabs(A.value[p]) > negligible_beside(active, 0)
        ):
            record_pivot(active.F, A.index[p], j, A.value[p])
        else:
            active.waiting[left] = j
            left += 1
    active.columns_left = left


cdef void count_entries(Active active, Csc A, const int* chosen) noexcept nogil:
    cdef int k, j, source, count
    cdef int64_t p
    cdef bint is_active
    cdef double largest
    memset(active.row_count, 0, active.F.rows * sizeof(int))
    for k in range(active.columns_left):
        j = active.waiting[k]
        source = source_of(chosen, j)
        count, largest = 0, 0
        for p in range(A.start[source], A.start[source + 1]):
            is_active = (active.F.pivot[A.index[p]] == 0) & (A.value[p] != 0)
            active.row_count[A.index[p]] += is_active
            count += is_active
            largest = max(largest, fabs(A.value[p]))
        active.column[j].count = count
        active.column[j].negligible = negligible_beside(active, largest)
        active.work += ENTRY_WORK * <int64_t>column_length(A, source)


cdef int list_rows(Active active, Csc A, const int* chosen) except -1 nogil:
    cdef int i, k, j, source
    cdef int64_t p
    active.rows.used = 0
    for i in range(active.F.rows):
        open_line(active.rows, i, active.row_count[i])
    for k in range(active.columns_left):
        j = active.waiting[k]
        source = source_of(chosen, j)
        for p in range(A.start[source], A.start[source + 1]):
            if active.row_count[A.index[p]] != 0 and A.value[p] != 0:
                put_index(active.rows, A.index[p], j)
    return 0


cdef int take_column_singletons(Active active, Csc A, const int* chosen) except -1 nogil:
    cdef int* found = active.scratch
    cdef int k, j, row, count = 0
    cdef int64_t p
    for k in range(active.columns_left):
        found[count] = active.waiting[k]
        count += active.column[active.waiting[k]].count == 1
    k = 0
    while k < count:
        j = found[k]
        k += 1
        if active.column[j].count != 1:
            continue
        p = A.start[source_of(chosen, j)]
        while active.F.pivot[A.index[p]] != 0 or A.value[p] == 0:
            p += 1
        if not fabs(A.value[p]) > active.column[j].negligible:
            continue
        row = A.index[p]
        copy_to_upper(active.F, j, A, source_of(chosen, j))
        record_pivot(active.F, row, j, A.value[p])
        active.row_count[row] = 0
        for p in range(active.rows.line[row].start, end_of(active.rows, row)):
            found[count] = active.rows.index[p]
            active.column[found[count]].count -= 1
            count += active.column[found[count]].count == 1
        active.column[j].count = TAKEN
    return 0


cdef int take_row_singletons(Active active, Csc A, const int* chosen) except -1 nogil:
    """One that is too small for the bound on the multipliers is left to the Markowitz search."""
    cdef int* found = active.scratch
    cdef int i, j, row, source, k = 0, count = 0
    cdef int64_t p
    cdef double pivot
    for i in range(active.F.rows):
        found[count] = i
        count += active.row_count[i] == 1
    while k < count:
        row = found[k]
        k += 1
        if active.row_count[row] != 1:
            continue
        p = active.rows.line[row].start
        while active.column[active.rows.index[p]].count == TAKEN:
            p += 1
        j = active.rows.index[p]
        source = source_of(chosen, j)
        pivot = stable_pivot(active, row, j, A, source)
        if pivot == 0:
            continue
        copy_to_upper(active.F, j, A, source)
        record_pivot(active.F, row, j, pivot)
        active.row_count[row], active.column[j].count = 0, TAKEN
        open_line(active.F.lower.lines, row, column_length(A, source))
        for p in range(A.start[source], A.start[source + 1]):
            i = A.index[p]
            if active.row_count[i] != 0 and A.value[p] != 0:
                put(active.F.lower.lines, row, i, A.value[p] / pivot)
                active.row_count[i] -= 1
                found[count] = i
                count += active.row_count[i] == 1
        trim_line(active.F.lower.lines, row)
    return 0


cdef inline double stable_pivot(Active active, int row, int j, Csc A, int source) noexcept nogil:
    """The column's entry in that row if it is fit to be a pivot, or else 0."""
    cdef int64_t p
    cdef double pivot = 0, largest = 0
    for p in range(A.start[source], A.start[source + 1]):
        largest = max(largest, fabs(A.value[p]) * (active.row_count[A.index[p]] != 0))
        if A.index[p] == row:
            pivot = A.value[p]
    if fabs(pivot) <= active.column[j].negligible or fabs(pivot) * active.multiplier_bound < largest:
        return 0
    return pivot


cdef inline int copy_to_upper(Factors F, int j, Csc A, int source) except -1 nogil:
    """A column's entries in the rows that already have a pivot."""
    cdef int64_t p, end = F.upper.lines.used
    open_line(F.upper.lines, j, column_length(A, source))
    for p in range(A.start[source], A.start[source + 1]):
        F.upper.lines.index[end], F.upper.lines.value[end] = A.index[p], A.value[p]
        end += (F.pivot[A.index[p]] != 0) & (A.value[p] != 0)
    F.upper.lines.line[j].length = <int>(end - F.upper.lines.line[j].start)
    trim_line(F.upper.lines, j)
    return 0
