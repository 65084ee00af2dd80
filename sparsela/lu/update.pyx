"""Making U triangular again after a spike has replaced one of its columns.

Think of U as a graph in which each row leads to the pivots of the columns where it has entries.

1. If just one path leads from the leaving column's row to an entry of the spike, then the spiked matrix has just one
   set of pivots, and so a permutation makes it triangular. This finds the cases that Reid's passes over singletons
   find ("A sparsity-exploiting variant of the Bartels–Golub decomposition", 1982), in one traversal.
2. Otherwise that row goes last and is eliminated. Where a multiplier would pass the bound, the two rows change roles
   (Bartels and Golub, 1969; with a threshold as in Gill, Murray, Saunders and Wright, 1987).
3. Without interchanges, the multipliers are a multiple of a row of U⁻¹, which the simplex method has just computed
   (Forrest and Tomlin, 1972). So if those are within the bound, there is no elimination left to do.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from sparsela.lu.factors cimport Factors, has_many_vacancies, place_last, place_pivot, row_of, vacate
from sparsela.lu.lines cimport append, end_of, open_line, put, remove
from sparsela.lu.queue cimport abandon, dequeue, enqueue
from sparsela.lu.triangle cimport Step, Triangle, subtract_and_enqueue
from sparsela.memory cimport Arena
from sparsela.vector cimport CANCELLED, SparseVector, accumulate

# Two computations of one pivot may differ by this much, relatively.
cdef double AGREEMENT = 1e-8


@cython.final
cdef class Update:
    def __cinit__(self, Factors F):
        self.memory = Arena()
        self.F = F
        self.spike, self.inverse_row = SparseVector(F.size), SparseVector(F.size)
        self.working_row = self.memory.doubles(F.size)
        self.reach, self.parent = self.memory.ints(F.size), self.memory.ints(F.size)
        self.paths = self.memory.flags(F.size)

    cdef void reset(self) noexcept nogil:
        memset(self.working_row, 0, self.F.size * sizeof(double))
        abandon(self.F.upper_transposed.queue, 0, self.F.upper_transposed.slots)

    cdef bint replace(self, int column, double ratio, double negligible) except -1 nogil:
        cdef int k, i, terms = 0
        cdef double product = 0, largest = 0, pivot = 0, old_pivot = self.F.pivot[row_of(self.F, column)]
        for k in range(self.inverse_row.count):
            i = self.inverse_row.index[k]
            product += self.inverse_row.value[i] * self.spike.value[i]
            terms += self.spike.value[i] != 0
            largest = max(largest, fabs(self.inverse_row.value[i]))
        if not agree(product, ratio):
            return False
        self.F.upper_entries -= clear_line(self.F.upper, self.F.upper_transposed, column)
        if terms == 1:
            pivot = permute(self, column)
        if pivot == 0 and largest * fabs(old_pivot) <= max(self.multiplier_bound, 1 + AGREEMENT):
            pivot = take_inverse_row(self, column, old_pivot * product)
        elif pivot == 0:
            pivot = eliminate(self, column, old_pivot * ratio)
        if has_many_vacancies(self.F):
            self.F.gather_order()
            self.F.lay_out_upper()
        return fabs(pivot) > negligible


cdef inline bint agree(double one, double other) noexcept nogil:
    return fabs(one - other) < AGREEMENT * fabs(other)


cdef inline int clear_line(Triangle T, Triangle crosswise, int k) noexcept nogil:
    """Take the entries of T's line k out of both copies of U, and count them."""
    cdef int64_t p
    cdef int length = T.lines.line[k].length
    for p in range(T.lines.line[k].start, end_of(T.lines, k)):
        remove(crosswise.lines, T.lines.index[p], k)
    T.lines.line[k].length = 0
    return length


cdef inline void clear_row(Factors F, int row) noexcept nogil:
    F.upper_entries -= clear_line(F.upper_transposed, F.upper, row)


cdef inline int add_entry(Factors F, int row, int column, double entry) except -1 nogil:
    append(F.upper.lines, column, row, entry)
    return append(F.upper_transposed.lines, row, column, entry)


cdef int store_spike(Update update, int column, int pivot_row, double pivot) except -1 nogil:
    """Make the spike the last column of U."""
    cdef int k, i
    vacate(update.F, update.F.upper_transposed.slot_of[column])
    place_last(update.F, pivot_row, column, pivot)
    open_line(update.F.upper.lines, column, update.spike.count)
    for k in range(update.spike.count):
        i = update.spike.index[k]
        if i != pivot_row and update.spike.value[i] != CANCELLED:
            put(update.F.upper.lines, column, i, update.spike.value[i])
            append(update.F.upper_transposed.lines, i, column, update.spike.value[i])
    update.F.upper_entries += update.F.upper.lines.line[column].length
    return 0


cdef int find_only_path(Update update, int column, int* reached) noexcept nogil:
    """The row in which the only path meets the spike, or -1. Lists in `reach` all slots that the search visits."""
    cdef int j, count = 0, paths_to_spike = 0, meeting = -1
    cdef int slot = update.F.upper_transposed.slot_of[column], end = update.F.upper_transposed.end
    cdef int64_t p
    cdef char paths
    cdef Step step
    update.paths[column] = 1
    while slot != 0:
        step = update.F.upper_transposed.step[slot]
        paths, update.paths[step.source] = update.paths[step.source], 0
        update.reach[count] = slot
        count += 1
        if update.spike.value[step.target] != 0:
            paths_to_spike += paths
            meeting = step.target
        if paths_to_spike <= 1:
            for p in range(
                update.F.upper_transposed.lines.line[step.target].start,
                end_of(update.F.upper_transposed.lines, step.target),
            ):
                j = update.F.upper_transposed.lines.index[p]
                update.paths[j] = min(update.paths[j] + paths, 2)
                update.parent[j] = step.target
                enqueue(update.F.upper_transposed.queue, update.F.upper_transposed.slot_of[j])
        slot = dequeue(update.F.upper_transposed.queue, slot, end)
    reached[0] = count
    return meeting if paths_to_spike == 1 else -1


cdef double permute(Update update, int column) except? 0 nogil:
    """Returns the spike's pivot, or 0 if no permutation will do.

    Each row on the path takes the next one's column. They go last in reverse, followed by all else that they lead to.
    """
    cdef int k, j, reached, row = find_only_path(update, column, &reached)
    if row < 0:
        return 0
    cdef double pivot = update.spike.value[row], old_pivot = update.F.pivot[row], entry
    cdef Step step
    j = update.F.upper.step[update.F.upper.slot_of[row]].target
    store_spike(update, column, row, pivot)
    while j != column:
        add_entry(update.F, row, j, old_pivot)
        row = update.parent[j]
        remove(update.F.upper.lines, j, row)
        entry = remove(update.F.upper_transposed.lines, row, j)
        old_pivot, k = update.F.pivot[row], update.F.upper.step[update.F.upper.slot_of[row]].target
        vacate(update.F, update.F.upper_transposed.slot_of[j])
        place_last(update.F, row, j, entry)
        j = k
    for k in range(reached):
        step = update.F.upper_transposed.step[update.reach[k]]
        if step.source != update.F.size:
            vacate(update.F, update.reach[k])
            place_last(update.F, step.target, step.source, update.F.pivot[step.target])
    return pivot


cdef double take_inverse_row(Update update, int column, double pivot) except? 0 nogil:
    cdef int k, i, row = row_of(update.F, column)
    update.F.open_eta(row, update.inverse_row.count)
    for k in range(update.inverse_row.count):
        i = update.inverse_row.index[k]
        if i != row:
            put(update.F.etas, update.F.eta_count, i, -update.F.pivot[row] * update.inverse_row.value[i])
    update.F.close_eta()
    clear_row(update.F, row)
    store_spike(update, column, row, pivot)
    return pivot


cdef double eliminate(Update update, int column, double expected) except? 0 nogil:
    """Returns the spike's pivot, or 0 if it is not the one expected, allowing for interchanges."""
    cdef int row = row_of(update.F, column), slot = update.F.upper_transposed.slot_of[column]
    cdef double entry, multiplier, pivot = update.spike.value[row]
    cdef Step step
    subtract_row(update, row, -1)
    clear_row(update.F, row)
    update.F.open_eta(row, update.F.rank)
    while True:
        slot = dequeue(update.F.upper_transposed.queue, slot, update.F.upper_transposed.end)
        if slot == 0:
            break
        step = update.F.upper_transposed.step[slot]
        entry, update.working_row[step.source] = update.working_row[step.source], 0
        multiplier = entry * step.reciprocal
        if fabs(multiplier) <= update.drop_tolerance:
            continue
        if fabs(multiplier) <= update.multiplier_bound:
            put(update.F.etas, update.F.eta_count, step.target, multiplier)
            subtract_row(update, step.target, multiplier)
            pivot -= multiplier * update.spike.value[step.target]
            continue
        accumulate(update.spike, row, 0)
        update.spike.value[row] = pivot if pivot != 0 else CANCELLED
        interchange(update, row, slot, entry)
        row = step.target
        pivot = update.spike.value[row] - pivot / multiplier
        expected /= -multiplier
    update.F.close_eta()
    if not agree(pivot, expected):
        return 0
    store_spike(update, column, row, pivot)
    return pivot


cdef inline void subtract_row(Update update, int row, double multiplier) noexcept nogil:
    """From the working row."""
    subtract_and_enqueue(update.F.upper_transposed, row, multiplier, update.working_row)


cdef int settle_working_row(Update update, int row, int slot) except -1 nogil:
    """Move what it has beyond a slot into an empty row of U."""
    cdef int j
    while True:
        slot = dequeue(update.F.upper_transposed.queue, slot, update.F.upper_transposed.end)
        if slot == 0:
            return 0
        j = update.F.upper_transposed.step[slot].source
        if fabs(update.working_row[j] * update.F.upper_transposed.step[slot].reciprocal) > update.drop_tolerance:
            add_entry(update.F, row, j, update.working_row[j])
            update.F.upper_entries += 1
        update.working_row[j] = 0


cdef int interchange(Update update, int row, int slot, double entry) except -1 nogil:
    """The working row settles in U with `entry` as the slot's pivot, and the row that it displaces goes on instead."""
    cdef Step step = update.F.upper_transposed.step[slot]
    cdef double multiplier = update.F.pivot[step.target] / entry
    place_pivot(update.F, slot, row, step.source, entry)
    settle_working_row(update, row, slot)
    subtract_row(update, row, multiplier)
    subtract_row(update, step.target, -1)
    clear_row(update.F, step.target)
    update.F.close_eta()
    update.F.open_eta(step.target, update.F.rank)
    put(update.F.etas, update.F.eta_count, row, multiplier)
    return 0
