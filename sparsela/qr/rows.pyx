"""A sparse matrix that gains and loses rows; a window that slides does so in constant time."""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from sparsela.csc cimport Csc, new_csc
from sparsela.ldl.modify cimport Entries
from sparsela.memory cimport Arena


@cython.final
cdef class KeptRows:
    def __cinit__(self, int columns):
        self.memory = Arena()
        self.columns = columns

    cdef int reserve(self, int64_t rows, int64_t entries) except -1 nogil:
        if (self.row - self.slots) + self.count + rows <= self.slot_capacity and self.used + entries <= self.capacity:
            return 0
        cdef int i
        cdef int64_t slot_capacity = 2 * <int64_t>self.count + rows + 1
        cdef int64_t capacity = 2 * stored(self) + self.count + entries
        # One buffer holds all three, so that there is one point of failure.
        cdef Entries* slots = <Entries*>self.memory.allocate(
            slot_capacity * sizeof(Entries) + capacity * (sizeof(double) + sizeof(int)), 1
        )
        self.value = <double*>(slots + slot_capacity)
        self.index = <int*>(self.value + capacity)
        self.used = 0
        for i in range(self.count):
            slots[i] = pooled(self, self.row[i])
        self.memory.release(&self.slots)
        self.row = self.slots = slots
        self.slot_capacity, self.capacity = slot_capacity, capacity
        return 0

    cdef void insert(self, int k, Entries row) noexcept nogil:
        memmove(self.row + k + 1, self.row + k, (self.count - k) * sizeof(Entries))
        self.row[k] = pooled(self, row)
        self.count += 1

    cdef void delete(self, int k) noexcept nogil:
        self.count -= 1
        if k < self.count - k:
            memmove(self.row + 1, self.row, k * sizeof(Entries))
            self.row += 1
        else:
            memmove(self.row + k, self.row + k + 1, (self.count - k) * sizeof(Entries))

    cdef Csc transposed(self, int skipped):
        cdef Csc T = new_csc(self.columns, self.count - (skipped >= 0), stored(self))
        cdef int i, j = 0
        for i in range(self.count):
            if i != skipped:
                memcpy(T.index + T.start[j], self.row[i].index, self.row[i].count * sizeof(int))
                memcpy(T.value + T.start[j], self.row[i].value, self.row[i].count * sizeof(double))
                T.start[j + 1] = T.start[j] + self.row[i].count
                j += 1
        return T

    cdef void multiply(self, const double* scale, const double* x, double* y) noexcept nogil:
        cdef int i, t
        cdef double total
        for i in range(self.count):
            total = 0
            for t in range(self.row[i].count):
                total += scaled(self.row + i, t, scale) * x[self.row[i].index[t]]
            y[i] = total

    cdef void multiply_transposed(self, const double* scale, const double* x, double* y) noexcept nogil:
        cdef int i, t
        memset(y, 0, self.columns * sizeof(double))
        for i in range(self.count):
            for t in range(self.row[i].count):
                y[self.row[i].index[t]] += scaled(self.row + i, t, scale) * x[i]


cdef inline double scaled(const Entries* row, int t, const double* scale) noexcept nogil:
    return row.value[t] if scale == NULL else row.value[t] * scale[row.index[t]]


cdef int64_t stored(KeptRows self) noexcept nogil:
    cdef int i
    cdef int64_t total = 0
    for i in range(self.count):
        total += self.row[i].count
    return total


cdef Entries pooled(KeptRows self, Entries row) noexcept nogil:
    """Copy a row's nonzeros to the end of the pools."""
    cdef int t
    cdef int64_t first = self.used
    for t in range(row.count):
        if row.value[t] != 0:
            self.index[self.used], self.value[self.used] = row.index[t], row.value[t]
            self.used += 1
    return Entries(<int>(self.used - first), self.index + first, self.value + first)
