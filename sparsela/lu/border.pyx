"""Bordering a factorization with slacks, which changes neither L nor the etas.

A row whose slack is in the matrix has no bearing on the other unknowns. So it can go by being hidden, whatever part it
has played in the elimination.
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from sparsela.csc cimport Csc, nonzeros
from sparsela.lu.factors cimport Factors, place_last, record_pivot
from sparsela.lu.kernel cimport LUKernel
from sparsela.lu.lines cimport Line, Lines, append, end_of
from sparsela.lu.triangle cimport Triangle, set_step
from sparsela.lu.update cimport Update
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


cdef int enlarge(LUKernel kernel, int size) except -1:
    kernel.F.reserve(size)
    kernel.update = Update(kernel.F)
    kernel.between, kernel.permuted = SparseVector(size + 1), SparseVector(size + 1)
    kernel.entering_size, kernel.leaving = 0, -1
    return 0


cdef int cover_with_slack(LUKernel kernel, int row) noexcept nogil:
    """L has no column for such a row, so the slack is its own spike, and can go last."""
    cdef int position = kernel.F.columns
    kernel.F.columns += 1
    record_pivot(kernel.F, row, position, 1)
    place_last(kernel.F, row, position, 1)
    kernel.rank += 1
    return position


cdef int add_row_and_slack(LUKernel kernel, SparseVector row) except -1 nogil:
    cdef int k, new_row = kernel.F.rows, position = kernel.F.columns
    for k in range(row.count):
        add_entry(kernel.F, new_row, row.index[k], row.value[row.index[k]])
    kernel.F.gather_order()
    put_slacks_first(kernel.F, new_row, position, 1, 1)
    kernel.rank, kernel.entering_size, kernel.leaving = kernel.F.rank, 0, -1
    kernel.updates += 1
    return position


cdef inline int add_entry(Factors F, int row, int position, double entry) except -1 nogil:
    append(F.upper.lines, position, row, entry)
    append(F.upper_transposed.lines, row, position, entry)
    F.upper_entries += 1
    return 0


cdef void put_slacks_first(Factors F, int row, int position, int count, double pivot) noexcept nogil:
    """For so many rows and positions from those on, after `gather_order`. There a new row needs no elimination."""
    cdef int k
    memmove(F.row_order + count, F.row_order, F.rank * sizeof(int))
    memmove(F.column_order + count, F.column_order, F.rank * sizeof(int))
    for k in range(count):
        F.row_order[k], F.column_order[k], F.pivot[row + k] = row + k, position + k, pivot
    F.rows, F.columns, F.rank = F.rows + count, F.columns + count, F.rank + count
    F.lay_out_upper()


cdef int hand_over(LUKernel old, LUKernel heir, const int* row, const int* position, Csc added) except -1:
    cdef Factors F = old.F
    cdef int k, before = old.active.F.rows, after = heir.F.rows, first = after - added.columns
    cdef int64_t p
    cdef Arena scratch = Arena()
    cdef int* new_row = hiding(row, before, F.rows, after, scratch)
    cdef int* new_position = hiding(position, before, F.rows, after, scratch)
    heir.F = F
    enlarge(heir, F.rows + added.columns)
    renumber(F, new_row, new_position, scratch)
    for k in range(added.columns):
        for p in range(added.start[k], added.start[k + 1]):
            add_entry(F, first + k, added.index[p], added.value[p])
    put_slacks_first(F, first, first, added.columns, -1)

    heir.rank, heir.updates, heir.factor_tolerance = F.rank, old.updates + 1, old.factor_tolerance
    heir.fresh_entries, heir.extra_work = old.fresh_entries + nonzeros(added), old.extra_work
    heir.active.work = old.active.work + nonzeros(added)
    return 0


cdef int* hiding(const int* place, int shown, int size, int end, Arena scratch) except NULL:
    """The places, with numbers from `end` on for those that go now and those that were hidden before."""
    cdef int* number = scratch.ints(size)
    cdef int i
    for i in range(size):
        number[i] = place[i] if i < shown and place[i] >= 0 else end
        end += number[i] == end
    return number


cdef int renumber(Factors F, const int* row, const int* position, Arena scratch) except -1:
    """The steps of U are left to `lay_out_upper`. Numbers that nothing gets have empty lines."""
    cdef double* pivot = scratch.doubles(F.rows)
    cdef Line* spare = <Line*>scratch.allocate(F.rows, sizeof(Line))
    cdef int k
    cdef int64_t p
    memcpy(pivot, F.pivot, F.rows * sizeof(double))
    F.gather_order()
    for k in range(F.rows):
        F.pivot[row[k]] = pivot[k]
        F.row_order[k], F.column_order[k] = row[F.row_order[k]], position[F.column_order[k]]
    renumber_lines(F.upper.lines, F.rows, position, row, spare)
    renumber_lines(F.upper_transposed.lines, F.rows, row, position, spare)
    renumber_unit(F.lower, F.rows, row, spare)
    renumber_unit(F.lower_transposed, F.rows, row, spare)
    for k in range(F.eta_count):
        F.eta_row[k] = row[F.eta_row[k]]
        for p in range(F.etas.line[k].start, end_of(F.etas, k)):
            F.etas.index[p] = row[F.etas.index[p]]
    return 0


cdef void renumber_unit(Triangle T, int rows, const int* row, Line* spare) noexcept:
    cdef int slot
    renumber_lines(T.lines, rows, row, row, spare)
    memset(T.slot_of, 0, rows * sizeof(int))
    for slot in range(T.first, T.end):
        set_step(T, slot, row[T.step[slot].source], row[T.step[slot].target], 1)


cdef void renumber_lines(Lines lines, int count, const int* line, const int* index, Line* spare) noexcept:
    cdef int k
    cdef int64_t p
    memcpy(spare, lines.line, count * sizeof(Line))
    memset(lines.line, 0, count * sizeof(Line))
    for k in range(count):
        lines.line[line[k]] = spare[k]
        for p in range(spare[k].start, spare[k].start + spare[k].length):
            lines.index[p] = index[lines.index[p]]
