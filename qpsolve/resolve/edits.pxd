cimport cython

from qpsolve.problem cimport Problem
from sparsela.memory cimport Arena


cdef enum:
    # What has changed, as bits.
    COST = 1
    BOUNDS = 2
    CURVATURE = 4  # a variable was fixed or freed on which convexity may depend


@cython.final
cdef class Draft:
    # New vectors for a problem that no caller holds. It sees nothing of them before `commit`.
    cdef Problem problem
    cdef double infinite_bound
    cdef double* cost
    cdef double* least
    cdef double* most
    cdef bint has_cost
    cdef int first  # the bounds in first:end are drafted
    cdef int end
    cdef Arena memory

    cdef int read(self, c, lower, upper, row_lower, row_upper) except -1  # returns the bits; None leaves as it is
    cdef void commit(self) noexcept


cdef Problem twin(Problem problem)  # with vectors of its own, and the same matrices
cdef Problem with_rows(Problem problem, Problem rows)
cdef Problem without_rows(Problem problem, const int[::1] kept)  # which ascend
cdef object kept_rows(Problem problem, object deleted)  # from what a caller gave
