"""Work vectors that know their pattern, so that using and clearing one costs only its nonzeros."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset

from sparsela.memory cimport Arena


@cython.final
cdef class SparseVector:
    def __cinit__(self, int size):
        self.memory = Arena()
        self.index = self.memory.ints(<long long>size + 1)
        self.value = self.memory.doubles(size)
        self.size = size

    cdef void clear(self) noexcept nogil:
        cdef int k
        if self.count > self.size // 4:
            memset(self.value, 0, self.size * sizeof(double))
        else:
            for k in range(self.count):
                self.value[self.index[k]] = 0
        self.count = 0

    cdef void copy(self, SparseVector source) noexcept nogil:
        cdef int k, i
        self.clear()
        for k in range(source.count):
            i = source.index[k]
            self.index[k] = i
            self.value[i] = source.value[i]
        self.count = source.count

    cdef void prune(self, double negligible) noexcept nogil:
        cdef int k, i, kept = 0
        for k in range(self.count):
            i = self.index[k]
            if fabs(self.value[i]) <= negligible:
                self.value[i] = 0
            else:
                self.index[kept] = i
                kept += 1
        self.count = kept

    cdef void reindex(self) noexcept nogil:
        cdef int i, count = 0
        for i in range(self.size):
            self.index[count] = i
            count += self.value[i] != 0
        self.count = count

    cdef void scale(self, double factor) noexcept nogil:
        cdef int k
        cdef double product
        for k in range(self.count):
            product = self.value[self.index[k]] * factor
            self.value[self.index[k]] = product if product != 0 else CANCELLED

    cdef double squared_norm(self) noexcept nogil:
        cdef int k
        cdef double total = 0
        for k in range(self.count):
            total += self.value[self.index[k]] * self.value[self.index[k]]
        return total

    cdef double largest(self) noexcept nogil:
        cdef int k
        cdef double size = 0
        for k in range(self.count):
            size = max(size, fabs(self.value[self.index[k]]))
        return size

    cdef int where_largest(self) noexcept nogil:
        cdef int k, best = -1
        cdef double size = 0
        for k in range(self.count):
            if fabs(self.value[self.index[k]]) > size:
                best, size = self.index[k], fabs(self.value[self.index[k]])
        return best
