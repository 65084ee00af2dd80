cimport cython

from qpsolve.engines.basis cimport Basis
from qpsolve.methods.breakpoints cimport Breakpoint
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


cdef struct Step:
    double length  # infinite if nothing ends it
    int blocking  # the variable that ends it, or -1
    bint at_upper
    bint is_degenerate  # the blocking variable was within the tolerance of its bound


@cython.final
cdef class RatioTest:
    cdef Basis basis
    cdef double pivot_tolerance  # of the fastest speed: up to it, a variable is taken to be at rest
    cdef int overruns  # steps without progress in which such a variable has crossed a bound
    cdef int period
    cdef double final_tolerance
    cdef double tolerance  # the working one, which grows from half the final one by `growth` at every step
    cdef double growth
    cdef bint is_textbook  # no expansion, and ties go to the least index, as Bland's rule needs
    cdef Breakpoint* points
    cdef double fastest  # the largest entry of the last direction
    cdef Arena memory

    cdef void restart(self) noexcept nogil
    cdef bint is_spent(self) noexcept nogil
    cdef Step feasible_step(self, SparseVector p, double longest) noexcept nogil
    cdef Step long_step(self, SparseVector p, const double* infeasible, double slope) noexcept nogil
    cdef void review(self, SparseVector p, double length) noexcept nogil
    cdef double begin(self, SparseVector p) noexcept nogil
    cdef int choose(self, int count, double reach, double pivot_share) noexcept nogil
    cdef Step step_to(self, Breakpoint* point, double reach) noexcept nogil
