from libc.math cimport sqrt
from libc.stdint cimport int64_t

from sparsela.memory cimport Arena

cdef enum:
    # A column's rounding errors are in proportion to the greatest norm that it has had since it was factorized.
    # Once that is this many times its present norm, it is factorized again.
    MAX_SHRINKAGE = 32

cdef extern from *:
    """
    #define SPARSELA_MAX_NORM 1e300
    """
    const double MAX_NORM "SPARSELA_MAX_NORM"  # of a column, so that no rotation or reflection overflows


cdef class Qr:
    # What the dense and the sparse factor have in common. Every operation checks its arguments, and either succeeds
    # or leaves the matrix as it was.
    cdef readonly int rows
    cdef readonly int columns
    cdef int64_t changes  # since the last factorization
    cdef Arena memory

    cdef int insert_row(self, Py_ssize_t k, const double* row) except -1 nogil
    cdef int delete_row(self, Py_ssize_t k) except -1 nogil
    # x = pinv(A) b, or pinv(A') b. They do not overlap.
    cdef int solve(self, const double* b, double* x, bint transpose) except -1 nogil

    cdef void solve_normal_equations(self, double* x) noexcept nogil  # with R'R for a square R, in place
    # The relative size of the rounding errors in R's columns, given the greatest shrinkage among them.
    cdef double noise(self, double shrinkage) noexcept nogil
    # Estimates the least singular value of a square R whose columns, of the given norms, are scaled to norm 1.
    cdef double least_singular_value(self, const double* norms, double* work) noexcept nogil


cdef double checked_norm(int n, const double* x, const char* name) except -1 nogil  # refuses NaN and infinity
cdef int require_in_range(double size) except -1 nogil


cdef inline double norm_without(double norm, double entry) noexcept nogil:
    """A column's norm once it has lost an entry. That is accurate as long as MAX_SHRINKAGE holds."""
    if not abs(entry) < norm:
        return 0
    return norm * sqrt((1 - entry / norm) * (1 + entry / norm))
