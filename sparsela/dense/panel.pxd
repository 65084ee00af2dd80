cimport cython

from sparsela.memory cimport Arena

cdef enum:
    LINE = 8  # doubles in a cache line


@cython.final
cdef class Panel:
    # A dense matrix that changes shape: `count` vectors of `length` entries, each starting on a cache line.
    # The owner sets `count` and `length`, within what it has reserved. Memory beyond them is scratch.
    cdef int count
    cdef int length
    cdef double** vector  # `stride` apart, until `move` permutes them
    cdef bint is_upper  # whether the entries of vector k before the k-th are scratch too
    cdef int capacity  # in vectors
    cdef int stride  # the capacity of a vector: an odd number of lines, so that vectors spread over the cache's sets
    cdef double* block
    cdef Arena memory

    # Keeps the contents, also on failure. Growth is amortized.
    cdef int reserve(self, int count, int length) except -1 nogil
    # Gives a vector a new place without copying it; those in between close up.
    cdef void move(self, int source, int target) noexcept nogil


cdef inline int whole_lines(int length) noexcept nogil:
    """A length rounded up, for kernels that may run on into the scratch and so need no scalar tail."""
    return (length + LINE - 1) & -LINE
