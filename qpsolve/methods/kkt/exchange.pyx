"""The KKT method of Oh's "Iterative methods for large-scale convex quadratic and concave programs", algorithm 2.1.

The point and the multipliers solve the KKT equations of a working set, and neither need be feasible. Each iteration
adds the most violated constraint and drops the member with the most wrong multiplier. Of equally violated ones it
adds the one that costs most to approach.

A constraint that depends on the members cannot be added. It becomes soft: it gets a slack, with the penalty
μ slack²/2. Since the members fix its value, x stays where it is and the factors need no new row. Its multiplier
μ slack only pulls on those of the members. It loses the slack as soon as a drop makes it independent.

These rules can cycle. If the number of faults stays above its lowest for long, the safeguard takes the dual method's
steps from there on, under which the objective rises.
"""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from qpsolve.engines.manifold cimport MEMBER, right_sign
from qpsolve.methods.breakpoints cimport Breakpoint
from qpsolve.methods.manifold.base cimport FAILED, NO_POINT, SOLVED, Ending
from qpsolve.methods.manifold.dual cimport Dual, Violation
from qpsolve.methods.minimum cimport enter, follow_release, multiplier_noise, wrongness
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, Model
from sparsela.csc cimport column_dot
from sparsela.dense.simd cimport axpy

cdef double PENALTY = 100  # μ, where G has a unit diagonal and the normals unit length
cdef double TIE = 1e-12  # the relative difference of two violations
cdef int PATIENCE = 20  # iterations beyond n without a new lowest number of faults

cdef enum:
    MOST_SOFT = 4  # each costs two solves an iteration, so with this many no constraint is added


cdef class KktExchange(Dual):
    cdef Violation soft[MOST_SOFT]  # all are violated, and depend on the members
    cdef int soft_count
    cdef Violation doubtful  # a dependent constraint that no penalty would help; or its index is -1
    cdef double* pull  # of the soft constraints on the members' multipliers, by place
    cdef int fewest_faults
    cdef int idle  # iterations since then
    cdef int slacks
    cdef int safeguards

    def __cinit__(self, Model model, options, Monitor monitor):
        self.pull = self.memory.doubles(model.n)

    @property
    def statistics(self):
        return super().statistics | {"penalty slacks": self.slacks, "safeguards": self.safeguards}

    cdef int open(self, object start) except -1:
        self.forget()
        return Dual.open(self, start)

    cdef int follow_vectors(self) except -1 nogil:
        self.forget()
        return Dual.follow_vectors(self)

    cdef void forget(self) noexcept nogil:
        """What a search remembers outlasts a limit, so that it can go on."""
        memset(self.is_implied, 0, self.model.size)
        self.soft_count, self.fewest_faults, self.idle = 0, INT_MAX, 0

    cdef Ending settle(self) except? FAILED nogil:
        cdef Ending ending = self.search()
        if ending == FAILED:
            self.safeguards += 1
            ending = Dual.settle(self)
        self.forget()
        return ending

    cdef Ending search(self) except? FAILED nogil:
        cdef Violation entering
        cdef int leaving
        self.manifold.measure_normals()
        self.leeway = self.first_leeway
        while self.idle <= self.model.n + PATIENCE:
            leaving = self.choose_leaving()
            if self.soft_count == MOST_SOFT or not self.choose(&entering):
                entering = Violation(-1, 0, 0)
            elif not self.seeks_increase:
                entering = self.break_tie(entering)
            if leaving < 0 and entering.constraint < 0 and self.soft_count == 0:
                return SOLVED
            self.exchange(leaving, entering)
            if self.doubtful.constraint >= 0 and not self.satisfy(self.doubtful):  # rounding, or a contradiction
                return NO_POINT
        return FAILED

    cdef Violation break_tie(self, Violation chosen) noexcept nogil:
        """Step 4: of the constraints violated as much as this one, that with the largest slope along its normal."""
        cdef const double* v = self.manifold.v
        cdef const double* length = self.manifold.length
        cdef const double* slope = NULL
        cdef int j, p, first = chosen.constraint
        cdef double amount, side, distance = chosen.amount / length[first]
        for j in range(self.model.size):
            amount = max(self.model.lower[j] - v[j], v[j] - self.model.upper[j])
            if not fabs(amount - distance * length[j]) <= TIE * amount or j == first or self.is_implied[j]:
                continue
            if self.manifold.state[j] & MEMBER or (self.has_preferred and self.wanted[first] and not self.wanted[j]):
                continue
            if slope == NULL:
                slope = self.slopes()
            p, side = chosen.constraint, 1 if v[j] < self.model.lower[j] else -1
            if side * slope[j] / length[j] > chosen.side * slope[p] / length[p]:
                chosen = Violation(j, side, amount)
        return chosen

    cdef const double* slopes(self) noexcept nogil:
        """Of the objective along each constraint's normal. Its gradient is made up of the members' normals."""
        cdef const double* d = self.manifold.d
        cdef double* slope = self.manifold.residual
        cdef int j
        for j in range(self.model.n):
            slope[j] = d[j] + column_dot(self.model.A, j, d + self.model.n)
        self.manifold.complete(slope)
        return slope

    cdef int choose_leaving(self) except -2 nogil:
        """The place of the member to drop, or -1.

        If the penalty is too weak to turn any multiplier, that of the last soft constraint is raised until one turns.
        """
        cdef double wrong, most = self.leeway * multiplier_noise(self.manifold, self.primal_size())
        cdef Breakpoint* first
        cdef Violation soft
        cdef int i, j, k, leaving = -1
        memset(self.pull, 0, self.manifold.count * sizeof(double))
        for i in range(self.soft_count):
            soft = self.soft[i]
            self.manifold.project(soft.constraint)
            first = self.first_to_leave(soft.side, INFINITY)
            if first != NULL:
                leaving = first.variable
            axpy(
                self.manifold.count, PENALTY * soft.side * soft.amount / self.manifold.length[soft.constraint] ** 2,
                self.manifold.r, self.pull,
            )
        for k in range(self.manifold.count):
            j = self.manifold.members[k]
            wrong = wrongness(self.manifold, j)
            wrong += right_sign(self.manifold.state[j]) * self.pull[k] * self.manifold.length[j]
            if wrong > most:
                leaving, most = k, wrong
        return leaving

    cdef int exchange(self, int leaving, Violation entering) except -1 nogil:
        """One iteration, unless all it finds is a doubtful constraint."""
        cdef int released = self.manifold.members[leaving] if leaving >= 0 else -1
        cdef int count = self.manifold.count
        cdef double multiplier
        if self.monitor.must_stop():
            self.monitor.stop()
        if leaving >= 0:
            multiplier = self.manifold.d[released]
            self.release(leaving)
            follow_release(self.manifold, released, multiplier)
            self.manifold.complete(self.manifold.v)
        if entering.constraint >= 0:
            self.soft[self.soft_count] = entering
            self.soft_count += 1
        self.remove_slacks()
        self.count_faults()
        if self.soft_count > 0 and self.soft[self.soft_count - 1].constraint == entering.constraint:
            self.slacks += 1
        elif leaving < 0 and self.manifold.count == count:
            return 0
        self.stay_on_manifold()
        return self.step_taken(released, entering.constraint, 1, entering.amount, False)

    cdef int remove_slacks(self) except -1 nogil:
        """Soft constraints that are independent become members, the oldest first. Those that now hold are let go."""
        cdef int i, p, kept = 0
        cdef double bound, curvature
        cdef Violation soft
        self.doubtful.constraint = -1
        for i in range(self.soft_count):
            soft, p = self.soft[i], self.soft[i].constraint
            curvature, self.is_implied[p] = self.manifold.project(p), False
            if curvature > 0:
                enter(self.manifold, p, AT_LOWER if soft.side > 0 else AT_UPPER, curvature)
                self.manifold.complete(self.manifold.v)
                continue
            bound = self.model.lower[p] if soft.side > 0 else self.model.upper[p]
            soft.amount = soft.side * (bound - self.manifold.v[p])
            if not soft.amount > 0:
                continue
            if self.follows_from_members(soft) or self.first_to_leave(soft.side, INFINITY) == NULL:
                self.doubtful = soft
                continue
            self.is_implied[p] = self.has_implied = True  # so that it is not chosen again
            self.soft[kept] = soft
            kept += 1
        self.soft_count = kept
        return 0

    cdef void count_faults(self) noexcept nogil:
        """Violated constraints and wrong multipliers."""
        cdef const double* v = self.manifold.v
        cdef int j, faults = 0
        for j in range(self.model.size):
            if self.manifold.state[j] & MEMBER:
                faults += wrongness(self.manifold, j) > 0
            else:
                faults += not self.model.lower[j] <= v[j] <= self.model.upper[j]
        self.idle = 0 if faults < self.fewest_faults else self.idle + 1
        self.fewest_faults = min(self.fewest_faults, faults)
