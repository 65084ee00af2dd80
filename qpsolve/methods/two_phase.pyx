"""What the primal methods on the basis engine do between their steps: keep rounding errors in check, and claim.

Steps update the point, the factors and the reduced gradient, and leave variables slightly off their bounds. No status
rests on that state. When a method sees no way on, the point is settled: put exactly on its working set, refined, and
priced anew. Only if the method still sees no way on is a claim made.
"""

from libc.math cimport fabs
from libc.string cimport memset

from qpsolve.answer cimport Answer
from qpsolve.engines.basis cimport Basis
from qpsolve.engines.objective cimport Objective
from qpsolve.engines.subspace cimport Subspace
from qpsolve.methods.guard cimport SHARPENING, Guard
from qpsolve.methods.infeasibility cimport Infeasibility
from qpsolve.methods.method cimport Method
from qpsolve.methods.pricing cimport Pricing
from qpsolve.methods.ratio cimport RatioTest
from qpsolve.methods.start cimport begin_at
from qpsolve.methods.uniqueness cimport is_unique
from sparsela.vector cimport SparseVector, add_multiple

from qpsolve.result import Status

cdef double LARGEST_RESIDUAL = 1e-9  # of Ax, relative to x, before the factors are renewed
cdef double FORGIVABLE = 100  # times the feasibility tolerance: a violation that is put down to rounding


cdef class TwoPhase(Method):
    bland_after = None  # degenerate steps in a row; by default the guard decides

    def __cinit__(self, model, options, monitor):
        self.objective, self.p = Objective(model, options), SparseVector(self.model.size)
        self.check_frequency, self.infinite_step = min(options.check_frequency, 10**9), options.infinite_step
        self.stand_on(Basis(model, options, monitor))

    @property
    def statistics(self):
        return self.basis.statistics()

    cdef int stand_on(self, Basis basis) except -1:
        self.basis, self.infeasibility, self.in_phase_one = basis, Infeasibility(basis), True
        self.subspace = Subspace(basis, self.objective, self.options, self.monitor)
        self.pricing, self.ratio = Pricing(basis, self.options), RatioTest(basis, self.options)
        return 0

    cdef int reopen(self) except -1:
        self.pricing.relative_tolerance = self.options.optimality_tolerance
        self.ratio.final_tolerance = self.options.feasibility_tolerance
        self.ratio.pivot_tolerance, self.ratio.overruns = self.options.pivot_tolerance, 0
        self.objective.rank_tolerance = self.options.rank_tolerance
        return 0

    cdef int begin(self, object start) except -1:
        begin_at(self.basis, start.x, start.states, self.options)
        self.pricing.reset_weights()
        self.in_phase_one = True
        if start.x is None and start.states is not None and not self.model.H.is_zero:
            with nogil:
                self.minimize_on_working_set()
        return 0

    cdef object iterate(self):
        cdef Outcome outcome
        self.guard = Guard(self.model.size, self.bland_after)
        with nogil:
            outcome = self.loop()
        if outcome == STATIONARY:
            return Status.INFEASIBLE if self.in_phase_one else Status.OPTIMAL
        return Status.UNBOUNDED if outcome == UNBOUNDED else Status.NUMERICAL_ERROR

    cdef Answer answer(self, object status):
        certificate = None
        if status is Status.INFEASIBLE:
            certificate = self.model.restore_farkas(self.pricing.d, self.infeasibility.gradient)
        elif status is Status.UNBOUNDED:
            certificate = self.model.restore_ray(self.p.value)
            self.objective.rank_tolerance = self.objective.rank_tolerance / SHARPENING  # in case the ray is curved
        elif status is not Status.OPTIMAL and self.basis.is_factored:
            self.basis.return_to_bounds()
            self.basis.satisfy_rows(False)
            self.objective.evaluate(self.basis.x)
            self.pricing.reset(self.objective.gradient, self.objective.term_size, False)
        if certificate is not None or not self.basis.is_factored:
            memset(self.pricing.d, 0, self.model.size * sizeof(double))
        cdef Answer answer = self.model.restore(self.basis.x, self.pricing.d, self.basis.state)
        answer.status, answer.certificate = status, certificate
        if status is Status.OPTIMAL and self.model.problem.convexity >= 0:
            answer.unique = is_unique(self.subspace, self.pricing, self.ratio, self.p)
        return answer

    cpdef int sharpen(self) except -1:
        cdef double violation = self.infeasibility.recount(self.ratio.tolerance)
        self.pricing.relative_tolerance /= SHARPENING
        if violation == 0:
            self.ratio.final_tolerance /= SHARPENING
        elif violation < LARGEST_RESIDUAL * size_of_point(self.basis):  # too small to prove infeasibility by
            self.ratio.final_tolerance = 4 * violation
        return 0

    cdef Outcome step(self) except FAILED nogil:
        raise NotImplementedError

    cdef Outcome loop(self) except FAILED nogil:
        cdef Outcome outcome
        self.settle()
        while not self.guard.gives_up():
            self.keep_accurate()
            outcome = self.step()
            if outcome != GOING_ON and self.is_settled:
                return outcome
            if outcome != GOING_ON:
                self.settle()
        return STUCK

    cdef int keep_accurate(self) except -1 nogil:
        if self.ratio.is_spent():
            self.settle()
        elif self.basis.needs_factorization():
            self.refactorize()
        elif 0 < self.check_frequency <= self.unchecked_steps:
            self.unchecked_steps = 0
            if not self.satisfies_rows():
                self.refactorize()
        return 0

    cdef bint satisfies_rows(self) noexcept nogil:
        return self.basis.residual() <= LARGEST_RESIDUAL * size_of_point(self.basis)

    cdef int refactorize(self) except -1 nogil:
        self.renew_factors()
        self.basis.satisfy_rows(False)
        return self.resume(not self.in_phase_one, False)

    cdef bint renew_factors(self) except -1 nogil:
        """True after a repair, when the reduced Hessian and the edge lengths belong to another basis."""
        self.unchecked_steps = 0
        if not self.basis.is_factored:
            self.guard.note_breakdown(self.basis.lu.updates)
        if not self.basis.renew():
            return False
        self.pricing.reset_weights()
        self.subspace.dissolve()
        self.guard.note_reset()
        self.in_phase_one = True
        return True

    cdef int settle(self) except -1 nogil:
        self.ratio.restart()
        self.guard.note_reset()
        if not self.basis.is_factored:
            self.renew_factors()
        self.basis.return_to_bounds()
        self.basis.satisfy_rows(False)
        if self.basis.lu.updates > 0 and not self.satisfies_rows():
            self.renew_factors()
            self.basis.satisfy_rows(False)
        self.basis.satisfy_rows(True)
        self.resume(False, True)
        self.polish()
        self.is_settled = True
        return 0

    cdef int polish(self) except -1 nogil:
        """Iterative refinement of the superbasic variables: a Newton step too small to be called an iteration."""
        if self.subspace.is_open or self.subspace.largest(self.pricing.d) == 0:
            return 0
        self.subspace.direction(self.pricing.d, self.p)
        if self.p.largest() < FORGIVABLE * self.ratio.final_tolerance * size_of_point(self.basis):
            if self.ratio.feasible_step(self.p, 1).blocking < 0:
                add_multiple(1, self.p, self.basis.x)
                self.resume(False, True)
        return 0

    cdef int resume(self, bint forgives, bint precisely) except -1 nogil:
        """Work out anew all that follows from the point: its phase, its objective and its reduced gradient."""
        cdef double violation = self.infeasibility.recount(self.ratio.tolerance)
        if forgives and 0 < violation < FORGIVABLE * self.ratio.final_tolerance:
            self.infeasibility.forgive()
        self.objective.evaluate(self.basis.x)
        if self.infeasibility.count > 0:
            self.subspace.dissolve()
        elif self.in_phase_one:
            self.gather()
        self.in_phase_one = self.infeasibility.count > 0
        self.reprice(precisely)
        return 0

    cdef int gather(self) except -1 nogil:
        """Choose the superbasic variables anew, from all that are between their bounds."""
        self.subspace.dissolve()
        if not self.subspace.objective.H.is_zero:
            if self.basis.shorten_columns():
                self.pricing.reset_weights()
            self.subspace.gather()
        return 0

    cdef void reprice(self, bint precisely) noexcept nogil:
        if self.in_phase_one:
            self.pricing.reset(self.infeasibility.gradient, 1, precisely)
        else:
            self.pricing.reset(self.objective.gradient, self.objective.term_size, precisely)

    cdef int minimize_on_working_set(self) except -1 nogil:
        """A working set alone does not say where its superbasic variables are: at their minimum, bounds allowing."""
        cdef int k, j
        self.gather()
        if self.subspace.size == 0:
            return 0
        self.in_phase_one = False
        self.basis.satisfy_rows(False)
        self.objective.evaluate(self.basis.x)
        self.reprice(True)
        self.subspace.direction(self.pricing.d, self.p)
        add_multiple(1, self.p, self.basis.x)
        for k in range(self.subspace.size):
            j = self.subspace.member[k]
            self.basis.x[j] = min(max(self.basis.x[j], self.basis.lower[j]), self.basis.upper[j])
        return 0


cdef double size_of_point(Basis basis) noexcept nogil:
    cdef int j
    cdef double size = 1
    for j in range(basis.size):
        size = max(size, fabs(basis.x[j]))
    return size
