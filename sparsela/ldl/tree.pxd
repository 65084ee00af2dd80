from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.memory cimport Arena

cdef enum:
    ROOT = -1  # the parent of a column with nothing below its diagonal


cdef struct Triangle:
    # The pattern of one triangle of the permuted matrix, by columns, each in no order.
    int64_t* start
    int* index
    int64_t* source  # each entry's place among the caller's values


# Allocates the triangle if its `start` is NULL.
cdef int permute(Csc A, const int* position, bint lower, Triangle* triangle, Arena memory) except -1 nogil

# In these `work` holds 3n.
cdef bint count_by_rows(int n, const Triangle* upper, int64_t budget, int* parent, int* count, int* work) noexcept nogil
cdef void elimination_tree(int n, const Triangle* upper, int* parent, int* work) noexcept nogil
cdef void postorder(int n, const int* parent, int* rank, int* work) noexcept nogil
cdef void column_counts(int n, const Triangle* lower, const int* parent, int* count, int* work) noexcept nogil
