from qpsolve.answer cimport Answer
from qpsolve.engines.basis cimport Basis
from qpsolve.engines.objective cimport Objective
from qpsolve.engines.subspace cimport Subspace
from qpsolve.methods.guard cimport Guard
from qpsolve.methods.infeasibility cimport Infeasibility
from qpsolve.methods.method cimport Method
from qpsolve.methods.pricing cimport Pricing
from qpsolve.methods.ratio cimport RatioTest
from sparsela.vector cimport SparseVector

cdef enum:
    CLEAR = 1000  # times its tolerance, a quantity is no rounding error


cdef enum Outcome:
    FAILED = -1  # an exception is on its way
    GOING_ON
    STATIONARY  # nothing is attractive, as far as the present reduced gradient shows
    UNBOUNDED  # along `p`, likewise
    STUCK


cdef class TwoPhase(Method):
    cdef Basis basis
    cdef Objective objective
    cdef Infeasibility infeasibility
    cdef Subspace subspace
    cdef Pricing pricing
    cdef RatioTest ratio
    cdef Guard guard
    cdef int check_frequency
    cdef double infinite_step

    cdef SparseVector p  # the direction
    cdef bint in_phase_one
    cdef bint is_settled  # the point has not moved since `settle`
    cdef int unchecked_steps

    cdef Outcome step(self) except FAILED nogil  # the method's own rules

    cdef int stand_on(self, Basis basis) except -1  # of the same Model, which another method may have left
    cdef int reopen(self) except -1  # for a changed problem: undoes what `sharpen` did

    cdef Outcome loop(self) except FAILED nogil
    cdef int keep_accurate(self) except -1 nogil
    cdef bint satisfies_rows(self) noexcept nogil
    cdef int refactorize(self) except -1 nogil
    cdef bint renew_factors(self) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef int polish(self) except -1 nogil
    cdef int resume(self, bint forgives, bint precisely) except -1 nogil
    cdef int gather(self) except -1 nogil
    cdef void reprice(self, bint precisely) noexcept nogil
    cdef int minimize_on_working_set(self) except -1 nogil
