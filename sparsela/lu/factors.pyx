"""The storage of L, U and the etas between them. Its invariants are in factors.pxd."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from sparsela.lu.lines cimport Lines, end_of, open_line, trim_line
from sparsela.lu.triangle cimport Triangle, set_step
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, accumulate

cdef enum:
    SPARE_IN_ROW = 2  # places that a row of U has for the spikes to come, before it must move


@cython.final
cdef class Factors:
    def __cinit__(self, int rows, int columns):
        self.memory = Arena()
        self.lower, self.lower_transposed = Triangle(True), Triangle(True)
        self.upper, self.upper_transposed = Triangle(False), Triangle(False)
        self.etas = Lines(0)
        self.reserve(max(rows, columns))
        self.rows, self.columns = rows, columns

    cdef int reserve(self, int size) except -1 nogil:
        cdef int64_t slots = 2 * <int64_t>size + size // 4 + 20
        if slots > INT_MAX:
            with gil:
                raise MemoryError(f"cannot number the pivots of an LU factorization of size {size:,}")
        self.gather_order()
        self.memory.resize(&self.row_order, size, sizeof(int))
        self.memory.resize(&self.column_order, size, sizeof(int))
        self.memory.resize(&self.pivot, size, sizeof(double))
        self.lower.resize(size, size + 1)
        self.lower_transposed.resize(size, size + 1)
        self.upper.resize(size, <int>slots)
        self.upper_transposed.resize(size, <int>slots)
        self.size = size
        self.lay_out_upper()
        return 0

    cdef void clear(self) noexcept nogil:
        self.rank = self.eta_count = self.etas.used = 0
        memset(self.pivot, 0, self.size * sizeof(double))
        self.lower.lines.clear()
        self.upper.lines.clear()

    cdef int finish(self) except -1 nogil:
        cdef int i, count = self.rank
        if self.rank < self.rows:
            for i in range(self.rows):
                if self.pivot[i] == 0:
                    self.row_order[count] = i
                    count += 1
        self.lower_entries = self.lower_transposed.lines.transpose(
            self.lower.lines, self.row_order, self.rank, self.row_order, self.rows, 0
        )
        self.upper_entries = self.upper_transposed.lines.transpose(
            self.upper.lines, self.column_order, self.rank, self.row_order, self.rows, SPARE_IN_ROW
        )
        lay_out_unit(self.lower, self.lower_transposed.lines, self.row_order, self.rows, 1)
        lay_out_unit(self.lower_transposed, self.lower.lines, self.row_order + self.rows - 1, self.rows, -1)
        memset(self.upper.slot_of, 0, self.size * sizeof(int))
        memset(self.upper_transposed.slot_of, 0, self.size * sizeof(int))
        self.lay_out_upper()
        self.upper.is_complete, self.upper_transposed.is_complete = self.rank == self.rows, self.rank == self.columns
        if self.rank < self.columns:
            list_dependent_columns(self)
        return 0

    cdef void gather_order(self) noexcept nogil:
        cdef int slot, k = 0
        for slot in range(1, self.upper_transposed.end):
            if self.upper_transposed.step[slot].source != self.size:
                self.column_order[k] = self.upper_transposed.step[slot].source
                self.row_order[k] = self.upper_transposed.step[slot].target
                k += 1

    cdef void lay_out_upper(self) noexcept nogil:
        cdef int k, leaves = 0
        for k in range(self.rank):
            place_pivot(self, k + 1, self.row_order[k], self.column_order[k], self.pivot[self.row_order[k]])
        # No update adds to an empty column without moving it, but any row may gain an entry.
        while leaves < self.rank and self.upper.lines.line[self.column_order[leaves]].length == 0:
            leaves += 1
        self.upper_transposed.leaves = self.upper_transposed.end = self.rank + 1
        self.upper.end = self.upper.slots
        self.upper.first = self.upper.end - self.rank
        self.upper.leaves = self.upper.end - leaves

    cdef int open_eta(self, int row, int capacity) except -1 nogil:
        if self.eta_count == self.etas.count:
            self.memory.resize(&self.eta_row, 2 * self.eta_count + 16, sizeof(int))
            self.etas.resize(2 * self.eta_count + 16)
        self.eta_row[self.eta_count] = row
        return open_line(self.etas, self.eta_count, capacity)

    cdef void close_eta(self) noexcept nogil:
        trim_line(self.etas, self.eta_count)
        self.eta_count += self.etas.line[self.eta_count].length > 0

    cdef void apply_etas(self, SparseVector v) noexcept nogil:
        cdef const int* index = self.etas.index
        cdef const double* value = self.etas.value
        cdef int k
        cdef int64_t p = 0, end
        cdef double even, odd
        for k in range(self.eta_count):
            # Two sums, since one would wait for each addition in turn.
            even = odd = 0
            end = end_of(self.etas, k)
            while p + 1 < end:
                even += value[p] * v.value[index[p]]
                odd += value[p + 1] * v.value[index[p + 1]]
                p += 2
            if p < end:
                even += value[p] * v.value[index[p]]
                p += 1
            if even + odd != 0:
                accumulate(v, self.eta_row[k], -(even + odd))

    cdef void apply_etas_transposed(self, SparseVector v, double noise) noexcept nogil:
        cdef int k
        cdef int64_t p
        cdef double entry
        for k in reversed(range(self.eta_count)):
            entry = v.value[self.eta_row[k]]
            if not fabs(entry) <= noise:
                for p in range(self.etas.line[k].start, end_of(self.etas, k)):
                    accumulate(v, self.etas.index[p], -entry * self.etas.value[p])


cdef void lay_out_unit(Triangle T, Lines crosswise, const int* order, int rows, int stride) noexcept nogil:
    """Steps for the rows that change others, then for those that are only changed, and none for the rest."""
    cdef int k, i, slot = 1
    memset(T.slot_of, 0, rows * sizeof(int))
    if T.lines.used > 0:
        for k in range(rows):
            i = order[k * stride]
            if T.lines.line[i].length > 0:
                set_step(T, slot, i, i, 1)
                slot += 1
    T.leaves = slot
    if T.lines.used > 0:
        for i in range(rows):
            if crosswise.line[i].length > 0 and T.lines.line[i].length == 0:
                set_step(T, slot, i, i, 1)
                slot += 1
    T.end = slot


cdef void list_dependent_columns(Factors F) noexcept nogil:
    cdef int j, count = F.rank
    for j in range(F.columns):
        if F.upper_transposed.slot_of[j] == 0:
            F.column_order[count] = j
            count += 1
