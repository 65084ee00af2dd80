cimport cython
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


cdef struct Node:
    int64_t start  # of its list in the pool. A variable lists elements, then variables; an element lists variables.
    int64_t mark  # of an element, during a step: the stamp plus its weight outside the pivot's element
    int length
    int elements
    int weight  # the rows that a variable stands for: negated while in the pivot's element, and 0 once it is gone
    int degree  # of a variable, a bound on the weight of its neighbours; of an element, the weight of its variables


cdef struct Link:
    # In the list of one degree. The pivot's neighbours are in no such list, and `next` chains those of one hash.
    int next
    int previous


@cython.final
cdef class QuotientGraph:
    cdef Arena memory
    cdef int size
    cdef Node* node
    cdef int* pool
    cdef int64_t used, capacity
    cdef Link* link  # link[size + d] heads the circular list of degree d
    cdef int lowest  # no list of a lower degree has a member
    cdef int* bucket  # the first variable of each hash, plus 1; the last is for sleepers, and stays empty
    cdef unsigned int hash_mask
    cdef int* twin  # a circular list of the rows that a variable stands for
    cdef int* slept  # the eliminations that each list has missed
    cdef int64_t stamp  # above every mark of earlier steps
    cdef int* order
    cdef int ordered
    cdef int remaining  # the weight of all variables
    cdef int64_t work


# Reads the pattern above the diagonal. order[k] becomes the row to eliminate k-th. `watch` may be None.
cdef int minimum_degree(Csc A, int* order, Watch watch) except -1
