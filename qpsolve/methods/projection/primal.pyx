"""The primal projection methods of Idnani's thesis (1980), appendix A, which are Fletcher's and Goldfarb's.

A feasible point heads for the minimum on its manifold, and the first constraint in its way joins the working set.
P.1 drops one member with a wrong multiplier, once at that minimum. P.2 drops before every step, and several at a time.
The multipliers are the same all over a manifold (his lemma 1), so those of the minimum serve.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qpsolve.answer cimport Answer
from qpsolve.engines.manifold cimport MEMBER, held_at, right_sign
from qpsolve.methods.breakpoints cimport Breakpoint, first_met
from qpsolve.methods.manifold.base cimport FAILED, NO_POINT, SOLVED, Ending
from qpsolve.methods.manifold.dual cimport Dual, Violation
from qpsolve.methods.minimum cimport enter, follow_release, multiplier_noise, wrongness
from qpsolve.methods.monitor cimport Monitor, Move
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, Model
from sparsela.dense.simd cimport axpy, fill_without_pattern

# Distances from a constraint, relative to the size of the point.
cdef double ROUNDING = 1e-14
cdef double OVERSHOOT = 1e-13  # what a step may pass one by, so as to end at a better-conditioned one
cdef double FEASIBLE = 1e-11
cdef double BLUR = 1e-15  # relative to the gradient

cdef int REPAIRS = 3  # of a point that rounding has made infeasible
# A stretch is n + STRETCH steps. One that does not lower the objective calls for `untangle`.
cdef int STRETCH = 20
cdef int MOST_IDLE_STRETCHES = 100


cdef class Projection(Dual):
    def __cinit__(self, Model model, options, Monitor monitor):
        self.point, self.threshold = self.memory.doubles(model.size), self.memory.doubles(model.size)
        self.is_ignored = self.memory.flags(model.size)
        self.blocks = <Breakpoint*>self.memory.allocate(model.size, sizeof(Breakpoint))
        self.drops_several, self.seeks_steepest = options.drops == "several", options.release == "steepest-face"

    cdef int open(self, object start) except -1:
        """The point is the start's or the origin, within the bounds. Without states, it keeps those that it is on."""
        cdef const double[::1] x = start.x
        cdef Model model = self.model
        cdef int j
        for j in range(model.n):
            self.point[j] = min(max(0 if x is None else x[j] / model.unit[j], model.lower[j]), model.upper[j])
            if start.states is None and not self.wanted[j] and self.point[j] in (model.lower[j], model.upper[j]):
                self.wanted[j] = AT_LOWER if self.point[j] == model.lower[j] else AT_UPPER
        self.manifold.complete(self.point)
        Dual.open(self, start)
        if x is None and start.states is not None:
            self.stand_at_minimum()
        return 0

    cdef Ending settle(self) except? FAILED nogil:
        cdef Violation violation
        cdef Ending ending = SOLVED
        cdef int _
        self.prepare()
        cdef bint is_feasible = not self.is_searching and self.is_feasible()
        for _ in range(REPAIRS):
            ending = SOLVED if is_feasible else self.find_feasible_point()
            if ending == SOLVED:
                ending = self.descend()
            if ending != SOLVED or self.is_feasible() and not self.choose(&violation):
                break
            is_feasible = False
        return ending

    cdef int prepare(self) except -1 nogil:
        if self.is_untangling:  # a limit struck, perhaps between two manifolds
            self.manifold.restart()
        self.manifold.measure_normals()
        memset(self.is_implied, 0, self.model.size)
        self.leeway, self.is_untangling = self.first_leeway, False
        return 0

    cdef Answer answer(self, object status):
        """Of the point, which at a limit is not the manifold's minimum."""
        if self.is_searching:
            memset(self.manifold.d, 0, self.model.size * sizeof(double))
        self.manifold.v, self.point = self.point, self.manifold.v
        try:
            return Dual.answer(self, status)
        finally:
            self.manifold.v, self.point = self.point, self.manifold.v

    # The point

    cdef void stand_at_minimum(self) noexcept nogil:
        memcpy(self.point, self.manifold.v, self.model.size * sizeof(double))

    cdef int step_onto_manifold(self) except -1 nogil:
        """By the shortest way, which is his lemma 3. The point ends in v too, and d is spoilt."""
        memcpy(self.manifold.v, self.point, self.model.size * sizeof(double))
        memset(self.manifold.residual, 0, self.model.n * sizeof(double))
        self.manifold.move_to_minimum()
        self.stand_at_minimum()
        return 0

    cdef bint violates(self, int j, double size) noexcept nogil:
        """A member must be on its bound."""
        cdef double at = self.point[j], allowed = FEASIBLE * size * self.manifold.length[j]
        if self.manifold.state[j] & MEMBER:
            return fabs(at - held_at(self.manifold, j)) > allowed
        return max(self.model.lower[j] - at, at - self.model.upper[j]) > allowed

    cdef bint is_feasible(self) noexcept nogil:
        cdef double size = self.point_size()
        cdef int j
        for j in range(self.model.size):
            if self.violates(j, size):
                return False
        return True

    cdef double point_size(self) noexcept nogil:
        cdef double square = 0
        cdef int j
        for j in range(self.model.n):
            square += (self.point[j] / self.manifold.length[j]) ** 2
        return sqrt(square)

    cdef double gradient_size(self) noexcept nogil:
        """At the origin. Its rounding blurs a point that is near there."""
        cdef double square = 0
        cdef int j
        for j in range(self.model.n):
            square += (self.manifold.linear[j] * self.manifold.length[j]) ** 2
        return sqrt(square)

    # Phase 1

    cdef Ending find_feasible_point(self) except? FAILED nogil:
        """Rosen's way: step onto the most violated constraint, and keep it.

        The working set never shrinks. While it does not grow either, the exchanges are those of the dual simplex method
        for a linear objective, whose multipliers start as random weights. That objective rises, so the search ends.
        """
        cdef Violation violation
        cdef int rank = -1
        cdef int64_t steps = 0
        self.is_searching = True
        memset(self.is_implied, 0, self.model.size)
        self.step_onto_manifold()
        while self.choose(&violation):
            if self.manifold.count > rank:
                rank = self.manifold.count
                self.draw_weights()
            steps += 1
            if steps > MOST_IDLE_STRETCHES * <int64_t>(self.model.size + STRETCH):
                return FAILED
            if not self.force(violation):
                return NO_POINT
        self.stand_at_minimum()
        memset(self.manifold.d, 0, self.model.size * sizeof(double))
        self.manifold.correct()
        self.is_searching = False
        return SOLVED

    cdef bint force(self, Violation violation) except -1 nogil:
        """Add the constraint; a dependent one in exchange for a member. False if it contradicts the members.

        One that needs no exchange or allows none is left to `satisfy`, which tells rounding from a contradiction.
        """
        cdef int p = violation.constraint, released = -1
        cdef double curvature = self.manifold.project(p)
        cdef Breakpoint* leaving
        if curvature == 0 and self.follows_from_members(violation):
            return self.satisfy(violation)
        if self.monitor.must_stop():
            self.monitor.stop()
        while curvature == 0:
            leaving = self.first_to_leave(violation.side, INFINITY)
            if leaving == NULL:
                self.manifold.d[p] = 0
                return self.satisfy(violation)
            released = self.manifold.members[leaving.variable]
            self.advance(&violation, max(leaving.exact, 0), 0)
            self.release(leaving.variable)
            curvature = self.manifold.project(p)

        cdef double step = violation.amount / curvature
        axpy(self.model.n, violation.side * step, self.manifold.z, self.manifold.v)
        self.manifold.add(p, AT_LOWER if violation.side > 0 else AT_UPPER)
        self.manifold.complete(self.manifold.v)
        self.stand_at_minimum()
        self.value = self.evaluate()
        self.report(released, p, step, violation.amount)
        return True

    cdef void draw_weights(self) noexcept nogil:
        cdef double* random = self.manifold.residual
        cdef int j, k
        fill_without_pattern(self.manifold.count, random)
        for k in range(self.manifold.count):
            j = self.manifold.members[k]
            self.manifold.d[j] = right_sign(self.manifold.state[j]) * (3 + random[k]) / self.manifold.length[j]

    # Phase 2

    cdef Ending descend(self) except? FAILED nogil:
        """From a point on the manifold that satisfies all constraints but the ignored ones, to the best such point."""
        cdef Breakpoint block
        cdef double curvature, violation, noise, lowest = self.evaluate(), step = 1
        cdef int released, steps = 0, idle_stretches = 0
        cdef bint is_blocked = True
        self.value = lowest
        while True:
            released = -1
            if not is_blocked or (self.drops_several and step > 0 and idle_stretches == 0):
                released = self.release_members()
            if released < 0 and not is_blocked:
                return SOLVED
            is_blocked = self.find_block(&block, &curvature)
            if released < 0 and not is_blocked and self.is_near_minimum():
                self.travel(1)
                continue

            if self.monitor.must_stop():
                self.monitor.stop()
            step = block.exact if is_blocked else 1
            violation = self.travel(step)
            if is_blocked:
                enter(self.manifold, block.variable, AT_UPPER if block.at_upper else AT_LOWER, curvature)
                self.manifold.complete(self.manifold.v)
                self.stay_on_manifold()
            self.report(released, block.variable if is_blocked else -1, step, violation)

            steps += 1
            if steps < self.model.n + STRETCH:
                continue
            self.value = self.evaluate()
            noise = ROUNDING * fabs(self.value) + BLUR * self.gradient_size() ** 2
            idle_stretches = 0 if self.value + noise < lowest else idle_stretches + 1
            steps, lowest = 0, min(lowest, self.value)
            if idle_stretches > MOST_IDLE_STRETCHES:
                return FAILED
            if idle_stretches > 0:
                if not self.untangle():
                    return NO_POINT
                is_blocked = True

    cdef bint untangle(self) except -1 nogil:
        """Choose the members among all the constraints that the point is on, so that none of them blocks the next step.

        Those are the members at the minimum subject to just these constraints, which dual steps find without cycling.
        The point stays where it is. False if the constraints prove to contradict each other after all.
        """
        cdef Violation violation
        cdef bint is_consistent = True
        cdef int64_t allowed = STRETCH * <int64_t>self.model.size  # only rounding could use them up
        self.is_untangling = True
        self.release_wrong_signs()
        while is_consistent and allowed > 0 and self.choose_touched(&violation):
            is_consistent, allowed = self.satisfy(violation), allowed - 1
            self.stay_on_manifold()
        self.is_untangling = False
        return is_consistent

    cdef bint choose_touched(self, Violation* chosen) noexcept nogil:
        """Of the constraints that the point is on, the one that the minimum violates most."""
        cdef double excess, fastest = 0, near = FEASIBLE * self.point_size() + BLUR * self.gradient_size()
        cdef Breakpoint block
        cdef int i, j
        for i in range(self.list_blocks()):
            block, j = self.blocks[i], self.blocks[i].variable
            if block.exact * block.speed <= near and block.speed > fastest:
                fastest = block.speed
                excess = max(self.model.lower[j] - self.manifold.v[j], self.manifold.v[j] - self.model.upper[j])
                chosen[0] = Violation(j, -1 if block.at_upper else 1, excess)
        return fastest > 0

    cdef int release_members(self) except -2 nogil:
        """Returns the first that left, or -1.

        Another may follow if its multiplier has only become more wrong with each drop. Then the step still leads away
        from all that have left.
        """
        cdef int j, k = self.choose_release(True), first = self.manifold.members[k] if k >= 0 else -1
        cdef double multiplier
        while k >= 0:
            self.monitor.poll()
            j = self.manifold.members[k]
            multiplier = self.manifold.d[j]
            self.release(k)
            follow_release(self.manifold, j, multiplier)
            k = self.choose_release(False) if self.drops_several else -1
        if first >= 0:
            self.manifold.complete(self.manifold.v)
        return first

    cdef int choose_release(self, bint is_first) except -2 nogil:
        """The place of the member to drop, or -1."""
        cdef double wrong, merit, best = 0
        cdef double noise = self.leeway * multiplier_noise(self.manifold, self.primal_size())
        cdef int j, k, chosen = -1
        for k in range(self.manifold.count):
            j = self.manifold.members[k]
            wrong = wrongness(self.manifold, j)
            if not is_first and wrong < self.threshold[j] - noise:
                self.threshold[j] = INFINITY
                continue
            self.threshold[j] = merit = wrong
            if wrong <= noise:
                continue
            if self.seeks_steepest:
                merit = fabs(self.manifold.d[j]) / sqrt(self.manifold.face_weight(k))
            if merit > best:
                chosen, best = k, merit
        return chosen

    cdef int find_block(self, Breakpoint* block, double* curvature) except -1 nogil:
        """Whether a constraint stops the point short of the minimum. If so, it has just been projected.

        One that depends on the members keeps its value all the way, so only rounding can have put it there.
        """
        cdef int count = self.list_blocks()
        cdef Breakpoint* first
        while count > 0:
            first = first_met(self.blocks, count)
            curvature[0] = self.manifold.project(first.variable)
            if curvature[0] > 0:
                block[0] = first[0]
                return True
            self.monitor.poll()
            self.is_implied[first.variable] = self.has_implied = True
            count -= 1
            first[0] = self.blocks[count]
        return False

    cdef int list_blocks(self) noexcept nogil:
        """The constraints that the minimum violates, each with the share of the way at which it is met."""
        cdef const double* v = self.manifold.v
        cdef const double* lower = self.model.lower
        cdef const double* upper = self.model.upper
        cdef const double* length = self.manifold.length
        cdef double negligible = self.leeway * ROUNDING * self.primal_size(), overshoot = OVERSHOOT * self.point_size()
        cdef double excess, slack, rate
        cdef int j, count = 0
        for j in range(self.model.size):
            excess = max(lower[j] - v[j], v[j] - upper[j])
            if not excess > negligible * length[j] or self.manifold.state[j] & MEMBER:
                continue
            if self.is_implied[j] or self.is_ignored[j]:
                continue
            slack = max(upper[j] - self.point[j] if v[j] > upper[j] else self.point[j] - lower[j], 0)
            rate = slack + excess
            self.blocks[count] = Breakpoint(
                j, v[j] > upper[j], rate / length[j],
                slack / rate if slack > overshoot * length[j] else 0, (slack + overshoot * length[j]) / rate,
            )
            count += 1
        return count

    cdef bint is_near_minimum(self) noexcept nogil:
        """So near that the way there is no step."""
        cdef double allowed = FEASIBLE * self.primal_size()
        cdef int j
        for j in range(self.model.n):
            if fabs(self.manifold.v[j] - self.point[j]) > allowed * self.manifold.length[j]:
                return False
        return True

    cdef double travel(self, double step) noexcept nogil:
        """Go this share of the way. Returns the largest violation of an ignored constraint."""
        cdef const double* v = self.manifold.v
        cdef double* point = self.point
        cdef double violation = 0
        cdef int j
        self.value -= step * (2 - step) * (self.value - self.manifold.objective)
        for j in range(self.model.size):
            point[j] = v[j] if step == 1 else point[j] + step * (v[j] - point[j])
            if self.is_ignored[j]:
                violation = max(violation, self.model.lower[j] - point[j], point[j] - self.model.upper[j])
        return violation

    cdef double evaluate(self) except? -1 nogil:
        cdef double* Hx = self.manifold.residual
        cdef double total = 0
        cdef int j
        memset(Hx, 0, self.model.size * sizeof(double))
        self.model.H.add_product(self.point, Hx)
        for j in range(self.model.n):
            total += self.point[j] * (self.manifold.linear[j] + (Hx[j] + self.manifold.shift[j] * self.point[j]) / 2)
        return total

    cdef int step_taken(self, int released, int blocked, double step, double violation, bint is_bound) except -1 nogil:
        if self.is_untangling:
            return self.report(released, blocked, 0, self.travel(0))
        return Dual.step_taken(self, released, blocked, step, violation, is_bound)

    cdef int report(self, int released, int blocked, double step, double violation) except -1 nogil:
        """The history gets the objective at the point, without any proximal term."""
        cdef const double* x = self.point
        cdef double objective = self.value
        cdef int j, freedom = self.model.n - self.manifold.count
        for j in range(self.model.n if self.manifold.is_shifted else 0):
            objective -= x[j] * (self.manifold.linear[j] - self.model.cost[j] + self.manifold.shift[j] * x[j] / 2)
        return self.monitor.record(Move(released, blocked, step), objective, violation, freedom, -INFINITY)
