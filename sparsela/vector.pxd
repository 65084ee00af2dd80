cimport cython

from sparsela.memory cimport Arena


cdef extern from *:
    """
    #define SPARSELA_CANCELLED 1e-100
    """
    # Stands for an entry that cancelled exactly, so that "nonzero" and "listed" remain the same thing.
    const double CANCELLED "SPARSELA_CANCELLED"


@cython.final
cdef class SparseVector:
    # Invariant: value[i] != 0 exactly for the i in index[:count], which has no repeats and is in no order.
    cdef Arena memory
    cdef readonly int size
    cdef readonly int count
    cdef int* index  # has one spare place, so that a loop may store first and count afterwards
    cdef double* value  # dense, of length `size`

    cdef void clear(self) noexcept nogil
    cdef void copy(self, SparseVector source) noexcept nogil
    cdef void prune(self, double negligible) noexcept nogil  # drops entries of that size or less
    cdef void reindex(self) noexcept nogil  # restores the invariant after `value` was written directly
    cdef void scale(self, double factor) noexcept nogil
    cdef double squared_norm(self) noexcept nogil
    cdef double largest(self) noexcept nogil
    cdef int where_largest(self) noexcept nogil  # -1 in an empty vector


cdef inline void push(SparseVector v, int i, double x) noexcept nogil:
    """Set an entry that is not yet listed to an x that is not zero."""
    v.index[v.count] = i
    v.value[i] = x
    v.count += 1


cdef inline void accumulate(SparseVector v, int i, double x) noexcept nogil:
    """Add x to any entry."""
    cdef double old = v.value[i], new = old + x
    v.index[v.count] = i
    v.count += old == 0
    v.value[i] = new if new != 0 else CANCELLED


cdef inline double inner(SparseVector v, const double* x) noexcept nogil:
    cdef int k
    cdef double total = 0
    for k in range(v.count):
        total += v.value[v.index[k]] * x[v.index[k]]
    return total


cdef inline void add_multiple(double alpha, SparseVector v, double* x) noexcept nogil:
    """x += alpha v"""
    cdef int k
    for k in range(v.count):
        x[v.index[k]] += alpha * v.value[v.index[k]]
