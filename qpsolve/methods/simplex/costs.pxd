cimport cython
from libc.stdint cimport uint64_t

from qpsolve.engines.basis cimport Basis
from qpsolve.methods.pricing cimport Pricing
from sparsela.memory cimport Arena


@cython.final
cdef class Costs:
    cdef Basis basis
    cdef Pricing pricing  # which prices the true cost, and knows the tolerance for that
    cdef double* cost  # the working one
    cdef double* d  # its reduced gradient; between two pricings it is kept only for the variables that can move
    cdef double typical  # size of the true cost's entries
    cdef double largest
    cdef double blur  # the size of a perturbation, relative to the cost
    cdef double tolerance  # by which d may have the wrong sign on the way
    cdef uint64_t random
    cdef Arena memory

    cdef void restart(self) noexcept nogil
    cdef void restore(self, bint precisely) noexcept nogil
    cdef void set_blur(self, double blur) noexcept nogil
    cdef void perturb(self) noexcept nogil
    cdef void shift(self, int j, double to) noexcept nogil
    cdef void make_feasible(self) noexcept nogil

    cdef void use_boxes(self) noexcept nogil
    cdef double place(self, double tolerance) noexcept nogil
    cdef double infeasibility(self) noexcept nogil
