from qpsolve.methods.ratio cimport Step
from qpsolve.methods.two_phase cimport FAILED, Outcome, TwoPhase


cdef class Primal(TwoPhase):
    cdef double slope  # along the direction, of the phase's objective
    cdef int released  # for this direction, or -1
    cdef char released_from
    cdef int newton_steps  # in a row, that nothing has blocked
    cdef bint was_blocked  # the last step

    # The rules that a subclass may replace.
    cdef double forcing_term(self) noexcept nogil
    cdef double step_length(self) noexcept nogil
    cdef int choose_entering(self) noexcept nogil
    cdef int revise_partition(self, Step step) except -1 nogil

    cdef bint choose_subspace(self) except -1 nogil
    cdef bint choose_implicit_subspace(self) except -1 nogil
    cdef bint can_improve(self, double remaining) noexcept nogil
    cdef int price(self) noexcept nogil
    cdef int release(self, int j) except -1 nogil
    cdef Outcome descend(self) except FAILED nogil
    cdef Outcome try_direction(self) except FAILED nogil
    cdef bint is_borne_out(self) except -1 nogil
    cdef Outcome follow_direction(self) except FAILED nogil
    cdef void abandon_direction(self) noexcept nogil
    cdef void undo_release(self) noexcept nogil
    cdef bint prepare_exchange(self, int leaving) noexcept nogil
    cdef int move(self, Step step) except -1 nogil
    cdef int fix(self, int j, bint at_upper) except -1 nogil
    cdef int update_gradient(self, Step step) except -1 nogil
    cdef int trade_fastest(self) except -1 nogil
    cdef int trade_stiffest(self) except -1 nogil
    cdef int trade(self, int j) except -1 nogil
