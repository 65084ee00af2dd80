cimport cython
from libc.stdint cimport int64_t


cdef struct Block:
    # The header in front of every buffer, 32 bytes so that the buffer keeps malloc's alignment.
    Block* previous
    Block* next
    int64_t bytes
    int64_t padding


@cython.final
cdef class Arena:
    cdef Block* newest

    # Each returns zeroed memory, and never NULL: a count of 0 is fine, and failure raises MemoryError.
    cdef void* allocate(self, int64_t count, size_t size) except NULL nogil
    cdef double* doubles(self, int64_t count) except NULL nogil
    cdef int* ints(self, int64_t count) except NULL nogil
    cdef int64_t* offsets(self, int64_t count) except NULL nogil
    cdef char* flags(self, int64_t count) except NULL nogil

    # `pointer` is the address of a buffer's pointer, which may be NULL and is updated in place.
    # Contents are kept, the new part is not zeroed, and after a failure the old buffer stands.
    cdef int resize(self, void* pointer, int64_t count, size_t size) except -1 nogil
    cdef void release(self, void* pointer) noexcept nogil
