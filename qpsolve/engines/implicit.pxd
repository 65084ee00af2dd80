cimport cython
from libc.stdint cimport uint64_t

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.objective cimport Objective
from sparsela.cg.operators cimport Operator
from sparsela.csc cimport column_dot
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


@cython.final
cdef class ReducedHessian(Operator):
    # Z'HZ over the variables member[:size]. A product overwrites what the objective has looked along.
    cdef Basis basis
    cdef Objective objective
    cdef const int* member
    cdef bint hides_rounding  # the product is 0 for a direction along which the objective counts as flat
    cdef SparseVector z


@cython.final
cdef class Jacobi(Operator):
    # Divides by `diagonal`, over the variables member[:size].
    cdef Basis basis
    cdef const int* member
    cdef const double* given  # by variable: the diagonal of H
    cdef double* root  # by variable: D^½
    cdef double* diagonal  # by variable
    cdef uint64_t random
    cdef SparseVector probe
    cdef SparseVector image
    cdef Arena memory

    cdef void estimate(self) noexcept nogil
    cdef int propose_trade(self, int count) noexcept nogil
    cdef double random_sign(self) noexcept nogil


cdef inline void reduce_to(Basis basis, SparseVector g, const int* member, int count, double* result) noexcept nogil:
    """The entries of Z'g for those variables."""
    cdef int k
    basis.solve_multipliers(g)
    for k in range(count):
        result[k] = g.value[member[k]] + column_dot(basis.A, member[k], basis.work.value)
