"""Names, numbered in the order of their first appearance, and found again without making Python strings."""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from sparsela.memory cimport Arena

from qpsolve.formats.errors import decode

cdef int FIRST_SLOTS = 256
cdef uint64_t GOLDEN_RATIO = 0x9E3779B97F4A7C15ULL  # times 2⁶⁴, for Knuth's multiplicative hashing


@cython.final
cdef class Names:
    def __cinit__(self):
        self.memory = Arena()
        self.slots = <Slot*>self.memory.allocate(FIRST_SLOTS, sizeof(Slot))
        self.start = self.memory.offsets(FIRST_SLOTS // 2 + 1)
        self.letters = <unsigned char*>self.memory.flags(0)
        self.mask = FIRST_SLOTS - 1
        # Python's hash differs from run to run, so no file can be made to collide. The numbers do not depend on it.
        self.seed = <uint64_t><int64_t>hash("names")

    cdef int find(self, Text name) noexcept nogil:
        cdef uint32_t code = hash_of(name, self.seed)
        cdef uint32_t place = code & self.mask
        while self.slots[place].number != 0:
            if self.slots[place].hash == code and self.is_named(self.slots[place].number - 1, name):
                return self.slots[place].number - 1
            place = (place + 1) & self.mask
        return -1

    cdef bint is_named(self, int number, Text name) noexcept nogil:
        cdef int64_t first = self.start[number]
        return self.start[number + 1] - first == name.length + 1 and (
            memcmp(self.letters + first, name.start, name.length) == 0
        )

    cdef int add(self, Text name) except -1 nogil:
        cdef int64_t first = self.start[self.count], end = first + name.length + 1
        if end > self.letter_capacity:
            self.memory.resize(&self.letters, 2 * end, 1)
            self.letter_capacity = 2 * end
        if <uint32_t>self.count > self.mask // 2:
            double_slots(self)
        memcpy(self.letters + first, name.start, name.length)
        self.letters[end - 1] = c"\n"
        self.count += 1
        self.start[self.count] = end
        insert(self.slots, self.mask, Slot(hash_of(name, self.seed), self.count))
        return self.count - 1

    cdef tuple to_strings(self):
        if self.count == 0:
            return ()
        return tuple(decode((<char*>self.letters)[:self.start[self.count] - 1]).split("\n"))


cdef inline uint32_t hash_of(Text name, uint64_t code) noexcept nogil:
    cdef uint64_t word
    cdef int k = 0
    while k + 8 < name.length:
        memcpy(&word, name.start + k, 8)
        code = mix(code, word)
        k += 8
    word = 0
    while k < name.length:
        word = word << 8 | name.start[k]
        k += 1
    return <uint32_t>mix(mix(code, word), name.length)


cdef inline uint64_t mix(uint64_t code, uint64_t word) noexcept nogil:
    code = (code ^ word) * GOLDEN_RATIO
    return code ^ code >> 32


cdef inline void insert(Slot* slots, uint32_t mask, Slot slot) noexcept nogil:
    cdef uint32_t place = slot.hash & mask
    while slots[place].number != 0:
        place = (place + 1) & mask
    slots[place] = slot


cdef int double_slots(Names names) except -1 nogil:
    cdef int64_t place, size = <int64_t>names.mask + 1
    names.memory.resize(&names.start, size + 1, sizeof(int64_t))
    cdef Slot* slots = <Slot*>names.memory.allocate(2 * size, sizeof(Slot))
    names.mask = 2 * size - 1
    for place in range(size):
        if names.slots[place].number != 0:
            insert(slots, names.mask, names.slots[place])
    names.memory.release(&names.slots)
    names.slots = slots
    return 0
