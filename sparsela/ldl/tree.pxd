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


cdef int allocate_triangle(Triangle* triangle, Csc A, Arena memory) except -1 nogil
cdef void permute(Csc A, const int* position, bint lower, Triangle* triangle) noexcept nogil

# In these three `work` holds 2n.
cdef void elimination_tree(int n, const Triangle* upper, int* parent, int* work) noexcept nogil
cdef void postorder(int n, const int* parent, int* rank, int* work) noexcept nogil
cdef void column_counts(
    int n, const Triangle* lower, const int* parent, const int* visit, int* count, int* work
) noexcept nogil
