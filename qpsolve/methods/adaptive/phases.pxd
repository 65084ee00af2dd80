from qpsolve.methods.adaptive.bracket cimport Bracket
from qpsolve.methods.monitor cimport Move
from qpsolve.methods.two_phase cimport TwoPhase
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


cdef class Phases(TwoPhase):
    # The state of a nonbasic variable names the bound that it is heading for, which may be infinite. HELD is none.
    cdef Bracket bracket
    cdef SparseVector artificial  # Ax, by row
    cdef double* shift  # added to the cost until the point is next settled; in phase 1 it is all the cost there is
    cdef double* leeway  # by which a basic variable's bounds are widened, because no step could make it meet them
    cdef double most_leeway
    cdef bint has_given_way
    cdef bint is_feasible  # the problem: phase 1 has ended without leeway, so any that is needed later is rounding
    cdef double suboptimality  # in the model's units
    cdef bint has_working_set  # from the start
    cdef bint is_centred  # the superbasic variables have been to their minimum since they were gathered or settled
    cdef int full_steps  # in a row
    cdef object claim  # the last status
    cdef Arena memory

    cdef bint is_near_enough(self) noexcept nogil
    cdef int give_way(self, int j, bint at_upper, double excess) except -1 nogil
    cdef int report(self, Move move, bint is_degenerate) except -1 nogil
    cdef void offer(self) noexcept nogil

    cdef int rebase(self) except -1 nogil
    cdef void forget_targets(self) noexcept nogil
    cdef void place(self, int j, double value) noexcept nogil
    cdef void set_leeway(self, int j, double leeway) noexcept nogil
    cdef void shift_to(self, int j, double value) noexcept nogil


cdef inline double weight(int j) noexcept nogil:
    """Between 1 and 2, and as good as random."""
    return 1 + (<unsigned int>j * 2654435761U) / 4294967296.0
