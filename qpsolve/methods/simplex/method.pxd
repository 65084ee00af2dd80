from qpsolve.engines.basis cimport Basis
from qpsolve.engines.subspace cimport Subspace
from qpsolve.methods.guard cimport Guard
from qpsolve.methods.method cimport Method
from qpsolve.methods.monitor cimport Move
from qpsolve.methods.ratio cimport RatioTest
from qpsolve.methods.simplex.costs cimport Costs
from qpsolve.methods.simplex.long_step cimport DualStep, DualTest
from qpsolve.methods.simplex.violations cimport Violations
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


cdef enum Phase:
    BOXED  # phase 1, which seeks a dual feasible basis
    OPTIMIZING
    WITH_RAY  # there is no such basis, and any feasible point will do


cdef enum Verdict:
    RAISED = -1
    UNDECIDED
    FEASIBLE
    BLOCKED  # nothing can mend the violation at `position`
    GIVEN_UP


cdef class DualSimplex(Method):
    # Every `run` reads the model's cost and bounds anew. Without a start it keeps the basis, its factors and the edge
    # weights, so a re-solve is: Model.load_vectors(), reopen(), run().
    cdef Basis basis
    cdef Costs costs
    cdef Violations violations
    cdef DualTest test
    cdef Guard guard
    cdef SparseVector flipped  # the move of the basic variables that bound flips cause
    cdef SparseVector ray
    cdef Subspace subspace  # these two serve the probe of uniqueness, and are None before the first
    cdef RatioTest primal_ratio
    cdef Arena memory

    cdef double feasibility_tolerance
    cdef double pivot_tolerance
    cdef double excusable  # a violation that nothing can mend, and that is put down to rounding
    cdef Phase phase
    cdef bint is_cold
    cdef bint is_refined  # the point has not moved since `refine`
    cdef int cleanings  # in this run
    cdef int position  # of the variable that is to leave
    cdef double excess  # what is left of its violation when all is done that can be, if BLOCKED

    # Stand on an installed Basis of the same Model, which another method has left and may take back. Its factors are
    # kept. To be called again whenever the other method has changed it.
    cdef int take_over(self, Basis basis) except -1
    cdef int reopen(self) except -1  # for a changed problem: undoes what `sharpen` did

    cdef int begin_cold(self) except -1
    cdef Verdict loop(self) except RAISED nogil
    cdef int open_phase(self, bint perturbs) except -1 nogil
    cdef int end_phase_one(self) except -1 nogil
    cdef bint has_ray(self) noexcept nogil
    cdef bint is_optimal(self) except -1 nogil
    cdef void solve_point(self, bint precisely) noexcept nogil
    cdef int refactorize(self) except -1 nogil
    cdef int refine(self) except -1 nogil

    cdef Verdict step(self) except RAISED nogil
    cdef Verdict block(self, double excess) noexcept nogil
    cdef void flip(self, int count) noexcept nogil
    cdef int pivot(self, DualStep step, double sign) except -1 nogil
    cdef int record(self, Move move, bint is_degenerate) except -1 nogil

    cdef object farkas_vector(self)
    cdef object uniqueness(self)
