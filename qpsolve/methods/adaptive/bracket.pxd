cimport cython

from qpsolve.answer cimport Answer
from qpsolve.engines.basis cimport Basis
from qpsolve.prepare.model cimport Model
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


@cython.final
cdef class Bracket:
    cdef Basis basis
    cdef Model model
    cdef Arena memory

    # The best feasible point, with its reduced gradient and its states. `objective` is infinite while there is none.
    cdef double objective
    cdef double* x
    cdef double* d
    cdef char* state

    # The best bound, with the point and the reduced gradient that prove it.
    cdef double bound
    cdef double* witness_x
    cdef double* witness_d
    cdef double* trial_d

    # Both are about the basis's point, where the objective has that value.
    cdef void offer_point(self, double value, const double* d) noexcept nogil
    cdef void offer_bound(self, double value, SparseVector residual, double negligible) noexcept nogil  # by `trial_d`
    cdef Answer answer(self, object status)
    cdef Answer witness(self)
