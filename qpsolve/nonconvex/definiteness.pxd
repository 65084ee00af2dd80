cimport cython

from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena


@cython.final
cdef class ScaledProblem:
    cdef Problem problem
    cdef object examiner
    cdef Csc rows  # the transpose of A
    cdef double* units  # the scaled variables are x / units
    cdef double* row_factors
    cdef Arena memory

    # A function that solves with the matrix, or None if that is not definite. `extra_diagonal`, which may be NULL, is
    # added to H in the caller's units.
    cdef object factorize(self, const char* held, double penalty, const double* extra_diagonal)
    # Adds the terms of each variable's gradient, and finds for each row the multiplier that would match those.
    cdef void sum_terms(self, const double* x, const double* y, double* terms) noexcept
