"""The bounded dual simplex method, started as in chapter 9 of Idnani's thesis (1980).

It begins where the objective is least over the variables' bounds alone, and enforces one broken bound at a time while
all reduced gradients keep their right sign. If that start would need an infinite bound, phase 1 comes first: the same
steps on the same rows, with each finite bound at 0 and each infinite one made finite. There every basis is dual
feasible, and the optimum is either 0, at a basis that is dual feasible for the true bounds too, or negative, at a ray
along which the objective falls for ever.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from qpsolve.answer cimport Answer
from qpsolve.engines.basis cimport Basis
from qpsolve.engines.objective cimport Objective
from qpsolve.engines.subspace cimport Subspace
from qpsolve.methods.breakpoints cimport Breakpoint
from qpsolve.methods.crash cimport crash_broken_rows
from qpsolve.methods.guard cimport SHARPENING, Guard
from qpsolve.methods.method cimport Method
from qpsolve.methods.monitor cimport Move
from qpsolve.methods.ratio cimport RatioTest
from qpsolve.methods.simplex.costs cimport Costs
from qpsolve.methods.simplex.long_step cimport DualStep, long_step
from qpsolve.methods.simplex.violations cimport Violations
from qpsolve.methods.start cimport begin_at, cold_value
from qpsolve.methods.uniqueness cimport is_unique
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, FIXED
from sparsela.csc cimport add_column
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, add_multiple

from qpsolve.result import LIMITS, Status

cdef object OPTIMAL = Status.OPTIMAL, INFEASIBLE = Status.INFEASIBLE, UNBOUNDED = Status.UNBOUNDED
cdef double ROUNDING = 1e-13  # of a sum's terms
cdef int STALL = 30  # degenerate steps in a row, after which the cost is perturbed
cdef int MOST_CLEANINGS = 8


cdef class DualSimplex(Method):
    bland_after = None  # degenerate steps in a row; by default the guard decides

    def __cinit__(self, model, options, monitor):
        self.memory = Arena()
        self.test.points = <Breakpoint*>self.memory.allocate(self.model.size + 1, sizeof(Breakpoint))
        self.flipped, self.ray = SparseVector(self.model.m), SparseVector(self.model.size)

    @property
    def statistics(self):
        return self.basis.statistics()

    # Starts and answers

    cdef int take_over(self, Basis basis) except -1:
        if basis is not self.basis:
            self.costs, self.violations = Costs(basis, self.options), Violations(basis, self.options)
            self.basis, self.subspace = basis, None
            self.test.d, self.test.state, self.test.x = self.costs.d, basis.state, basis.x
            self.test.lower, self.test.upper = basis.lower, basis.upper
        self.violations.reset_weights()
        return self.reopen()

    cdef int reopen(self) except -1:
        self.feasibility_tolerance = self.options.feasibility_tolerance
        self.pivot_tolerance, self.excusable, self.phase = self.options.pivot_tolerance, 0, OPTIMIZING
        self.costs.pricing.relative_tolerance = self.options.optimality_tolerance
        return 0

    cdef int begin(self, object start) except -1:
        self.take_over(Basis(self.model, self.options, self.monitor) if self.basis is None else self.basis)
        self.basis.return_to_bounds()
        self.is_cold = start.states is None
        return self.begin_cold() if start.is_cold else begin_at(self.basis, start.x, start.states, self.options)

    cdef int begin_cold(self) except -1:
        """Idnani's vertex. The crash may use only columns that cost nothing, so that the rows' multipliers remain 0."""
        cdef int j
        cdef double cost, best
        for j in range(self.model.size):
            cost = self.model.cost[j]
            best = self.model.lower[j] if cost > 0 else self.model.upper[j]
            self.basis.x[j] = best if cost != 0 and fabs(best) < INFINITY else cold_value(self.model, j)
            self.basis.make_nonbasic(j)
            if cost != 0:
                self.basis.state[j] = FIXED  # until it is placed
        return crash_broken_rows(self.basis, self.options.crash, self.options.crash_tolerance)

    cdef object iterate(self):
        cdef Verdict verdict
        self.guard = Guard(self.model.size, self.bland_after)
        with nogil:
            verdict = self.loop()
        if verdict == FEASIBLE:
            return UNBOUNDED if self.phase == WITH_RAY else OPTIMAL
        return INFEASIBLE if verdict == BLOCKED else Status.NUMERICAL_ERROR

    cdef Answer answer(self, object status):
        cdef bint is_cut_short = status is not OPTIMAL and status is not INFEASIBLE and status is not UNBOUNDED
        certificate = None
        if status not in LIMITS or not self.basis.is_factored:
            self.phase = OPTIMIZING
        if status is INFEASIBLE:
            certificate = self.farkas_vector()
        elif status is UNBOUNDED:
            certificate = self.model.restore_ray(self.ray.value)
        elif is_cut_short and self.basis.is_factored and self.phase != WITH_RAY:
            self.basis.return_to_bounds()
            self.costs.restart()
            self.costs.place(self.costs.pricing.tolerance)
            self.solve_point(False)
        elif is_cut_short:
            self.basis.return_to_bounds()
        if certificate is not None or not self.basis.is_factored:
            memset(self.costs.d, 0, self.model.size * sizeof(double))
            self.costs.place(0)
        cdef Answer answer = self.model.restore(self.basis.x, self.costs.d, self.basis.state)
        answer.status, answer.certificate = status, certificate
        if status is OPTIMAL:
            answer.unique = self.uniqueness()
        elif is_cut_short:
            answer.witness = self.model.restore(self.basis.x, self.costs.d, self.basis.state)
        return answer

    cdef object farkas_vector(self):
        """The blocked row of B^-1, refined."""
        cdef int j = self.basis.variable[self.position]
        cdef double* gradient = self.costs.cost
        memset(gradient, 0, self.model.size * sizeof(double))
        gradient[j] = 1 if self.basis.x[j] > self.basis.upper[j] else -1
        memcpy(self.costs.d, gradient, self.model.size * sizeof(double))
        self.basis.reduce_fully(self.costs.d, True)
        return self.model.restore_farkas(self.costs.d, gradient)

    cdef object uniqueness(self):
        if self.subspace is None:
            self.primal_ratio = RatioTest(self.basis, self.options)
            self.subspace = Subspace(self.basis, Objective(self.model, self.options), self.options, self.monitor)
        return is_unique(self.subspace, self.costs.pricing, self.primal_ratio, self.ray)

    cpdef int sharpen(self) except -1:
        """After a proof of infeasibility that failed, pass over that row: another may give a better one, or none."""
        self.costs.pricing.relative_tolerance /= SHARPENING
        if self.excess > 0:
            self.pivot_tolerance /= SHARPENING
            self.excusable = 4 * self.excess
        else:
            self.feasibility_tolerance /= SHARPENING
        return 0

    # The phases

    cdef Verdict loop(self) except RAISED nogil:
        cdef Verdict verdict
        if not self.basis.is_factored:
            self.basis.factorize()
        self.cleanings, self.excess = 0, 0
        if self.phase != WITH_RAY:  # else a limit has struck, and the ray and the shifted cost are still there
            self.costs.restart()
            self.open_phase(self.is_cold)
        self.is_cold = False
        while not self.guard.gives_up():
            if self.basis.needs_factorization():
                self.refactorize()
            verdict = self.step()
            if verdict == UNDECIDED:
                continue
            if self.phase == BOXED:
                self.end_phase_one()
            elif not self.is_refined:
                self.refine()
            elif verdict == BLOCKED or self.phase == WITH_RAY or self.is_optimal():
                return verdict
        return GIVEN_UP

    cdef int open_phase(self, bint perturbs) except -1 nogil:
        """From the true cost: phase 2 if the basis is dual feasible, and else phase 1."""
        self.basis.return_to_bounds()
        self.phase, self.violations.tolerance = OPTIMIZING, self.feasibility_tolerance
        if self.costs.place(self.costs.pricing.tolerance) > self.costs.pricing.tolerance or perturbs:
            self.costs.perturb()
            if self.costs.infeasibility() > self.costs.tolerance:
                self.phase = BOXED
                self.costs.use_boxes()
                self.costs.place(self.costs.tolerance)
        self.solve_point(False)
        return 0

    cdef int end_phase_one(self) except -1 nogil:
        """A ray must keep to its bounds as closely as the primal method's would, so that is seen to first."""
        self.guard.note_reset()
        if self.has_ray() and not (self.is_refined and self.violations.tolerance <= self.pivot_tolerance):
            self.violations.tolerance = min(self.violations.tolerance, self.pivot_tolerance)
            return self.refine()
        self.phase = WITH_RAY if self.has_ray() else OPTIMIZING
        if self.phase == WITH_RAY:
            memcpy(self.ray.value, self.basis.x, self.model.size * sizeof(double))
            self.ray.reindex()
        self.basis.return_to_bounds()
        self.violations.tolerance = self.feasibility_tolerance
        self.costs.make_feasible()
        self.solve_point(False)
        return 0

    cdef bint has_ray(self) noexcept nogil:
        """Whether the true objective falls along the point of phase 1 by more than rounding can explain."""
        cdef double slope = 0, terms = 0
        cdef int j
        for j in range(self.model.n):
            slope += self.model.cost[j] * self.basis.x[j]
            terms += fabs(self.model.cost[j] * self.basis.x[j])
        return slope < -max(ROUNDING * terms, self.costs.pricing.tolerance)

    cdef bint is_optimal(self) except -1 nogil:
        """At a feasible point, by the true cost. If not, go on with a perturbation too small to hide what is wrong."""
        self.costs.restore(True)
        cdef double wrong = self.costs.infeasibility()
        if wrong <= self.costs.pricing.tolerance or self.cleanings == MOST_CLEANINGS:
            return True
        self.cleanings += 1
        self.costs.set_blur(min(self.costs.blur, wrong / self.costs.typical) / SHARPENING)
        self.open_phase(False)
        return False

    # Rounding errors

    cdef void solve_point(self, bint precisely) noexcept nogil:
        """The basic variables, from the others alone: their old values may have been far larger."""
        cdef int i
        for i in range(self.model.m):
            self.basis.x[self.basis.variable[i]] = 0
        self.basis.satisfy_rows(False)
        if precisely:
            self.basis.satisfy_rows(True)
        self.violations.recount()
        self.is_refined = precisely

    cdef int refactorize(self) except -1 nogil:
        if not self.basis.is_factored:
            self.guard.note_breakdown(self.basis.lu.updates)
        if self.basis.renew():
            self.violations.reset_weights()
            self.guard.note_reset()
        self.costs.make_feasible()
        self.solve_point(False)
        return 0

    cdef int refine(self) except -1 nogil:
        self.guard.note_reset()
        self.solve_point(True)
        # The last solve was for the correction, which is large only if the factors have gone bad.
        if self.basis.lu.updates > 0 and self.basis.work.largest() > self.feasibility_tolerance:
            self.refactorize()
            self.solve_point(True)
        return 0

    # One step

    cdef Verdict step(self) except RAISED nogil:
        self.test.is_textbook, self.excess = self.guard.wants_bland(), 0
        self.position = self.violations.choose(self.test.is_textbook)
        if self.position < 0:
            return FEASIBLE
        self.basis.row.clear()
        self.basis.rows.add_product(self.basis.work, self.basis.row)

        cdef int leaving = self.basis.variable[self.position]
        cdef double sign = 1 if self.basis.x[leaving] < self.basis.lower[leaving] else -1
        self.test.tolerance = self.costs.tolerance
        self.test.least_pivot = self.pivot_tolerance * sqrt(self.violations.weight[self.position])
        cdef double violation = self.violations.amount[self.position]
        cdef DualStep step = long_step(
            &self.test, self.basis.row.index, self.basis.row.count, self.basis.row.value, sign, violation
        )
        if step.entering < 0 or step.excess > self.violations.tolerance:
            return self.block(step.excess)

        if not self.basis.solve_pivot(self.position, step.entering):
            self.basis.is_factored = False
            self.refactorize()
            return UNDECIDED
        cdef double pivot = self.basis.column.value[self.position]
        if not fabs(pivot - self.basis.row.value[step.entering]) < 0.5 * fabs(pivot):
            return self.block(violation)  # even by new factors the pivot is rounding error
        self.pivot(step, sign)
        return UNDECIDED

    cdef Verdict block(self, double excess) noexcept nogil:
        """Phase 1 is feasible at 0. There, and where rounding can explain it, the violation is passed over."""
        cdef double terms = 0
        cdef int k, j
        for k in range(self.basis.row.count):
            j = self.basis.row.index[k]
            terms += fabs(self.basis.row.value[j] * self.basis.x[j])
        if self.phase != BOXED and excess > max(self.excusable, ROUNDING * terms):
            self.excess = excess
            return BLOCKED
        self.violations.excuse(self.position)
        return UNDECIDED

    cdef int pivot(self, DualStep step, double sign) except -1 nogil:
        """The sign is 1 if the leaving variable rises to its lower bound, and -1 if it falls to its upper one."""
        cdef int position = self.position, entering = step.entering, leaving = self.basis.variable[position]
        cdef bint is_degenerate = step.length * fabs(self.basis.row.value[entering]) <= self.costs.pricing.tolerance
        if self.monitor.must_stop():
            self.monitor.stop()

        add_multiple(sign * step.length, self.basis.row, self.costs.d)
        self.costs.shift(entering, 0)  # by rounding error only, unless its sign was wrong
        self.costs.d[leaving] = sign * step.length
        self.violations.update_weights(position)
        if step.flips > 0:
            self.flip(step.flips)

        cdef double* x = self.basis.x
        cdef double lower = self.basis.lower[leaving], upper = self.basis.upper[leaving]
        cdef double bound = lower if sign > 0 else upper
        cdef double length = (x[leaving] - bound) / self.basis.column.value[position]
        self.violations.move(length, self.basis.column)
        self.violations.set_nonbasic(entering, x[entering] + length)
        x[leaving], self.is_refined = bound, False
        self.basis.exchange(position, FIXED if lower == upper else AT_LOWER if sign > 0 else AT_UPPER)
        self.violations.note(position)
        return self.record(Move(entering, leaving, fabs(length)), is_degenerate)

    cdef void flip(self, int count) noexcept nogil:
        cdef Breakpoint point
        cdef double bound
        cdef int k
        self.flipped.clear()
        for k in range(count):
            point = self.test.points[k]
            bound = self.basis.upper[point.variable] if point.at_upper else self.basis.lower[point.variable]
            add_column(self.basis.A, point.variable, bound - self.basis.x[point.variable], self.flipped)
            self.violations.set_nonbasic(point.variable, bound)
            self.basis.state[point.variable] = AT_UPPER if point.at_upper else AT_LOWER
        self.basis.lu.solve(self.flipped)
        self.violations.move(1, self.flipped)

    cdef int record(self, Move move, bint is_degenerate) except -1 nogil:
        """In phase 1 the objective is minus a sum of dual infeasibilities."""
        cdef double objective = self.violations.objective, infeasibility = 0
        self.guard.observe(is_degenerate, -objective, max(-objective, DBL_MIN) if self.phase == BOXED else 0)
        if self.guard.degenerate == STALL:
            self.costs.perturb()
        if self.violations.broken > 0:
            infeasibility = max(self.violations.total, self.violations.tolerance)  # whatever has cancelled in the sum
        return self.monitor.record(move, objective, infeasibility, 0, -INFINITY)
