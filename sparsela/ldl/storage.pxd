from libc.float cimport DBL_MAX
from libc.math cimport fabs

from sparsela.ldl.analysis cimport Analysis
from sparsela.memory cimport Arena


cdef struct Column:
    # The part of a column of L below the diagonal. Rows ascend, so the first is the column's parent, and the
    # others are all rows of the parent. Zeros may be stored.
    double* value
    int* index
    int length
    bint has_moved  # out of the place that the analysis gave it, into a buffer of its own that starts at `value`


cdef class Storage:
    # P A P' = L D L', with L unit lower triangular. Both numeric methods leave L readable through `column`, so a
    # modification need not know which of them ran. Subscripts are those of the permuted matrix.
    cdef Arena memory
    cdef readonly Analysis analysis
    cdef readonly int size
    cdef double* values  # in the layout of the analysis
    cdef Column* column
    cdef double* pivot  # D
    cdef double* reciprocal  # of D
    cdef double* work  # all zero between calls
    cdef double* solution  # the workspace of solves

    # The rule for pivots. One is sound if it has the expected sign and is neither zero nor infinite.
    cdef signed char* sign  # +1, -1, or 0 for either
    cdef readonly int failed_row  # after a failure or refusal: the caller's index of the pivot,
    cdef readonly double failed_pivot  # and its value

    cdef readonly int negatives  # among the pivots; the others are positive

    # If simplicial: L by rows too, for the forward solve. It is out of date once the factor is modified.
    cdef double* row_value
    cdef bint is_modified

    # If supernodal: the panels that are wide enough for dense solves, and have all their columns in place.
    cdef int* wide_panel
    cdef int wide_panels
    cdef int* places  # the rest is the workspace of panels
    cdef double* block

    cdef void place_columns(self) noexcept nogil


cdef inline bint is_sound(Storage self, int k, double pivot, double smallest) noexcept nogil:
    cdef double size = pivot * self.sign[k] if self.sign[k] else fabs(pivot)
    return smallest < size <= DBL_MAX


cdef inline bint refuse(Storage self, int k, double pivot) noexcept nogil:
    self.failed_row, self.failed_pivot = self.analysis.order[k], pivot
    return False


cdef inline bint accept_pivot(Storage self, int k, double pivot) noexcept nogil:
    """Store the k-th pivot of a factorization."""
    if not is_sound(self, k, pivot, 0):
        return refuse(self, k, pivot)
    self.pivot[k], self.reciprocal[k] = pivot, 1 / pivot
    self.negatives += pivot < 0
    return True
