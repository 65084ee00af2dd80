"""The one substitution that serves L, U and their transposes.

It starts by visiting only the steps that a nonzero has reached, and turns into a plain sweep once it has done about
as much work as the rest of a sweep would waste. So it needs no forecast of the result's density.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from sparsela.lu.lines cimport Line, Lines
from sparsela.lu.queue cimport Queue, abandon, dequeue, enqueue
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector

cdef enum:
    STEP_WORK = 4  # what a step costs apart from its line, in multiplications


@cython.final
cdef class Triangle:
    def __cinit__(self, bint is_unit):
        self.memory = Arena()
        self.lines = Lines(0)
        self.is_unit = is_unit
        self.first = self.leaves = self.end = 1

    cdef int resize(self, int size, int slots) except -1 nogil:
        self.memory.resize(&self.slot_of, size, sizeof(int))
        memset(self.slot_of + self.lines.count, 0, (size - self.lines.count) * sizeof(int))
        self.lines.resize(size)
        self.memory.resize(&self.step, slots, sizeof(Step))
        self.memory.resize(&self.queue.bits, (slots >> 6) + 1, sizeof(uint64_t))
        self.memory.resize(&self.queue.summary, (slots >> 12) + 1, sizeof(uint64_t))
        abandon(self.queue, 0, slots)
        self.slots = slots
        return 0

    cdef int64_t solve(self, SparseVector b, SparseVector x, double noise) noexcept nogil:
        cdef int64_t work = b.count
        cdef int slot = self.first
        if not self.is_complete:
            set_aside_stepless(self, b, x, noise)
        if STEP_WORK * <int64_t>b.count < self.end - self.first:
            slot = follow_nonzeros(self, b, x, noise, &work)
        if slot < self.leaves:
            work += sweep(self, slot, b.value, x, noise)
        if slot < self.end:
            work += sweep_leaves(self, max(slot, self.leaves), b.value, x, noise)
        b.count = 0
        return work


cdef inline void set_aside_stepless(Triangle T, SparseVector b, SparseVector x, double noise) noexcept nogil:
    """Leave in b's list only the entries that have a step."""
    cdef int k, i, kept = 0, count = 0
    cdef double entry
    for k in range(b.count):
        i = b.index[k]
        if T.slot_of[i] != 0:
            b.index[kept] = i
            kept += 1
            continue
        entry = b.value[i]
        b.value[i] = 0
        if T.is_unit and not fabs(entry) <= noise:
            x.value[i] = entry
            x.index[count] = i
            count += 1
    b.count, x.count = kept, count


cdef inline int follow_nonzeros(Triangle T, SparseVector b, SparseVector x, double noise, int64_t* work) noexcept nogil:
    """Returns the slot at which a sweep must take over, or the end."""
    cdef Queue queue = T.queue
    cdef double* rest = b.value
    cdef int k, slot = T.first, end = T.end, count = x.count
    cdef int64_t done = 0
    cdef double entry
    cdef Step step
    for k in range(b.count):
        enqueue(queue, T.slot_of[b.index[k]])
    while done <= end - slot:
        slot = dequeue(queue, slot, end)
        if slot == 0:
            break
        step = T.step[slot]
        entry = rest[step.source]
        rest[step.source] = 0
        if fabs(entry) <= noise:
            continue
        entry *= step.reciprocal
        x.value[step.target] = entry
        x.index[count] = step.target
        count += entry != 0
        done += STEP_WORK + T.lines.line[step.target].length
        subtract_and_enqueue(T, step.target, entry, rest)
    x.count = count
    work[0] += 2 * done
    if slot == 0:
        return end
    abandon(queue, slot, end)
    return slot + 1


cdef inline int64_t sweep(Triangle T, int first, double* rest, SparseVector x, double noise) noexcept nogil:
    cdef const int* index = T.lines.index
    cdef const double* value = T.lines.value
    cdef const Step* step = T.step
    cdef int slot, count = x.count
    cdef int64_t work = T.leaves - first
    cdef double entry
    cdef Line line
    for slot in range(first, T.leaves):
        entry = rest[step[slot].source]
        rest[step[slot].source] = 0
        if fabs(entry) <= noise:
            continue
        entry *= step[slot].reciprocal
        line = T.lines.line[step[slot].target]
        x.value[step[slot].target] = entry
        x.index[count] = step[slot].target
        count += entry != 0
        work += STEP_WORK + line.length
        subtract_line(line.length, index + line.start, value + line.start, entry, rest)
    x.count = count
    return work


cdef inline void subtract_line(
    int64_t length, const int* index, const double* value, double factor, double* rest,
) noexcept nogil:
    """A line's indices differ, which a compiler cannot know. So four entries are read before any is written."""
    cdef int64_t p = 0
    cdef double a, b, c, d
    while p + 4 <= length:
        a, b = rest[index[p]] - factor * value[p], rest[index[p + 1]] - factor * value[p + 1]
        c, d = rest[index[p + 2]] - factor * value[p + 2], rest[index[p + 3]] - factor * value[p + 3]
        rest[index[p]], rest[index[p + 1]], rest[index[p + 2]], rest[index[p + 3]] = a, b, c, d
        p += 4
    for p in range(p, length):
        rest[index[p]] -= factor * value[p]


cdef inline int64_t sweep_leaves(Triangle T, int first, double* rest, SparseVector x, double noise) noexcept nogil:
    """Free of branches, which would be guessed wrong half the time. A vacated slot adds zero to its old target."""
    cdef int slot, count = x.count
    cdef double entry
    cdef Step step
    for slot in range(first, T.end):
        step = T.step[slot]
        entry = rest[step.source]
        rest[step.source] = 0
        entry *= step.reciprocal * (not fabs(entry) <= noise)
        x.value[step.target] += entry
        x.index[count] = step.target
        count += entry != 0
    x.count = count
    return T.end - first
