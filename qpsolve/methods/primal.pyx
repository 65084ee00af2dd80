"""The two-phase, inertia-controlling reduced-Hessian method of SQOPT, as NAG's e04nk describes it.

Phase 1 minimizes the sum of infeasibilities, and phase 2 the objective. Both repeat one step. If the superbasic
variables can do no better, pricing releases one more. They then move, and the basic variables with them, until the
objective stops falling or a variable meets a bound. That variable becomes nonbasic; if it was basic, a superbasic one
takes its place. With a linear objective there is only ever one superbasic variable, and this is the simplex method.

Past the limit on superbasic variables, Newton's equations are solved by CG, roughly at first. A variable is then
released as soon as the others have little left to gain, as in Murtagh and Saunders's MINOS.

H may be indefinite: a direction of negative curvature is followed to a bound like a flat one. The method then claims
only a stationary point, and `qpsolve.nonconvex` takes it from there.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from qpsolve.answer cimport Answer
from qpsolve.engines.basis cimport GOOD_TRADE, LONG_COLUMN, unless_fixed
from qpsolve.engines.objective cimport curves_down, exposes_operator
from qpsolve.methods.monitor cimport Move
from qpsolve.methods.ratio cimport Step
from qpsolve.methods.two_phase cimport CLEAR, FAILED, GOING_ON, STATIONARY, UNBOUNDED, Outcome, TwoPhase
from qpsolve.prepare.convexity cimport NOT_CONVEX
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, HELD, SUPERBASIC
from sparsela.dense.simd cimport largest
from sparsela.vector cimport add_multiple, inner

cdef int MOST_NEWTON_STEPS = 3
cdef int MOST_INEXACT_STEPS = 8
cdef int CG_PER_TRADE = 8  # iterations
cdef double LITTLE_LEFT = 0.2  # the superbasic variables' reduced gradient, over that of the variable to release
cdef double REFINEMENT = 1e-4  # of the reduced gradient, by CG
cdef double FAR = 100  # over `rank_tolerance`: a step to a minimum, relative to the point
cdef double LEVEL = 1e-3  # of the tolerance: a slope over its terms, which the check takes for no descent either
cdef double LEAST_REACH = 0.1  # In least squares c's rounding goes by H, as if x were at least this.
cdef double COARSE_SHARE = 0.01  # of the tolerance, when it goes by the gradient's largest term and not a typical one


cdef class Primal(TwoPhase):
    @property
    def statistics(self):
        counts = TwoPhase.statistics.__get__(self)
        if self.subspace.equations is not None:
            counts["CG iterations"] = self.subspace.equations.iterations
        return counts

    @property
    def sharpness(self):
        return 0.5 if is_spared_refinement(self) else TwoPhase.sharpness

    cdef int begin(self, object start) except -1:
        if self.model.problem.convexity == NOT_CONVEX and start.is_cold and self.options.crash > 0:
            from qpsolve.nonconvex.opening import Opening

            start = Opening(self.model.problem, self.monitor).from_centre() or start
        return TwoPhase.begin(self, start)

    cdef int reopen(self) except -1:
        self.newton_steps = 0
        return TwoPhase.reopen(self)

    cdef Answer answer(self, object status):
        """The test of uniqueness needs a factor. It builds a small one of its own where there is none."""
        cdef bint was_implicit = self.subspace.is_implicit
        if was_implicit:
            self.subspace.dissolve()
        cdef Answer answer = TwoPhase.answer(self, status)
        if was_implicit:
            self.subspace.gather_implicitly()
            self.newton_steps = 0
        return answer

    cdef void reprice(self, bint precisely) noexcept nogil:
        TwoPhase.reprice(self, precisely)
        cdef double coarse = COARSE_SHARE * self.pricing.relative_tolerance * self.objective.term_size
        if is_spared_refinement(self):
            self.pricing.tolerance = max(self.pricing.tolerance, coarse)
        if self.subspace.equations is not None:
            self.subspace.equations.tolerance = self.pricing.tolerance

    cdef int polish(self) except -1 nogil:
        if not self.subspace.is_implicit:
            return TwoPhase.polish(self)
        if is_spared_refinement(self):
            return 0
        if self.subspace.largest(self.pricing.d) <= CLEAR * self.pricing.tolerance:  # else a solve would be wasted
            self.subspace.equations.accuracy, self.subspace.equations.is_refining = REFINEMENT, True
            self.subspace.equations.tolerance = DBL_EPSILON * self.objective.term_size * sqrt(self.subspace.size)
            TwoPhase.polish(self)
            self.subspace.equations.tolerance = self.pricing.tolerance
        return 0

    # The choice of a direction

    cdef Outcome step(self) except FAILED nogil:
        self.ratio.is_textbook = self.guard.wants_bland()
        self.released = -1
        if self.subspace.is_implicit and 2 * self.subspace.size <= self.subspace.limit:
            self.gather()
            self.reprice(False)
            self.newton_steps = 0
        if self.choose_implicit_subspace() if self.subspace.is_implicit else self.choose_subspace():
            return self.descend()
        return STATIONARY

    cdef bint choose_subspace(self) except -1 nogil:
        """Keep the superbasic variables if they can do better, or else release one more. False if there is none."""
        cdef double remaining = self.subspace.largest(self.pricing.d)
        if self.subspace.is_open or self.can_improve(remaining):
            return True
        # Newton's step should have been exact. What remains is rounding, unless R has gone bad.
        if remaining > CLEAR * self.pricing.tolerance and self.newton_steps == MOST_NEWTON_STEPS:
            self.newton_steps += 1
            self.gather()
            self.reprice(True)
            if self.subspace.size > 0:
                return True
        return self.release(self.price())

    cdef bint choose_implicit_subspace(self) except -1 nogil:
        cdef double remaining = self.subspace.largest(self.pricing.d)
        if not self.can_improve(remaining):
            return self.release(self.price())
        cdef int j = -1 if self.was_blocked else self.price()
        if j >= 0 and remaining < LITTLE_LEFT * fabs(self.pricing.d[j]):
            self.release(j)
        return True

    cdef bint can_improve(self, double remaining) noexcept nogil:
        """Whether a Newton step is worth taking, given the superbasic variables' largest reduced gradient."""
        cdef int most = MOST_INEXACT_STEPS if self.subspace.is_implicit else MOST_NEWTON_STEPS
        return remaining > self.pricing.tolerance and self.newton_steps < most

    cdef int price(self) noexcept nogil:
        return self.pricing.first() if self.ratio.is_textbook else self.pricing.steepest()

    cdef int release(self, int j) except -1 nogil:
        """Returns whether j is a variable, and not -1."""
        if j >= 0:
            self.released, self.released_from = j, self.basis.state[j]
            self.subspace.release(j, self.p)
        return j >= 0

    cdef double forcing_term(self) noexcept nogil:
        """The accuracy asked of CG, which is squared by every step that meets no bound."""
        return 0.1 ** (1 << min(self.newton_steps, 3))

    cdef Outcome descend(self) except FAILED nogil:
        if self.subspace.is_implicit:
            self.subspace.equations.accuracy, self.subspace.equations.is_refining = self.forcing_term(), False
        self.subspace.direction(self.pricing.d, self.p)
        return self.try_direction()

    cdef Outcome try_direction(self) except FAILED nogil:
        if self.is_borne_out():
            return self.follow_direction()
        self.abandon_direction()
        return GOING_ON

    cdef bint is_borne_out(self) except -1 nogil:
        """Look along the direction, and say whether its true slope bears out the reduced gradient."""
        self.objective.look_along(self.p)
        if exposes_operator(self.objective):
            self.model.problem.convexity = NOT_CONVEX
        self.slope = inner(self.p, self.infeasibility.gradient) if self.in_phase_one else self.objective.slope
        if self.released < 0 and not self.in_phase_one and curves_down(self.objective):
            return self.slope <= 0
        if not (self.in_phase_one or self.model.H.is_zero or curves_down(self.objective)) and is_level(self):
            return False
        if self.subspace.is_implicit and self.objective.curvature > self.objective.flatness:
            # Near the minimum g'p is lost in cancellation, and here a mistake cannot lead far.
            self.objective.slope = self.subspace.slope(self.pricing.d, self.p)
            return self.objective.slope < 0
        if self.subspace.is_implicit:
            return self.slope < -0.5 * self.pricing.tolerance * self.subspace.largest(self.p.value)
        if self.released >= 0:
            return self.slope < -0.5 * fabs(self.pricing.d[self.released])
        return self.slope < (-self.pricing.tolerance if self.subspace.is_open else 0)

    # The step along it

    cdef double step_length(self) noexcept nogil:
        return self.objective.best_step()

    cdef Outcome follow_direction(self) except FAILED nogil:
        cdef Step step
        if self.in_phase_one:
            step = self.ratio.long_step(self.p, self.infeasibility.gradient, self.slope)
        else:
            self.subspace.measure()
            step = self.ratio.feasible_step(self.p, self.step_length())

        if self.in_phase_one and step.length == INFINITY:  # only pivots that are too small would have helped
            self.abandon_direction()
        elif step.blocking < 0 and is_endless(self, step.length * self.ratio.fastest):
            self.undo_release()
            return UNBOUNDED
        elif step.blocking < 0 or self.basis.state[step.blocking] != BASIC or self.prepare_exchange(step.blocking):
            self.move(step)
        else:
            self.undo_release()
            self.basis.is_factored = False
            self.refactorize()
        return GOING_ON

    cdef void abandon_direction(self) noexcept nogil:
        """The reduced gradient has misled: compute it anew, or if it is new, put that entry down to rounding."""
        self.guard.observe(True, 0, 0)
        if self.released >= 0:
            self.undo_release()
            if self.pricing.is_fresh:
                self.pricing.d[self.released] = 0
            else:
                self.reprice(True)
        elif self.subspace.is_open:
            self.pricing.consider(self.subspace.member[self.subspace.size - 1])
            self.subspace.withdraw(HELD)
        else:
            self.newton_steps += 1
            self.reprice(True)

    cdef void undo_release(self) noexcept nogil:
        if self.released >= 0:
            self.subspace.withdraw(self.released_from)

    cdef bint prepare_exchange(self, int leaving) noexcept nogil:
        """Solve for the pivot's row and column. False if they disagree, and fresh factors may mend that."""
        cdef int position = self.basis.position[leaving]
        self.basis.solve_row(position)
        return self.basis.solve_pivot(position, self.choose_entering())

    cdef int choose_entering(self) noexcept nogil:
        return self.subspace.best_replacement()

    cdef int move(self, Step step) except -1 nogil:
        if self.monitor.must_stop():
            self.undo_release()
            self.monitor.stop()
        add_multiple(step.length, self.p, self.basis.x)
        self.objective.advance(step.length)
        self.is_settled = self.subspace.is_new = False
        self.was_blocked = step.blocking >= 0
        if self.was_blocked or self.released >= 0:
            self.newton_steps = 0
        elif not (self.subspace.is_implicit and self.subspace.equations.was_cut_short):
            self.newton_steps += 1
        if self.subspace.is_implicit:
            self.subspace.equations.observe(self.was_blocked)
        self.unchecked_steps += 1
        if step.blocking >= 0:
            self.fix(step.blocking, step.at_upper)
        self.update_gradient(step)
        self.revise_partition(step)

        cdef double infeasibility = self.infeasibility.total if self.in_phase_one else 0
        self.guard.observe(step.is_degenerate, self.objective.value, infeasibility)
        if self.guard.idle > 0 and not step.is_degenerate:
            self.ratio.review(self.p, step.length)
        cdef Move move = Move(self.released, step.blocking, step.length * self.ratio.fastest)
        return self.monitor.record(move, self.objective.value, infeasibility, self.subspace.size, -INFINITY)

    cdef int fix(self, int j, bint at_upper) except -1 nogil:
        """Add to the working set the bound that has blocked the step."""
        cdef char state = unless_fixed(self.model, j, AT_UPPER if at_upper else AT_LOWER)
        if self.basis.state[j] == BASIC:
            self.subspace.make_basic(self.basis.column_of)
            self.pricing.exchange(self.basis.position[j])
            self.basis.exchange(self.basis.position[j], state)
        else:
            self.subspace.fix(j, state)
        self.pricing.consider(j)
        return 0

    cdef int update_gradient(self, Step step) except -1 nogil:
        if not self.basis.is_factored:
            self.refactorize()
        elif self.in_phase_one:
            self.infeasibility.follow(self.p, self.ratio.tolerance)
            if self.infeasibility.count > 0:
                self.pricing.shift(1, self.infeasibility.change)
            else:
                self.resume(False, False)
        elif not step.is_degenerate or CLEAR * step.length * self.objective.bend.largest() > self.pricing.tolerance:
            self.pricing.shift(step.length, self.objective.bend)
        return 0

    # Changes of basis that keep the subspace

    cdef int revise_partition(self, Step step) except -1 nogil:
        if self.subspace.size == 0 or self.subspace.is_open or self.ratio.is_textbook:
            return 0
        return self.trade_stiffest() if self.subspace.is_implicit else self.trade_fastest()

    cdef int trade_fastest(self) except -1 nogil:
        """A basic variable that far outran the superbasic ones shows a long column in Z. Make it superbasic instead."""
        if self.ratio.fastest < LONG_COLUMN * self.subspace.largest(self.p.value):
            return 0
        cdef int j = self.p.where_largest()
        if self.basis.state[j] == BASIC and self.prepare_exchange(j):
            if fabs(self.basis.row.value[self.basis.column_of]) > GOOD_TRADE:
                self.trade(j)
        return 0

    cdef int trade_stiffest(self) except -1 nogil:
        """Improve the basis for CG, at a small share of what CG has just cost."""
        cdef int j, _
        for _ in range(1 + self.subspace.equations.spent // CG_PER_TRADE):
            j = self.subspace.equations.jacobi.propose_trade(self.subspace.size)
            if j < 0:
                break
            self.trade(j)
            if self.basis.needs_factorization():
                break
        return 0

    cdef int trade(self, int j) except -1 nogil:
        """The basic variable j, of `basis.row`, changes places with the superbasic one of `basis.column`."""
        self.subspace.trade(self.basis.column_of, j)
        self.pricing.exchange(self.basis.position[j])
        return self.basis.exchange(self.basis.position[j], SUPERBASIC)


cdef bint is_endless(Primal self, double distance) noexcept nogil:
    """Errors in the entries of a ray give it a little curvature. If it is a true one, `rank_tolerance` will fall."""
    cdef double far = FAR / self.objective.rank_tolerance
    return distance >= self.infinite_step or (distance > far and distance > far * largest(self.model.n, self.basis.x))


cdef bint is_level(Primal self) noexcept nogil:
    """Whether the direction has neither curvature nor slope, but for rounding. A step along it could go very far."""
    cdef int k, j
    cdef double reach, terms = 0
    if self.objective.curvature > self.objective.flatness:
        return False
    for k in range(self.p.count):
        j = self.p.index[k]
        reach = fabs(self.basis.x[j]) + LEAST_REACH / self.model.unit[j]
        terms += fabs(self.p.value[j]) * (fabs(self.model.cost[j]) + self.model.H.diagonal[j] * reach)
    return self.slope > -LEVEL * self.pricing.relative_tolerance * terms


cdef inline bint is_spared_refinement(Primal self) noexcept nogil:
    """At a local optimum Z'HZ is often nearly singular, and digits beyond the tolerance would cost CG most of all."""
    return self.subspace.is_implicit and self.model.problem.convexity == NOT_CONVEX
