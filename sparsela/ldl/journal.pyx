"""What makes a modification all or nothing: a record of each column that it touches.

A column that gains rows moves to a buffer of its own, and its old place is given up only at the commit. So a
refusal, a MemoryError or an interrupt leaves every bit of the factor as it was.
"""

from libc.float cimport DBL_EPSILON
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from sparsela.ldl.analysis cimport Panel
from sparsela.ldl.storage cimport Column, Storage
from sparsela.ldl.tree cimport ROOT


cdef class Journal(Storage):
    def __cinit__(self):
        self.wear_limit = 0.25 / DBL_EPSILON

    cdef int begin(self) except -1 nogil:
        cdef int64_t n = self.size
        if self.record == NULL:  # It comes last, so that after a MemoryError this is tried again.
            self.memory.resize(&self.wear, 3 * n, sizeof(double))
            self.packed, self.new_row = self.wear + n, self.wear + 2 * n
            self.memory.resize(&self.slot, 3 * n, sizeof(int))
            self.rows = self.slot + n
            self.memory.resize(&self.is_listed, n, sizeof(char))
            self.memory.resize(&self.saved, 0, sizeof(double))
            self.memory.resize(&self.record, n, sizeof(Record))
        return 0

    cdef int make_room(self, int count) except -1 nogil:
        cdef int64_t capacity = 2 * (self.saved_count + count) + 1024
        self.memory.resize(&self.saved, capacity, sizeof(double))
        self.saved_capacity = capacity
        return 0

    cdef bint widen(self, int j, const int* rows, int count) except -1 nogil:
        cdef Column wider, old = self.column[j]
        wider.length = old.length + count_missing(&old, rows, count)
        if wider.length == old.length:
            return False
        wider.value = <double*>self.memory.allocate(wider.length, sizeof(double) + sizeof(int))
        wider.index, wider.has_moved = <int*>(wider.value + wider.length), True
        merge(&old, rows, count, &wider)
        if self.slot[j] == 0:
            note(self, j, -1)
        elif old.length != self.record[self.slot[j] - 1].column.length:
            self.memory.release(&old.value)
        self.column[j] = wider
        return True

    cdef void commit(self) noexcept nogil:
        cdef Record* record
        cdef int r
        self.is_modified = True
        for r in range(self.records):
            record = &self.record[r]
            self.slot[record.j] = 0
            self.negatives += (self.pivot[record.j] < 0) - (record.pivot < 0)
            if self.column[record.j].length != record.column.length:
                complete_move(self, record.j, &record.column)
        self.records = self.saved_count = 0

    cdef void roll_back(self) noexcept nogil:
        cdef Record* record
        cdef int r, j
        for r in range(self.records):
            record = &self.record[r]
            j = record.j
            if self.column[j].length != record.column.length:
                self.memory.release(&self.column[j].value)
            if record.saved >= 0:
                memcpy(record.column.value, self.saved + record.saved, record.column.length * sizeof(double))
            self.column[j], self.wear[j], self.slot[j] = record.column, record.wear, 0
            self.pivot[j], self.reciprocal[j] = record.pivot, 1 / record.pivot
        self.records = self.saved_count = 0
        memset(self.work, 0, self.size * sizeof(double))
        memset(self.new_row, 0, self.size * sizeof(double))
        memset(self.is_listed, 0, self.size)

    cdef int find_families(self) except -1 nogil:
        cdef int j
        if self.family == NULL:
            self.family = <Family*>self.memory.allocate(self.size, sizeof(Family))
            for j in reversed(range(self.size)):
                self.family[j].first_child = NO_CHILD
                adopt(self.family, parent_of(&self.column[j]), j)
        return 0

    cdef void forget_modifications(self) noexcept nogil:
        cdef int j
        if self.grown:
            for j in range(self.size):
                if self.column[j].has_moved:
                    self.memory.release(&self.column[j].value)
            self.place_columns()
            self.memory.release(&self.family)
        if self.is_modified:
            memset(self.wear, 0, self.size * sizeof(double))
        self.grown, self.is_modified = 0, False


cdef int count_missing(const Column* column, const int* rows, int count) noexcept nogil:
    cdef int k, t = 0, missing = 0
    for k in range(count):
        while t < column.length and column.index[t] < rows[k]:
            t += 1
        missing += t == column.length or column.index[t] != rows[k]
    return missing


cdef void merge(const Column* old, const int* rows, int count, Column* wider) noexcept nogil:
    cdef int place, k = 0, t = 0
    for place in range(wider.length):
        if t < old.length and (k == count or old.index[t] <= rows[k]):
            wider.index[place], wider.value[place] = old.index[t], old.value[t]
            k += k < count and old.index[t] == rows[k]
            t += 1
        else:
            wider.index[place] = rows[k]
            k += 1


cdef void complete_move(Journal self, int j, Column* old) noexcept nogil:
    self.grown += self.column[j].length - old.length
    if self.family != NULL and parent_of(old) != parent_of(&self.column[j]):
        disown(self.family, parent_of(old), j)
        adopt(self.family, parent_of(&self.column[j]), j)
    if old.has_moved:
        self.memory.release(&old.value)
    else:
        break_panel(self, j)


cdef void break_panel(Journal self, int j) noexcept nogil:
    """Have solves take the panel of column j by columns."""
    cdef const Panel* panel
    cdef int middle, low = 0, high = self.wide_panels
    while low < high:
        middle = (low + high) // 2
        panel = &self.analysis.panel[self.wide_panel[middle]]
        if j < panel.first:
            high = middle
        elif j >= panel.first + panel.width:
            low = middle + 1
        else:
            self.wide_panels -= 1
            memmove(self.wide_panel + middle, self.wide_panel + middle + 1, (self.wide_panels - middle) * sizeof(int))
            return


cdef void adopt(Family* family, int parent, int child) noexcept nogil:
    if parent == ROOT:
        return
    cdef int sibling = family[parent].first_child
    family[child].next, family[child].previous = sibling, NO_CHILD
    family[parent].first_child = child
    if sibling != NO_CHILD:
        family[sibling].previous = child


cdef void disown(Family* family, int parent, int child) noexcept nogil:
    if parent == ROOT:
        return
    cdef Family own = family[child]
    if own.previous == NO_CHILD:
        family[parent].first_child = own.next
    else:
        family[own.previous].next = own.next
    if own.next != NO_CHILD:
        family[own.next].previous = own.previous
