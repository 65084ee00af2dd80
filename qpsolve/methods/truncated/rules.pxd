cimport cython

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.objective cimport Objective
from qpsolve.engines.subspace cimport Subspace
from qpsolve.methods.pricing cimport Pricing
from sparsela.vector cimport SparseVector


@cython.final
cdef class SubspaceTest:
    cdef Subspace subspace
    cdef Pricing pricing
    cdef double first_gradient  # RGNORO: the reduced gradient just after the last gradient direction
    cdef double tightening  # η_M
    cdef bint was_small_step

    cdef double unit(self) noexcept nogil
    cdef void observe(self, double length, SparseVector p, bint is_gradient_direction) noexcept nogil
    cdef bint is_passed(self, double gradient) noexcept nogil


cdef double armijo_step(Objective objective) noexcept nogil
cdef int entering_variable(Basis basis, int otherwise) noexcept nogil
