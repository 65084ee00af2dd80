"""Storage for the rows or the columns of a matrix whose pattern changes."""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from sparsela.memory cimport Arena


@cython.final
cdef class Lines:
    def __cinit__(self, int count, bint has_values=True):
        self.memory = Arena()
        self.capacity = 64
        self.index = self.memory.ints(self.capacity)
        if has_values:
            self.value = self.memory.doubles(self.capacity)
        self.resize(count)

    cdef int resize(self, int count) except -1 nogil:
        if count > self.count or self.line == NULL:
            self.memory.resize(&self.line, count, sizeof(Line))
            memset(self.line + self.count, 0, (count - self.count) * sizeof(Line))
            self.count = count
        return 0

    cdef void clear(self) noexcept nogil:
        memset(self.line, 0, self.count * sizeof(Line))
        self.used = 0

    cdef int grow(self, int64_t extra) except -1 nogil:
        if self.used + extra <= self.capacity:
            return 0
        cdef int64_t capacity = max(self.used + extra + extra // 2, 2 * self.capacity)
        self.memory.resize(&self.index, capacity, sizeof(int))
        if self.value != NULL:
            self.memory.resize(&self.value, capacity, sizeof(double))
        self.capacity = capacity
        return 0

    cdef int relocate(self, int k, int extra) except -1 nogil:
        """Growth by half keeps a line's gaps and its copying in proportion to its final length."""
        cdef Line old = self.line[k]
        open_line(self, k, old.length + extra + old.length // 2 + 4)
        self.line[k].length = old.length
        memcpy(self.index + self.line[k].start, self.index + old.start, old.length * sizeof(int))
        if self.value != NULL:
            memcpy(self.value + self.line[k].start, self.value + old.start, old.length * sizeof(double))
        return 0

    cdef int64_t transpose(
        self, Lines source, const int* taken, int count, const int* order, int lines, int spare
    ) except -1 nogil:
        """Returns the number of entries."""
        cdef int k, j
        cdef int64_t p, entries = 0, used = 0
        cdef Line* line
        self.clear()
        for k in range(count):
            j = taken[k]
            entries += source.line[j].length
            for p in range(source.line[j].start, end_of(source, j)):
                self.line[source.index[p]].capacity += 1
        self.grow(entries + <int64_t>spare * lines)
        for k in range(lines):
            line = &self.line[order[k]]
            line.start = used
            line.capacity += spare
            used += line.capacity
        self.used = used
        for k in range(count):
            j = taken[k]
            for p in range(source.line[j].start, end_of(source, j)):
                put(self, source.index[p], j, source.value[p])
        return entries
