# A priority queue of small positive integers, for a traversal that only ever adds numbers ahead of itself.
#
# It is a bitmap with a summary of one bit a word. Adding is two stores and no branch, and finding nothing costs one
# load for 4,096 numbers. It stands in for the depth-first search of Gilbert and Peierls. That search walks
# every line twice and follows entries that have cancelled, but its cost has no term in the size of the matrix.

from libc.stdint cimport uint64_t
from libc.string cimport memset


cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static __inline int sparsela_lowest_bit(unsigned __int64 word) {
        unsigned long bit;
        _BitScanForward64(&bit, word);
        return (int)bit;
    }
    #else
    #define sparsela_lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit "sparsela_lowest_bit"(uint64_t word) noexcept nogil


cdef struct Queue:
    uint64_t* bits
    uint64_t* summary  # has a bit for each word that is not zero, and perhaps for the word last taken from


cdef inline void enqueue(Queue queue, unsigned int number) noexcept nogil:
    queue.bits[number >> 6] |= <uint64_t>1 << (number & 63)
    queue.summary[number >> 12] |= <uint64_t>1 << ((number >> 6) & 63)


cdef inline int dequeue(Queue queue, int previous, int end) noexcept nogil:
    """Take the least number, or return 0. All lie from `previous`, the one last taken if any, up to `end`."""
    cdef int word = previous >> 6, group = previous >> 12
    if queue.bits[word] == 0:
        queue.summary[group] &= ~(<uint64_t>1 << (word & 63))
        while queue.summary[group] == 0:
            group += 1
            if group > end >> 12:
                return 0
        word = (group << 6) + lowest_bit(queue.summary[group])
    cdef uint64_t bits = queue.bits[word]
    queue.bits[word] = bits & (bits - 1)
    return (word << 6) + lowest_bit(bits)


cdef inline void abandon(Queue queue, int previous, int end) noexcept nogil:
    """Empty the queue."""
    memset(queue.bits + (previous >> 6), 0, ((end >> 6) - (previous >> 6) + 1) * sizeof(uint64_t))
    memset(queue.summary + (previous >> 12), 0, ((end >> 12) - (previous >> 12) + 1) * sizeof(uint64_t))
