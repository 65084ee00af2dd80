"""The storage of the dense factors."""

cimport cython
from libc.stdint cimport int64_t, uintptr_t
from libc.string cimport memcpy, memmove

from sparsela.memory cimport Arena


@cython.final
@cython.no_gc
cdef class Panel:
    def __cinit__(self, bint is_upper=False):
        self.memory = Arena()
        self.is_upper = is_upper

    cdef int reserve(self, int count, int length) except -1 nogil:
        if count <= self.capacity and length <= self.stride:
            return 0
        cdef int k, first, capacity = grown(self.capacity, count)
        cdef int stride = whole_lines(grown(self.stride, length)) | LINE
        self.memory.resize(&self.vector, capacity, sizeof(double*))
        cdef double* block = self.memory.doubles(<int64_t>capacity * stride + LINE)
        cdef double* vector = block + -(<uintptr_t>block // sizeof(double)) % LINE
        for k in range(capacity):
            first = k if self.is_upper else 0  # pages that are never touched cost no memory
            if k < self.count and first < self.length:
                memcpy(vector + first, self.vector[k] + first, (self.length - first) * sizeof(double))
            self.vector[k] = vector
            vector += stride
        self.memory.release(&self.block)
        self.block, self.capacity, self.stride = block, capacity, stride
        return 0

    cdef void move(self, int source, int target) noexcept nogil:
        cdef double* moved = self.vector[source]
        if source < target:
            memmove(self.vector + source, self.vector + source + 1, (target - source) * sizeof(double*))
        else:
            memmove(self.vector + target + 1, self.vector + target, (source - target) * sizeof(double*))
        self.vector[target] = moved


cdef inline int grown(int capacity, int needed) noexcept nogil:
    if needed <= capacity or capacity == 0:
        return max(capacity, needed)
    return max(needed, capacity + capacity // 4) + LINE
