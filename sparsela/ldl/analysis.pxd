cimport cython
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.ldl.tree cimport Triangle
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef enum:
    MAX_WIDTH = 128  # a wider supernode is cut into panels, which is all the blocking that the factorization needs


cpdef enum Method:
    AUTOMATIC
    SIMPLICIAL
    SUPERNODAL


cdef struct Panel:
    # Consecutive columns of L that share their rows, as one column-major block. The first `width` rows are the
    # panel's own columns, and what the block holds on and above its diagonal has no meaning.
    int first
    int width
    int height
    int64_t rows  # where its rows start in `index`
    int64_t values
    int64_t updates  # where its updates start; they end where the next panel's do


cdef struct Update:
    int source  # an earlier panel that has rows among this panel's columns
    int offset  # the first such row, as a place among the source's rows


@cython.final
cdef class Analysis:
    # All that follows from the pattern. It never changes, so any number of factors may share it.
    # Indices are those of the permuted matrix, but for the entries of `order` and the subscripts of `position`.
    cdef Arena memory
    cdef readonly int size
    cdef int* order  # the caller's index of the k-th pivot
    cdef int* position  # the inverse of `order`
    cdef int* parent
    cdef int* count  # the nonzeros below each diagonal of L
    cdef readonly int64_t nonzeros  # their sum
    cdef readonly double flops  # of one factorization; a solve takes 4 nonzeros + size
    cdef readonly bint is_supernodal
    cdef readonly bint is_dense

    cdef Triangle entries  # of A: the upper triangle if simplicial, the lower if supernodal, and none if dense
    cdef int* index  # the rows of L, ascending in each column or panel
    cdef int64_t stored  # the values of L, with the zeros and the waste of panels

    # If simplicial: the columns of each row of L, every one after its descendants.
    cdef int64_t* row_start
    cdef int* row_index

    # If supernodal.
    cdef int panels
    cdef Panel* panel  # with one more at the end, to close the ranges
    cdef Update* update
    cdef int tallest


# Reads the pattern on and above the diagonal of a square matrix, whose columns may be unsorted but have no repeats.
# `order` is a permutation, which is then kept exactly, or NULL for minimum degree. `watch` may be None.
cdef Analysis analyse(Csc A, const int* order, Method method, Watch watch)
cpdef Analysis analyse_dense(int size)
