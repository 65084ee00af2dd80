"""The adaptive method of Kostina and Kostyukova, "A primal-dual active-set method for convex quadratic programming".

The point is feasible, and so is the dual solution that accompanies its working basis. An iteration moves the point,
and then one of five cases changes the working basis or the superbasis. Both parts narrow the duality gap, and a full
step closes it. Rows have slacks here, so the working basis is the rows whose slack is nonbasic and the variables that
are basic, and cases 3 and 5 are cases 2 and 4 for a slack.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t

from qpsolve.engines.basis cimport GOOD_TRADE, unless_fixed
from qpsolve.methods.adaptive.course cimport NOWHERE, TO_BOUNDS, TO_INFINITY, TO_MINIMUM, Course
from qpsolve.methods.adaptive.phases cimport weight
from qpsolve.methods.guard cimport SHARPENING
from qpsolve.methods.monitor cimport Move
from qpsolve.methods.ratio cimport Step
from qpsolve.methods.simplex.long_step cimport DualStep, DualTest, long_step
from qpsolve.methods.two_phase cimport FAILED, GOING_ON, STATIONARY, UNBOUNDED, Outcome
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, SUPERBASIC
from sparsela.vector cimport add_multiple

from qpsolve.methods.monitor import Stop
from qpsolve.result import Status

cdef double LEAST_PIVOT = 1e-9, GOOD_PIVOT = 1e-6  # of a dual step
cdef double LEAST_SUPERBASIC_PIVOT = 1e-7  # of its row; up to this the paper's h counts as 0
cdef double ROUNDING = 1e-15
cdef int LEAST_SERVICE = 30  # iterations between two new bases, beyond those that it takes to regain the superbasis

cdef enum Event:
    CASE_1, CASE_2A, CASE_2B, CASE_3A, CASE_3B, CASE_4, CASE_5, FLIP, REBASING, EVENTS

EVENT_NAMES = *(f"of case {case}" for case in ("1", "2a", "2b", "3a", "3b", "4", "5")), "flips", "new bases"


cdef class Adaptive(Course):
    cdef int newcomer  # to the superbasis, by the last iteration; or -1
    cdef bint has_dual_gain  # in this iteration
    cdef Move last_exchange  # by a dual step
    cdef int64_t next_rebasing  # the earliest iteration
    cdef int64_t[EVENTS] counts

    def __cinit__(self, model, options, monitor):
        self.newcomer, self.next_rebasing = -1, self.monitor.iterations + LEAST_SERVICE

    @property
    def statistics(self):
        return Course.statistics.__get__(self) | dict(zip(EVENT_NAMES, self.counts))

    cdef Outcome step(self) except FAILED nogil:
        cdef int turning
        self.ratio.is_textbook = self.guard.wants_bland()
        if self.is_settled:  # else the last iteration has aimed already
            self.aim()
        if self.heading == NOWHERE:
            return STATIONARY
        if self.is_near_enough():
            with gil:
                raise Stop(Status.SUBOPTIMAL)
        self.find_direction()
        if self.needs_rebasing():
            self.rebase()
            self.aim()
            return GOING_ON

        cdef Step step = self.find_step(&turning)
        cdef double distance = step.length * self.ratio.fastest
        if self.heading != TO_BOUNDS and step.blocking < 0 and distance >= self.infinite_step:
            return UNBOUNDED
        if self.monitor.must_stop():
            self.monitor.stop()
        self.advance(step.length)
        cdef int released = self.change_sets(step, turning)
        self.look_ahead()
        self.report(Move(released, step.blocking, distance), step.is_degenerate and not self.has_dual_gain)
        return GOING_ON

    cdef bint needs_rebasing(self) noexcept nogil:
        if self.in_phase_one or self.subspace.is_implicit or self.ratio.is_textbook:
            return False
        if self.monitor.iterations < self.next_rebasing or not self.is_unstable():
            return False
        self.next_rebasing = self.monitor.iterations + LEAST_SERVICE + 2 * self.subspace.size
        self.counts[<int>REBASING] += 1
        return True

    cdef int look_ahead(self) except -1 nogil:
        """Price and aim before the iteration is reported, so that the last one has the final bound."""
        if self.in_phase_one and self.artificial.largest() <= self.ratio.final_tolerance:
            return self.settle()
        if self.basis.needs_factorization():
            self.refactorize()
        elif not self.in_phase_one:  # from scratch, since a bound cannot rest on updates
            self.reprice(self.full_steps > 0)
        self.offer()
        self.aim()
        return self.settle() if self.heading == NOWHERE else 0

    # The five cases

    cdef int change_sets(self, Step step, int turning) except -2 nogil:
        """Returns the variable that ceases to be nonbasic, or -1."""
        cdef int newcomer = self.newcomer
        self.newcomer, self.has_dual_gain = -1, False
        self.full_steps = self.full_steps + 1 if step.blocking < 0 and turning < 0 else 0
        if turning >= 0:
            self.admit(turning)
            return turning
        if step.is_degenerate and step.blocking == newcomer:  # in exact arithmetic it would have moved off its bound
            self.refused_in[newcomer] = self.epoch
        elif step.blocking >= 0 or self.heading != TO_MINIMUM:
            self.epoch += 1
        return self.fix(step) if step.blocking >= 0 else -1

    cdef int fix(self, Step step) except -2 nogil:
        """Cases 1 to 3: a variable has met a bound. If it is basic, a superbasic one takes its place if one can."""
        cdef int j = step.blocking
        if self.basis.state[j] == SUPERBASIC:
            self.counts[<int>CASE_1] += 1
            self.subspace.fix(j, self.arrive(step))
            return -1
        self.basis.solve_row(self.basis.position[j])
        cdef double h = self.subspace.largest(self.basis.row.value)
        if self.heading != TO_MINIMUM and h <= LEAST_SUPERBASIC_PIVOT * max(self.basis.row.largest(), 1.0):
            self.counts[<int>(CASE_2B if j < self.model.n else CASE_3B)] += 1
            return self.take_dual_step(step)
        self.counts[<int>(CASE_2A if j < self.model.n else CASE_3A)] += 1
        cdef int entering = self.subspace.best_replacement()
        if self.is_sound_pivot(j, entering):
            self.subspace.make_basic(entering)
            self.basis.exchange(self.basis.position[j], self.arrive(step))
        return -1

    cdef int take_dual_step(self, Step step) except -2 nogil:
        """Cases 2(b) and 3(b): the blocking variable's reduced gradient grows for as long as the bound rises by it."""
        cdef int k, j = step.blocking
        cdef double sign = -1 if step.at_upper else 1, slope = self.overshoot(step)
        cdef DualTest test = self.dual_test(self.least_pivot(j, slope))
        cdef DualStep dual = long_step(
            &test, self.basis.row.index, self.basis.row.count, self.basis.row.value, sign, slope
        )
        if dual.entering < 0 or (self.in_phase_one and dual.excess > self.most_leeway + LEAST_PIVOT * slope):
            if self.basis.lu.updates > 0:
                self.basis.is_factored = False  # to look again with fresh factors
            else:
                self.give_way(j, step.at_upper, dual.excess)
            return -1
        if not self.is_sound_pivot(j, dual.entering):
            return -1

        if step.is_degenerate and self.last_exchange.released == j and self.last_exchange.blocked == dual.entering:
            self.guard.note_reset()  # The bound cannot rise both ways, so rounding is choosing the pivots.
        self.last_exchange = Move(dual.entering, j, 0)
        for k in range(dual.flips):
            self.basis.state[test.points[k].variable] = AT_UPPER if test.points[k].at_upper else AT_LOWER
        self.counts[<int>FLIP] += dual.flips
        self.has_dual_gain = fabs(self.pricing.d[dual.entering]) > self.pricing.tolerance
        add_multiple(sign * dual.length, self.basis.row, self.pricing.d)
        self.pricing.d[j] = sign * dual.length
        if dual.length == 0:
            self.shift_to(dual.entering, 0)
        if self.in_phase_one and not self.has_dual_gain and not self.ratio.is_textbook:
            self.shift_to(j, sign * weight(j))  # any cost will do there, and this one breaks later ties
        self.basis.exchange(self.basis.position[j], self.arrive(step))
        return dual.entering

    cdef int admit(self, int j) except -1 nogil:
        """Cases 4 and 5: a reduced gradient has come to 0, and is to stay there."""
        cdef char state = self.basis.state[j]
        self.counts[<int>(CASE_4 if j < self.model.n else CASE_5)] += 1
        self.subspace.release(j, self.response)
        if not self.subspace.is_implicit:
            self.subspace.direction(self.pricing.d, self.response)
            self.objective.look_along(self.response)
            self.subspace.measure()
        if self.subspace.is_open:  # it adds no curvature, so in exact arithmetic its δ would have been 0
            self.subspace.withdraw(state)
            self.refused_in[j] = self.epoch
            return 0
        self.newcomer = j
        return 0 if self.ratio.is_textbook else self.shorten_column(j)

    # Parts of those

    cdef double least_pivot(self, int j, double overshoot) noexcept nogil:
        """For a dual step. A nearly singular basis is not worth an overshoot that the leeway can take."""
        cdef bint can_give_way = self.heading == TO_BOUNDS and self.leeway[j] + 2 * overshoot <= self.most_leeway
        cdef double least = GOOD_PIVOT if can_give_way else min(LEAST_PIVOT, self.most_leeway / SHARPENING)
        if self.heading == TO_INFINITY:  # where no leeway would be enough
            least = 0
        return max(least, self.ratio.pivot_tolerance * self.basis.row.largest())

    cdef double overshoot(self, Step step) noexcept nogil:
        """The paper's α₀: by how much the rest of the direction would break the blocking variable's bound."""
        cdef int j = step.blocking
        cdef double speed = fabs(self.p.value[j])
        if self.heading != TO_BOUNDS:
            return speed
        cdef double x = self.basis.x[j], room = self.basis.upper[j] - x if step.at_upper else x - self.basis.lower[j]
        return max((1 - step.length) * speed - room, self.ratio.tolerance)

    cdef char arrive(self, Step step) noexcept nogil:
        """Put the blocking variable exactly on its bound, and return its new state."""
        cdef int j = step.blocking
        cdef double bound = self.model.upper[j] if step.at_upper else self.model.lower[j]
        self.set_leeway(j, 0)
        if fabs(self.basis.x[j] - bound) <= ROUNDING * (fabs(bound) + fabs(step.length * self.p.value[j])):
            self.basis.x[j] = bound
        else:
            self.place(j, bound)
        return unless_fixed(self.model, j, AT_UPPER if step.at_upper else AT_LOWER)

    cdef bint is_sound_pivot(self, int leaving, int entering) noexcept nogil:
        """If it is not, this asks for new factors."""
        if not self.basis.solve_pivot(self.basis.position[leaving], entering):
            self.basis.is_factored = False
        return self.basis.is_factored

    cdef int shorten_column(self, int j) except -1 nogil:
        """A superbasic variable with a long column in Z changes places with the basic one that makes it so."""
        self.basis.solve_column(j)
        if self.basis.column.largest() < GOOD_TRADE:
            return 0
        cdef int position = self.basis.column.where_largest(), leaving = self.basis.variable[position]
        self.basis.solve_row(position)
        if self.is_sound_pivot(leaving, j):
            self.subspace.trade(j, leaving)
            self.basis.exchange(position, SUPERBASIC)
        return 0
