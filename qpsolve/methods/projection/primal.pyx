"""The primal projection methods of Idnani's thesis (1980), appendix A, which are Fletcher's and Goldfarb's.

A feasible point heads for the minimum on its manifold, and the first constraint in its way joins the working set.
P.1 drops one member with a wrong multiplier, once at that minimum. P.2 drops before every step, and several at a time.
The multipliers are the same all over a manifold (his lemma 1), so those of the minimum serve.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from qpsolve.engines.manifold cimport MEMBER
from qpsolve.methods.breakpoints cimport Breakpoint, first_met
from qpsolve.methods.manifold.base cimport FAILED, NO_POINT, SOLVED, Ending
from qpsolve.methods.manifold.dual cimport Violation
from qpsolve.methods.minimum cimport enter, follow_release, multiplier_noise, wrongness
from qpsolve.methods.monitor cimport Monitor
from qpsolve.methods.projection.walk cimport MOST_IDLE_STRETCHES, STRETCH, Walk, allowance
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, Model

# Distances from a constraint, relative to the size of the point.
cdef double ROUNDING = 1e-14
cdef double OVERSHOOT = 1e-13  # what a step may pass one by, so as to end at a better-conditioned one
cdef double BLUR = 1e-15  # relative to the gradient

cdef int REPAIRS = 3  # of a point that rounding has made infeasible


cdef class Projection(Walk):
    def __cinit__(self, Model model, options, Monitor monitor):
        self.threshold, self.is_ignored = self.memory.doubles(model.size), self.memory.flags(model.size)
        self.blocks = <Breakpoint*>self.memory.allocate(model.size, sizeof(Breakpoint))
        self.drops_several, self.seeks_steepest = options.drops == "several", options.release == "steepest-face"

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

    cdef Ending descend(self) except? FAILED nogil:
        """From a point on the manifold that satisfies all constraints but the ignored ones, to the best such point.

        A stretch of steps that does not lower the objective calls for `untangle`.
        """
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
        cdef double excess, fastest = 0, near = allowance(self.point_size()) + BLUR * self.gradient_size()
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
        cdef double allowed = allowance(self.primal_size())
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

    cdef int step_taken(self, int released, int blocked, double step, double violation, bint is_bound) except -1 nogil:
        if self.is_untangling:
            return self.report(released, blocked, 0, self.travel(0))
        return Walk.step_taken(self, released, blocked, step, violation, is_bound)
