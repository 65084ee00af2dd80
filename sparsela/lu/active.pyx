"""The active submatrix of a sparse Gaussian elimination, and one step of that elimination."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from sparsela.csc cimport Csc, column_length
from sparsela.lu.factors cimport Factors, record_pivot
from sparsela.lu.lines cimport Line, Lines, end_of, find, make_room, open_line, put, put_index, remove_index
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

# A difference this much smaller than its terms is rounding error alone, and is dropped.
cdef double CANCELLATION = 8 * DBL_EPSILON

cdef enum:
    SPARE = 4  # places that a line has for fill before it must move
    LINE_WORK = 30  # what changing a row or a column costs apart from its entries


@cython.final
cdef class Active:
    def __cinit__(self, Factors F):
        self.memory = Arena()
        self.F = F
        self.columns, self.rows = Lines(F.columns), Lines(F.rows, False)
        self.waiting = self.memory.ints(F.columns)
        self.column = <Column*>self.memory.allocate(F.columns, sizeof(Column))
        self.column_buckets = Buckets(<Link*>self.memory.allocate(2 * F.size + 1, sizeof(Link)), F.columns)
        self.row_buckets = Buckets(<Link*>self.memory.allocate(2 * F.size + 1, sizeof(Link)), F.rows)
        self.row_count = self.memory.ints(F.rows)
        self.scratch = self.memory.ints(2 * F.size + 1)
        self.multiplier = self.memory.doubles(F.rows)
        self.is_hit = self.memory.flags(F.rows)

    cdef int load(self, Csc A, const int* chosen, Watch watch) except -1 nogil:
        cdef int i, k
        memset(self.multiplier, 0, self.F.rows * sizeof(double))
        self.rows.used = self.columns.used = self.entries = 0
        self.rows_left = self.F.rows - self.F.rank
        empty(self.column_buckets, self.rows_left)
        empty(self.row_buckets, self.columns_left)
        for i in range(self.F.rows):
            if self.F.pivot[i] == 0:
                open_line(self.rows, i, self.row_count[i] + SPARE)
                join(self.row_buckets, i, self.row_count[i])
                self.entries += self.row_count[i]
        for k in range(self.columns_left):
            if k % 256 == 255:
                watch.poll()
            load_column(self, self.waiting[k], A, source_of(chosen, self.waiting[k]))
        return 0

    cdef int eliminate(self, Pivot pivot) except -1 nogil:
        """Put the pivot's column into L and its row into U, and subtract their product from the rest."""
        cdef int k, i, j
        cdef int64_t p
        take_multipliers(self, pivot)
        self.retire(pivot.column, 0)
        leave(self.column_buckets, pivot.column)
        leave(self.row_buckets, pivot.row)
        self.rows_left -= 1
        self.columns_left -= 1
        # Fill may move the pool of rows, but not this row within it.
        for k in range(self.rows.line[pivot.row].length):
            j = self.rows.index[self.rows.line[pivot.row].start + k]
            update_column(self, j, pivot.row)
        for p in range(self.F.lower.lines.line[pivot.row].start, end_of(self.F.lower.lines, pivot.row)):
            i = self.F.lower.lines.index[p]
            self.multiplier[i] = 0
            refile(self.row_buckets, i, self.rows.line[i].length)
        return 0

    cdef int retire(self, int j, int extra) except -1 nogil:
        """Copy a column's finished entries into U, with room for some more."""
        cdef int count = self.column[j].count
        cdef int64_t source = self.columns.line[j].start, target = self.F.upper.lines.used
        open_line(self.F.upper.lines, j, count + extra)
        self.F.upper.lines.line[j].length = count
        memcpy(self.F.upper.lines.index + target, self.columns.index + source, count * sizeof(int))
        memcpy(self.F.upper.lines.value + target, self.columns.value + source, count * sizeof(double))
        return 0

    cdef int discard(self, int j) except -1 nogil:
        """Leave a column without a pivot, and count what is left of it as zero."""
        cdef int i
        cdef int64_t p
        for p in range(first_active(self, j), end_of(self.columns, j)):
            i = self.columns.index[p]
            remove_index(self.rows, i, j)
            refile(self.row_buckets, i, self.rows.line[i].length)
        self.entries -= active_length(self, j)
        self.columns_left -= 1
        leave(self.column_buckets, j)
        return self.retire(j, 0)


cdef void empty(Buckets buckets, int largest_count) noexcept nogil:
    cdef int head
    for head in range(buckets.heads, buckets.heads + largest_count + 1):
        buckets.link[head] = Link(head, head)


cdef inline void file_column(Active active, int j, double largest) noexcept nogil:
    """Enter a column in its bucket, given its largest active entry."""
    active.column[j].threshold = max(largest / active.multiplier_bound, active.column[j].negligible)
    join(active.column_buckets, j, active_length(active, j) if largest > active.column[j].negligible else 0)


cdef int load_column(Active active, int j, Csc A, int source) except -1 nogil:
    cdef int64_t p
    cdef double largest = 0
    open_line(active.columns, j, column_length(A, source) + SPARE)
    for p in range(A.start[source], A.start[source + 1]):
        if active.F.pivot[A.index[p]] != 0 and A.value[p] != 0:
            put(active.columns, j, A.index[p], A.value[p])
    active.column[j].count = active.columns.line[j].length
    for p in range(A.start[source], A.start[source + 1]):
        if active.F.pivot[A.index[p]] == 0 and A.value[p] != 0:
            put(active.columns, j, A.index[p], A.value[p])
            put_index(active.rows, A.index[p], j)
            largest = max(largest, fabs(A.value[p]))
    file_column(active, j, largest)
    return 0


cdef inline int take_multipliers(Active active, Pivot pivot) except -1 nogil:
    """Record the pivot and its column of L, spread that out in `multiplier`, and take the column out of the rows."""
    cdef int i, j = pivot.column
    cdef int64_t p
    cdef double multiplier, value = active.columns.value[find(active.columns.index, first_active(active, j), pivot.row)]
    record_pivot(active.F, pivot.row, j, value)
    open_line(active.F.lower.lines, pivot.row, active_length(active, j) - 1)
    for p in range(first_active(active, j), end_of(active.columns, j)):
        i = active.columns.index[p]
        remove_index(active.rows, i, j)
        active.work += LINE_WORK + active.rows.line[i].length // 2
        if i != pivot.row:
            multiplier = active.columns.value[p] / value
            active.multiplier[i] = multiplier
            active.is_hit[i] = False
            put(active.F.lower.lines, pivot.row, i, multiplier)
    active.entries -= active_length(active, j)
    return 0


cdef inline double finish_entry(Active active, int j, int row) noexcept nogil:
    """Move a column's entry in the pivot's row to the finished ones, and return it."""
    cdef int64_t first = first_active(active, j), p = find(active.columns.index, first, row)
    cdef double entry = active.columns.value[p]
    active.columns.index[p], active.columns.value[p] = active.columns.index[first], active.columns.value[first]
    active.columns.index[first], active.columns.value[first] = row, entry
    active.column[j].count += 1
    return entry


cdef inline int update_column(Active active, int j, int pivot_row) except -1 nogil:
    """Subtract the multipliers, times the column's entry in the pivot's row."""
    cdef Line multipliers = active.F.lower.lines.line[pivot_row]
    cdef int i, before = active_length(active, j)
    cdef double old, new, largest = 0, factor = finish_entry(active, j, pivot_row)
    cdef int* index = active.columns.index
    cdef double* value = active.columns.value
    cdef const double* multiplier = active.multiplier
    cdef char* is_hit = active.is_hit
    cdef int64_t p = first_active(active, j), end = end_of(active.columns, j)
    while p < end:
        i, old = index[p], value[p]
        new = old - factor * multiplier[i]
        is_hit[i] = True
        if fabs(new) < CANCELLATION * fabs(old):
            end -= 1
            index[p], value[p] = index[end], value[end]
            remove_index(active.rows, i, j)
            continue
        value[p] = new
        largest = max(largest, fabs(new))
        p += 1
    active.columns.line[j].length = <int>(end - active.columns.line[j].start)
    largest = max(largest, add_fill(active, j, multipliers, factor))
    active.entries += active_length(active, j) - before
    active.work += LINE_WORK + 2 * (before + multipliers.length)
    leave(active.column_buckets, j)
    file_column(active, j, largest)
    return 0


cdef inline double add_fill(Active active, int j, Line multipliers, double factor) except -1 nogil:
    """Give column j an entry in each multiplier's row that was not hit. Returns the largest in size."""
    cdef const int* index = active.F.lower.lines.index + multipliers.start
    cdef char* is_hit = active.is_hit
    cdef int* missed = active.scratch
    cdef int k, i, count = 0
    cdef double entry, largest = 0
    for k in range(multipliers.length):
        i = index[k]
        missed[count] = i
        count += not is_hit[i]
        is_hit[i] = False
    make_room(active.columns, j, count)
    for k in range(count):
        i = missed[k]
        entry = -factor * active.multiplier[i]
        largest = max(largest, fabs(entry))
        put(active.columns, j, i, entry)
        make_room(active.rows, i, 1)
        put_index(active.rows, i, j)
    return largest
