cimport cython

from qpsolve.engines.kkt cimport Kkt
from qpsolve.engines.refinement cimport Refinement
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.model cimport Model
from sparsela.memory cimport Arena


@cython.final
cdef class Swaps:
    cdef Model model
    cdef Kkt kkt
    cdef Refinement refinement
    cdef Monitor monitor
    cdef int n
    cdef int size

    # By variable, slacks included.
    cdef char* state
    cdef double* v
    cdef double* d  # the reduced gradient
    cdef double* stiffness
    cdef double* excess  # by which a bound or a sign is violated, or 0

    cdef double* u  # x, followed by the rows' multipliers
    cdef double* rhs
    cdef double primal_size
    cdef double dual_size
    cdef double error  # of the working set's equations
    cdef double objective
    cdef double infeasibility
    cdef Arena memory

    # `springs` is the barrier's stiffness at the origin, or NULL.
    cdef bint finish(self, const char* guess, const double* origin, const double* springs, int tries) except -1 nogil
    cdef bint resume(self, object start, int tries) except -1
    cdef int freedom(self, const char* state) noexcept nogil

    cdef int solve(self) except -1 nogil
    cdef void set_up(self, const double* origin, const double* springs) noexcept nogil
    cdef int refine(self, double target, int most_steps) except -1 nogil
    cdef int find_violators(self) noexcept nogil
    cdef int swap(self, const double* springs) except -1 nogil
