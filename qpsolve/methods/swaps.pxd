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

    # The attempt under way, which can go on after a Stop.
    cdef double* origin  # like u
    cdef const double* springs  # the barrier's stiffness at the origin, or NULL
    cdef bint is_tracking  # the origin solves a problem nearby, and each round corrects the last
    cdef bint is_current  # the factor is that of the last round
    cdef double regularization
    cdef int tries
    cdef int setbacks  # rounds that have not reduced the violators
    cdef int fewest  # violators so far; in tracking, those of the last round
    cdef double unsolved  # an error that shows the equations to have no solution
    cdef Arena memory

    # Each of these three opens an attempt.
    cdef void aim(self, const char* guess, const double* origin, const double* springs) noexcept nogil
    cdef int take(self, object start) except -1  # its working set, and its point as the origin
    cdef void follow_changes(self) noexcept nogil  # of the model's vectors, from the last solution
    cdef bint finish(self) except -1 nogil

    cdef int polish(self) except -1 nogil
    cdef bint is_solved(self) except -1 nogil
    cdef bint is_near(self) noexcept nogil
    cdef const double* contradiction(self) except? NULL nogil
    cdef bint factorize(self) except -1 nogil
    cdef int freedom(self, const char* state) noexcept nogil
