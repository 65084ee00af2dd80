cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from sparsela.memory cimport Arena


cdef struct Text:
    # Some bytes of a line, borrowed and not terminated.
    const unsigned char* start
    int length


cdef struct Slot:
    uint32_t hash
    int number  # one more than the name's, so that 0 is an empty slot


@cython.final
cdef class Names:
    # Name k is letters[start[k]:start[k + 1] - 1], and a newline follows it.
    # `slots` is a hash table with linear probing, of mask + 1 slots, at most half of them full.
    cdef int count
    cdef unsigned char* letters
    cdef int64_t letter_capacity
    cdef int64_t* start
    cdef Slot* slots
    cdef uint32_t mask
    cdef uint64_t seed
    cdef Arena memory

    cdef int find(self, Text name) noexcept nogil  # its number, or -1
    cdef bint is_named(self, int number, Text name) noexcept nogil
    cdef int add(self, Text name) except -1 nogil  # a name that is not there yet; returns its number
    cdef tuple to_strings(self)


cdef inline bytes to_bytes(Text text):
    return (<const char*>text.start)[:text.length]
