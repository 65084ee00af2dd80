"""The two-phase, inertia-controlling reduced-Hessian method of SQOPT, as NAG's e04nk describes it.

Phase 1 minimizes the sum of infeasibilities, and phase 2 the objective. Both repeat one step. If the superbasic
variables can do no better, pricing releases one more. They then move, and the basic variables with them, until the
objective stops falling or a variable meets a bound. That variable becomes nonbasic; if it was basic, a superbasic one
takes its place. With a linear objective there is only ever one superbasic variable, and this is the simplex method.
"""

from libc.math cimport INFINITY, fabs

from qpsolve.engines.basis cimport LONG_COLUMN
from qpsolve.methods.monitor cimport Move
from qpsolve.methods.ratio cimport Step
from qpsolve.methods.two_phase cimport FAILED, GOING_ON, STATIONARY, UNBOUNDED, Outcome, TwoPhase
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, FIXED, HELD, SUPERBASIC
from sparsela.vector cimport add_multiple, inner

from qpsolve.methods.monitor import Stop
from qpsolve.prepare.convexity import is_convex, not_convex
from qpsolve.result import Status

cdef double DISAGREEMENT = 1e-7  # between two ways to compute a pivot, at which the factors are renewed
cdef double GOOD_TRADE = 10  # the least pivot that is worth a change of basis for its own sake
cdef double CLEAR = 1e3  # times its tolerance, a quantity is no rounding error
cdef int MOST_NEWTON_STEPS = 3


cdef class Primal(TwoPhase):
    def __cinit__(self, model, options, monitor):
        self.infinite_step = options.infinite_step

    cdef int begin(self, object x, object states) except -1:
        TwoPhase.begin(self, x, states)
        if not is_convex(self.model.problem, self.monitor):
            raise not_convex(self.model.problem)
        return 0

    cdef Outcome step(self) except FAILED nogil:
        self.ratio.is_textbook = self.guard.wants_bland()
        if not self.choose_subspace():
            return STATIONARY
        if self.find_descent():
            return self.follow_direction()
        self.abandon_direction()
        return GOING_ON

    cdef bint choose_subspace(self) except -1 nogil:
        """Keep the superbasic variables if they can do better, or else release one more. False if there is none."""
        cdef double remaining = self.subspace.largest(self.pricing.d)
        self.released = -1
        if self.subspace.is_open or (remaining > self.pricing.tolerance and self.newton_steps < MOST_NEWTON_STEPS):
            return True
        # Newton's step should have been exact. What remains is rounding, unless R has gone bad.
        if remaining > CLEAR * self.pricing.tolerance and self.newton_steps == MOST_NEWTON_STEPS:
            self.newton_steps += 1
            self.gather()
            self.reprice(True)
            if self.subspace.size > 0:
                return True

        self.released = self.pricing.first() if self.ratio.is_textbook else self.pricing.steepest()
        if self.released < 0:
            return False
        if self.subspace.size > self.subspace.limit:
            with gil:
                raise Stop(Status.ITERATION_LIMIT)
        self.released_from = self.basis.state[self.released]
        self.subspace.release(self.released, self.p)
        return True

    cdef bint find_descent(self) except -1 nogil:
        """Compute the direction, and say whether its true slope bears out the reduced gradient."""
        self.subspace.direction(self.pricing.d, self.p)
        self.objective.look_along(self.p)
        if self.model.H.is_operator and self.objective.curvature < -CLEAR * CLEAR * self.objective.flatness:
            with gil:
                raise not_convex(self.model.problem)
        self.slope = inner(self.p, self.infeasibility.gradient) if self.in_phase_one else self.objective.slope
        if self.released >= 0:
            return self.slope < -0.5 * fabs(self.pricing.d[self.released])
        return self.slope < (-self.pricing.tolerance if self.subspace.is_open else 0)

    cdef Outcome follow_direction(self) except FAILED nogil:
        cdef Step step
        if self.in_phase_one:
            step = self.ratio.long_step(self.p, self.infeasibility.gradient, self.slope)
        else:
            self.subspace.measure()
            step = self.ratio.feasible_step(self.p, self.objective.best_step())

        if self.in_phase_one and step.length == INFINITY:  # only pivots that are too small would have helped
            self.abandon_direction()
        elif not self.in_phase_one and step.length * self.ratio.fastest >= self.infinite_step:
            self.undo_release()
            return UNBOUNDED
        elif step.blocking < 0 or self.basis.state[step.blocking] != BASIC or self.prepare_exchange(step.blocking):
            self.move(step)
        else:
            self.undo_release()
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
        cdef int entering = self.subspace.best_replacement()
        self.basis.solve_column(entering)
        cdef double pivot = self.basis.column.value[position]
        return fabs(pivot - self.basis.row.value[entering]) < DISAGREEMENT * fabs(pivot) or self.basis.lu.updates == 0

    cdef int move(self, Step step) except -1 nogil:
        if self.monitor.must_stop():
            self.undo_release()
            self.monitor.stop()
        add_multiple(step.length, self.p, self.basis.x)
        self.objective.advance(step.length)
        self.is_settled = self.subspace.is_new = False
        self.newton_steps = self.newton_steps + 1 if step.blocking < 0 and self.released < 0 else 0
        self.unchecked_steps += 1
        if step.blocking >= 0:
            self.fix(step.blocking, step.at_upper)
        self.update_gradient(step)
        self.trade_fastest()

        cdef double infeasibility = self.infeasibility.total if self.in_phase_one else 0
        self.guard.observe(step.is_degenerate, self.objective.value, infeasibility)
        cdef Move move = Move(self.released, step.blocking, step.length * self.ratio.fastest)
        return self.monitor.record(move, self.objective.value, infeasibility, self.subspace.size, -INFINITY)

    cdef int fix(self, int j, bint at_upper) except -1 nogil:
        """Add to the working set the bound that has blocked the step."""
        cdef char state = FIXED if self.model.lower[j] == self.model.upper[j] else AT_UPPER if at_upper else AT_LOWER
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

    cdef int trade_fastest(self) except -1 nogil:
        """A basic variable that far outran the superbasic ones shows a long column in Z. Make it superbasic instead."""
        if self.subspace.size == 0 or self.subspace.is_open or self.ratio.is_textbook:
            return 0
        if self.ratio.fastest < LONG_COLUMN * self.subspace.largest(self.p.value):
            return 0
        cdef int j = self.p.where_largest()
        if self.basis.state[j] == BASIC and self.prepare_exchange(j):
            if fabs(self.basis.row.value[self.basis.column_of]) > GOOD_TRADE:
                self.subspace.trade(self.basis.column_of, j)
                self.pricing.exchange(self.basis.position[j])
                self.basis.exchange(self.basis.position[j], SUPERBASIC)
        return 0
