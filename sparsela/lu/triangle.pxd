cimport cython
from libc.stdint cimport int64_t

from sparsela.lu.lines cimport Lines, end_of
from sparsela.lu.queue cimport Queue, enqueue
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


cdef struct Step:
    # x[target] = b[source] * reciprocal, and then b -= x[target] * lines[target]
    int source
    int target
    double reciprocal


@cython.final
cdef class Triangle:
    # A permuted triangular matrix, as the steps of a substitution. They fill the slots first <= slot < end, and each
    # changes only the sources of later ones. A vacated slot has a source at which every b is zero.
    cdef Arena memory
    cdef Lines lines  # the entries off the diagonal
    cdef Step* step
    cdef int* slot_of  # by source; 0 for an index that has no step
    cdef int slots  # allocated
    cdef int first
    cdef int leaves  # the steps from this slot on have empty lines
    cdef int end
    cdef bint is_unit  # then an index that has no step is a row of the identity; otherwise it is left out
    cdef bint is_complete  # if true, every index has a step
    cdef Queue queue  # of slots; empty between calls

    cdef int resize(self, int size, int slots) except -1 nogil  # to no less than before; keeps the steps
    # Moves the solution into an empty x and leaves b empty. Entries of b no larger than `noise` when their turn comes
    # count as zero. Returns the work done, in multiplications.
    cdef int64_t solve(self, SparseVector b, SparseVector x, double noise) noexcept nogil


cdef inline void set_step(Triangle T, int slot, int source, int target, double reciprocal) noexcept nogil:
    T.step[slot] = Step(source, target, reciprocal)
    T.slot_of[source] = slot


cdef inline void subtract_and_enqueue(Triangle T, int line, double factor, double* rest) noexcept nogil:
    """Subtract a multiple of a line from a dense vector, and queue the steps that this gives work."""
    cdef Queue queue = T.queue
    cdef int i
    cdef int64_t p
    for p in range(T.lines.line[line].start, end_of(T.lines, line)):
        i = T.lines.index[p]
        rest[i] -= factor * T.lines.value[p]
        enqueue(queue, T.slot_of[i])
