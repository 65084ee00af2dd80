cimport cython
from libc.stdint cimport int64_t

from sparsela.memory cimport Arena


cdef struct Line:
    int64_t start
    int length
    int capacity


@cython.final
cdef class Lines:
    # The rows or the columns of a matrix, each free to grow. A line's entries are in no order.
    # A line that outgrows its place moves to the end of the pool; the gap is reclaimed only by `clear`.
    cdef Arena memory
    cdef Line* line
    cdef int count  # of lines
    cdef int* index
    cdef double* value  # NULL if only the pattern is kept
    cdef int64_t used  # of the pool
    cdef int64_t capacity

    cdef int resize(self, int count) except -1 nogil  # makes room for at least so many lines; new ones are empty
    cdef void clear(self) noexcept nogil
    cdef int grow(self, int64_t extra) except -1 nogil  # of the pool; `index` and `value` may move
    cdef int relocate(self, int k, int extra) except -1 nogil
    # Takes the entries of source's lines `taken[:count]`, crosswise, and lays out the lines `order[:lines]`.
    cdef int64_t transpose(
        self, Lines source, const int* taken, int count, const int* order, int lines, int spare
    ) except -1 nogil


cdef inline int open_line(Lines lines, int k, int capacity) except -1 nogil:
    """Make line k empty, with room for so many calls of `put`."""
    if lines.used + capacity > lines.capacity:
        lines.grow(capacity)
    lines.line[k] = Line(lines.used, 0, capacity)
    lines.used += capacity
    return 0


cdef inline void trim_line(Lines lines, int k) noexcept nogil:
    """Give back the unused room of the line that was opened last."""
    lines.line[k].capacity = lines.line[k].length
    lines.used = lines.line[k].start + lines.line[k].length


cdef inline int make_room(Lines lines, int k, int extra) except -1 nogil:
    return lines.relocate(k, extra) if lines.line[k].length + extra > lines.line[k].capacity else 0


cdef inline int64_t end_of(Lines lines, int k) noexcept nogil:
    return lines.line[k].start + lines.line[k].length


cdef inline void put(Lines lines, int k, int i, double x) noexcept nogil:
    """Add an entry to a line that has room for it."""
    cdef int64_t p = end_of(lines, k)
    lines.line[k].length += 1
    lines.index[p] = i
    lines.value[p] = x


cdef inline void put_index(Lines pattern, int k, int i) noexcept nogil:
    pattern.index[end_of(pattern, k)] = i
    pattern.line[k].length += 1


cdef inline int append(Lines lines, int k, int i, double x) except -1 nogil:
    make_room(lines, k, 1)
    put(lines, k, i, x)
    return 0


cdef inline int64_t find(const int* index, int64_t p, int i) noexcept nogil:
    """The place, from p on, of an index that is known to be there."""
    while index[p] != i:
        p += 1
    return p


cdef inline double remove(Lines lines, int k, int i) noexcept nogil:
    """Take out an entry that is known to be there, and return it."""
    cdef int64_t p = find(lines.index, lines.line[k].start, i), last = end_of(lines, k) - 1
    cdef double x = lines.value[p]
    lines.index[p] = lines.index[last]
    lines.value[p] = lines.value[last]
    lines.line[k].length -= 1
    return x


cdef inline void remove_index(Lines pattern, int k, int i) noexcept nogil:
    pattern.index[find(pattern.index, pattern.line[k].start, i)] = pattern.index[end_of(pattern, k) - 1]
    pattern.line[k].length -= 1
