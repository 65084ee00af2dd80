"""The point of the methods that take primal steps, and phase 1 of Idnani's appendix A, which makes it feasible."""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qpsolve.answer cimport Answer
from qpsolve.engines.manifold cimport MEMBER, held_at, right_sign
from qpsolve.methods.breakpoints cimport Breakpoint
from qpsolve.methods.manifold.base cimport FAILED, NO_POINT, SOLVED, Ending
from qpsolve.methods.manifold.dual cimport Dual, Violation
from qpsolve.methods.monitor cimport Monitor, Move
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, Model
from sparsela.dense.simd cimport axpy, fill_without_pattern


cdef class Walk(Dual):
    def __cinit__(self, Model model, options, Monitor monitor):
        self.point = self.memory.doubles(model.size)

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
        cdef double at = self.point[j], allowed = allowance(size) * self.manifold.length[j]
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

    cdef double evaluate(self) except? -1 nogil:
        cdef double* Hx = self.manifold.residual
        cdef double total = 0
        cdef int j
        memset(Hx, 0, self.model.size * sizeof(double))
        self.model.H.add_product(self.point, Hx)
        for j in range(self.model.n):
            total += self.point[j] * (self.manifold.linear[j] + (Hx[j] + self.manifold.shift[j] * self.point[j]) / 2)
        return total

    cdef int report(self, int released, int blocked, double step, double violation) except -1 nogil:
        """The history gets the objective at the point, without any proximal term."""
        cdef const double* x = self.point
        cdef double objective = self.value
        cdef int j, freedom = self.model.n - self.manifold.count
        for j in range(self.model.n if self.manifold.is_shifted else 0):
            objective -= x[j] * (self.manifold.linear[j] - self.model.cost[j] + self.manifold.shift[j] * x[j] / 2)
        return self.monitor.record(Move(released, blocked, step), objective, violation, freedom, -INFINITY)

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
