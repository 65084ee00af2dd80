from qpsolve.problem cimport Problem
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


cdef class Hessian:
    # The scaled H over all variables, slacks included. This base class is the zero matrix.
    cdef bint is_zero
    cdef bint is_operator
    cdef double* diagonal  # for an operator, an estimate of its size
    cdef double largest  # on that diagonal
    cdef Arena memory

    cdef int multiply(self, SparseVector x, SparseVector product) except -1 nogil
    cdef int add_product(self, const double* x, double* y) except -1 nogil


# Without units it is the problem's own matrix, which has no rows for slacks.
cdef Hessian scaled_hessian(Problem problem, const double* unit, double sense)
