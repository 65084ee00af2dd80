"""What the adaptive method does between its steps: become feasible, keep rounding errors in check, and claim.

The point is always within its bounds, and what it lacks of Ax = 0 is held by artificial variables, as in problem (27)
of the paper. Their penalty is infinite here, so every step heads for 0 with them and no dual step lets one enter. They
get there only with a full step, which under the true objective is the last. To have a feasible point sooner, phase 1
minimizes a linear cost that holds the nonbasic variables where they start. Violations that rounding causes later go
into the artificial variables too, and the true objective stays.
"""

from libc.math cimport INFINITY, fabs, isinf
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qpsolve.answer cimport Answer
from qpsolve.methods.adaptive.bracket cimport Bracket
from qpsolve.methods.guard cimport SHARPENING
from qpsolve.methods.monitor cimport Move
from qpsolve.methods.two_phase cimport TwoPhase
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, HELD
from qpsolve.prepare.scaling cimport typical_size
from sparsela.csc cimport Csc, add_column
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector

from qpsolve.methods.monitor import Stop
from qpsolve.prepare.convexity import require_convex
from qpsolve.result import Status

# Any iterate may be the answer. So steps keep to tolerances this many times tighter than those that judge it.
cdef double PRIMAL_MARGIN = 50, DUAL_MARGIN = 10
cdef double LEAST_SCALE = 1e-3  # of the largest term or multiplier, for the tolerance on reduced gradients
cdef double ROUNDING = 1e-14  # of a row's terms


cdef class Phases(TwoPhase):
    def __cinit__(self, model, options, monitor):
        self.bracket, self.artificial, self.memory = Bracket(self.basis), SparseVector(self.model.m), Arena()
        self.shift, self.leeway = self.memory.doubles(self.model.size), self.memory.doubles(self.model.size)
        self.most_leeway = options.feasibility_tolerance
        self.suboptimality = options.suboptimality * fabs(self.model.sense)
        self.pricing.relative_tolerance /= DUAL_MARGIN
        self.ratio.final_tolerance = min(options.feasibility_tolerance, options.tolerance / PRIMAL_MARGIN)
        self.ratio.period = 0  # dual steps get past a degenerate point, so nothing needs to expand

    @property
    def sharpness(self):
        """A suboptimal answer that passes is as good as was asked for."""
        return 1 if self.claim is Status.SUBOPTIMAL else TwoPhase.sharpness

    cdef int begin(self, object start) except -1:
        require_convex(self.model.problem, self.monitor)
        TwoPhase.begin(self, start)
        self.in_phase_one, self.has_working_set = True, start.states is not None
        return 0

    # Claims

    cdef bint is_near_enough(self) noexcept nogil:
        cdef double gap = self.bracket.objective - self.bracket.bound
        return self.suboptimality > 0 and gap <= self.suboptimality and not isinf(gap)

    cdef int give_way(self, int j, bint at_upper, double excess) except -1 nogil:
        """Whatever the nonbasic variables do, j breaks that bound by so much: rounding, or proof of infeasibility."""
        if excess <= self.most_leeway or self.is_feasible:
            self.has_given_way = True
            self.set_leeway(j, self.leeway[j] + 2 * excess)
            return 0
        memset(self.infeasibility.gradient, 0, self.model.size * sizeof(double))
        self.infeasibility.gradient[j] = 1 if at_upper else -1
        self.pricing.reset(self.infeasibility.gradient, 1, True)
        with gil:
            raise Stop(Status.INFEASIBLE)

    cdef void offer(self) noexcept nogil:
        """Tell the bracket of the point, and of the bound that its multipliers prove for the true cost."""
        cdef double* d = self.bracket.trial_d
        cdef int j
        if self.in_phase_one:
            return
        for j in range(self.model.size):
            d[j] = self.pricing.d[j] - self.shift[j]
        if self.artificial.largest() <= PRIMAL_MARGIN / 2 * self.ratio.final_tolerance:
            self.bracket.offer_point(self.objective.value, d)
        self.bracket.offer_bound(self.objective.value, self.artificial, DUAL_MARGIN * self.pricing.tolerance)

    cdef int report(self, Move move, bint is_degenerate) except -1 nogil:
        """An infeasible point has no duality gap, so its record has no bound."""
        cdef double infeasibility = 0, objective = self.bracket.objective
        cdef int k
        for k in range(self.artificial.count):
            infeasibility += fabs(self.artificial.value[self.artificial.index[k]])
        self.guard.observe(is_degenerate, self.objective.value, infeasibility if self.in_phase_one else 0)
        if objective == INFINITY:
            return self.monitor.record(move, self.objective.value, infeasibility, self.subspace.size, -INFINITY)
        return self.monitor.record(move, objective, 0, self.subspace.size, min(self.bracket.bound, objective))

    cdef Answer answer(self, object status):
        cdef Answer answer
        self.claim = status
        if status not in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
            return self.bracket.answer(status)
        self.forget_targets()
        if status is Status.OPTIMAL and self.subspace.is_implicit:  # with no factor to test uniqueness by
            answer = self.model.restore(self.basis.x, self.pricing.d, self.basis.state)
            answer.status = status
            return answer
        return TwoPhase.answer(self, status)

    cpdef int sharpen(self) except -1:
        self.full_steps = 0
        if self.claim is Status.INFEASIBLE:  # by too little to prove it
            self.most_leeway *= SHARPENING
        elif self.claim is Status.SUBOPTIMAL:  # but not on the caller's data, so go on to the optimum
            self.suboptimality = 0
        else:
            self.most_leeway, self.is_feasible = self.most_leeway / SHARPENING, False
            self.ratio.final_tolerance /= SHARPENING
            self.pricing.relative_tolerance /= SHARPENING
            memset(self.leeway, 0, self.model.size * sizeof(double))
        return 0

    # Rounding errors

    cdef int settle(self) except -1 nogil:
        self.forget_targets()
        self.artificial.clear()
        return TwoPhase.settle(self)

    cdef int refactorize(self) except -1 nogil:
        if not self.renew_factors() and (self.in_phase_one or not has_drifted(self)):
            self.reprice(False)
            return 0
        self.artificial.clear()
        self.basis.satisfy_rows(True)
        return self.resume(False, False)

    cdef int resume(self, bint forgives, bint precisely) except -1 nogil:
        absorb_violations(self)
        self.objective.evaluate(self.basis.x)
        memset(self.shift, 0, self.model.size * sizeof(double))
        self.is_centred = False
        if self.in_phase_one:
            self.subspace.dissolve()
            self.forget_targets()
            if self.artificial.largest() <= self.ratio.final_tolerance:
                begin_phase_two(self)
            else:
                begin_phase_one(self)
        self.reprice(precisely)
        self.offer()
        return 0

    cdef int rebase(self) except -1 nogil:
        """Keep the point, but shorten the columns of Z for all variables between their bounds, and renew R."""
        cdef int j
        self.subspace.dissolve()
        self.forget_targets()
        self.basis.shorten_columns()
        for j in range(self.model.size):
            if self.basis.state[j] == HELD and fabs(self.pricing.d[j]) > self.pricing.tolerance / LEAST_SCALE:
                self.basis.state[j] = AT_LOWER  # which hides it from `gather`
        self.gather()
        self.forget_targets()
        self.guard.observe(True, 0, 0)
        self.full_steps = 0
        return self.resume(False, True)

    cdef void reprice(self, bint precisely) noexcept nogil:
        cdef const double* gradient = self.objective.gradient
        cdef double* d = self.pricing.d
        cdef int j
        for j in range(self.model.size):
            d[j] = self.shift[j] + (0 if self.in_phase_one else gradient[j])
        cdef double largest = self.basis.reduce_fully(d, precisely), typical = 1
        if not self.in_phase_one:
            largest, typical = max(largest, self.objective.term_size), typical_size(gradient, self.model.n)
            typical = max(typical, LEAST_SCALE * typical_size(self.model.H.diagonal, self.model.n))  # c may be noise
        self.pricing.tolerance = self.pricing.relative_tolerance * max(typical, LEAST_SCALE * largest)

    # Small changes

    cdef void forget_targets(self) noexcept nogil:
        """Let the states say where the nonbasic variables are."""
        cdef int j
        for j in range(self.model.size):
            if self.basis.state[j] & HELD:
                self.basis.make_nonbasic(j)

    cdef void place(self, int j, double value) noexcept nogil:
        """Move one variable alone, at the expense of the artificial ones."""
        add_column(self.model.A, j, value - self.basis.x[j], self.artificial)
        self.basis.x[j] = value

    cdef void set_leeway(self, int j, double leeway) noexcept nogil:
        self.leeway[j] = leeway
        self.basis.lower[j], self.basis.upper[j] = self.model.lower[j] - leeway, self.model.upper[j] + leeway

    cdef void shift_to(self, int j, double value) noexcept nogil:
        """Change the cost of a variable that is not basic, so that its reduced gradient has that value."""
        self.shift[j] = self.shift[j] + value - self.pricing.d[j]
        self.pricing.d[j] = value


cdef void begin_phase_one(Phases self) noexcept nogil:
    """Zero multipliers prove a first bound, if the variables' own bounds suffice."""
    cdef int j
    memcpy(self.bracket.trial_d, self.objective.gradient, self.model.size * sizeof(double))
    self.bracket.offer_bound(self.objective.value, self.artificial, 0)
    for j in range(self.model.size):
        self.shift[j] = weight(j) * ((self.basis.state[j] == AT_LOWER) - (self.basis.state[j] == AT_UPPER))


cdef int begin_phase_two(Phases self) except -1 nogil:
    """The first superbasis is the start's, or else has the variables that may lack a bound to head for."""
    cdef int j
    self.in_phase_one, self.full_steps = False, 0
    self.is_feasible |= not self.has_given_way
    for j in range(0 if self.has_working_set else self.model.size):
        if self.basis.state[j] == HELD and self.model.upper[j] - self.model.lower[j] < INFINITY:
            self.basis.state[j] = AT_LOWER  # which hides it from `gather`
    self.gather()
    self.forget_targets()
    return 0


cdef void absorb_violations(Phases self) noexcept nogil:
    """Put the point within its bounds. If that leaves the rows only rounding errors, there is nothing to make up."""
    cdef int i, j, k
    cdef double nearest
    for j in range(self.model.size):
        self.set_leeway(j, self.leeway[j] if self.basis.state[j] == BASIC else 0)
        nearest = min(max(self.basis.x[j], self.basis.lower[j]), self.basis.upper[j])
        if fabs(nearest - self.basis.x[j]) > self.ratio.tolerance:
            self.place(j, nearest)
    for k in range(self.artificial.count):
        i = self.artificial.index[k]
        if fabs(self.artificial.value[i]) > ROUNDING * row_terms(self.basis.rows.rows, i, self.basis.x):
            return
    self.artificial.clear()


cdef bint has_drifted(Phases self) noexcept nogil:
    """Whether Ax has parted from the artificial variables."""
    cdef int i
    cdef double drift
    self.basis.residual()
    for i in range(self.model.m):
        drift = fabs(self.basis.work.value[i] - self.artificial.value[i])
        if drift > self.ratio.final_tolerance * (1 + row_terms(self.basis.rows.rows, i, self.basis.x)):
            return True
    return False


cdef double row_terms(Csc rows, int i, const double* x) noexcept nogil:
    cdef int64_t p
    cdef double total = 0
    for p in range(rows.start[i], rows.start[i + 1]):
        total += fabs(rows.value[p] * x[rows.index[p]])
    return total
