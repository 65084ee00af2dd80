"""The dual projection method of Idnani's thesis (1980), chapter 3, better known by Goldfarb and Idnani (1983).

The point always minimizes the objective subject to the working set, with multipliers of the right sign. A violated
constraint is approached along its projected normal. A full step adds it; a partial step ends where a multiplier
reaches zero, and drops that member. The objective rises, so no working set comes back.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from qpsolve.engines.manifold cimport MEMBER, held_at, right_sign
from qpsolve.methods.breakpoints cimport Breakpoint, first_met
from qpsolve.methods.manifold.base cimport FAILED, NO_POINT, SOLVED, Ending, ManifoldMethod
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, Model
from sparsela.dense.simd cimport axpy

# Distances from a constraint, relative to the size of the point.
cdef double ROUNDING = 1e-14
cdef double DRIFT = 1e-11  # of a member: calls for an x-correction
cdef double RUINED = 1e-8  # after one: calls for a reinversion

cdef double IMPLIED = 1e-11  # a dependent constraint's violation, relative to its terms
cdef double LEAST_RATE = 1e-12  # of the fastest multiplier's


cdef class Dual(ManifoldMethod):
    def __cinit__(self, Model model, options, Monitor monitor):
        self.points = <Breakpoint*>self.memory.allocate(model.n, sizeof(Breakpoint))
        self.is_implied = self.memory.flags(model.size)
        self.seeks_increase = options.selection == "greatest-increase"

    cdef int open(self, object start) except -1:
        self.has_preferred = start.states is not None
        return ManifoldMethod.open(self, start)

    cdef Ending settle(self) except? FAILED nogil:
        cdef Violation violation
        self.release_wrong_signs()
        while self.choose(&violation):
            if not self.satisfy(violation):
                return NO_POINT
            if not self.stay_on_manifold():
                self.release_wrong_signs()
        return SOLVED

    cdef int release_wrong_signs(self) except -1 nogil:
        """Reach a manifold that the method can start from. The point need not be feasible, so dropping is enough."""
        cdef int j, k, worst
        cdef double wrong, most, dual_size
        memset(self.is_implied, 0, self.model.size)
        while self.manifold.count > 0:
            self.manifold.measure_normals()
            worst, most, dual_size = -1, 0, self.primal_size()
            for k in range(self.manifold.count):
                j = self.manifold.members[k]
                wrong = -right_sign(self.manifold.state[j]) * self.manifold.d[j] * self.manifold.length[j]
                dual_size = max(dual_size, fabs(self.manifold.d[j]) * self.manifold.length[j])
                if wrong > most:
                    worst, most = k, wrong
            if most <= ROUNDING * dual_size:
                break
            if self.monitor.must_stop():
                self.monitor.stop()
            j = self.manifold.members[worst]
            self.release(worst)
            self.manifold.correct()
            self.step_taken(j, -1, 1, 0, False)
        return 0

    cdef bint stay_on_manifold(self) except -1 nogil:
        """True if the point had not drifted."""
        cdef double size = self.primal_size()
        if drift(self) <= DRIFT * size:
            return True
        self.manifold.correct()
        if drift(self) > RUINED * size:
            memcpy(self.wanted, self.manifold.state, self.model.size)
            self.manifold.install(self.wanted)
            self.manifold.restart()
        return False

    cdef bint choose(self, Violation* chosen) except -1 nogil:
        """The violated constraint to add, if there is one. Those of a start come first."""
        cdef const double* v = self.manifold.v
        cdef const double* lower = self.model.lower
        cdef const double* upper = self.model.upper
        cdef const double* length = self.manifold.length
        cdef double amount, merit, curvature, best = 0, negligible = -1
        cdef bint is_preferred, best_is_preferred = False
        cdef int j
        for j in range(self.model.size):
            amount = max(lower[j] - v[j], v[j] - upper[j])
            if not amount > 0 or self.manifold.state[j] & MEMBER or self.is_implied[j]:
                continue
            if negligible < 0:
                self.manifold.measure_normals()
                negligible = ROUNDING * self.primal_size()
            is_preferred, merit = self.has_preferred and self.wanted[j] != 0, amount / length[j]
            if merit <= negligible or is_preferred < best_is_preferred:
                continue
            if self.seeks_increase:
                curvature = self.manifold.project(j)
                merit = amount / sqrt(curvature) if curvature > 0 else merit
            if merit > best or is_preferred > best_is_preferred:
                best, best_is_preferred = merit, is_preferred
                chosen[0] = Violation(j, 1 if v[j] < lower[j] else -1, amount)
        return best > 0

    cdef bint satisfy(self, Violation violation) except -1 nogil:
        """Take partial steps, and then the full one. False if the constraint contradicts the members."""
        cdef int dropped, p = violation.constraint
        cdef double curvature, step
        cdef Breakpoint* leaving
        while True:
            if self.monitor.must_stop():
                self.monitor.stop()
            curvature = self.manifold.project(p)
            if curvature == 0 and self.manifold.d[p] == 0 and self.follows_from_members(violation):
                self.is_implied[p] = self.has_implied = True
                return True
            step = violation.amount / curvature if curvature > 0 else INFINITY
            leaving = self.first_to_leave(violation.side, step)
            if leaving == NULL:
                break
            step, dropped = max(leaving.exact, 0), self.manifold.members[leaving.variable]
            self.advance(&violation, step, curvature)
            self.release(leaving.variable)
            self.step_taken(dropped, -1, step, violation.amount, True)

        if curvature == 0:
            self.prove_infeasible(violation)
            return False
        cdef double closed = violation.amount
        self.advance(&violation, step, curvature)
        self.manifold.add(p, AT_LOWER if violation.side > 0 else AT_UPPER)
        self.manifold.complete(self.manifold.v)
        self.step_taken(-1, p, step, closed, True)
        return True

    cdef bint follows_from_members(self, Violation violation) noexcept nogil:
        """A dependent constraint's value is a combination of the members' bounds, free of the errors in x."""
        cdef int k, p = violation.constraint
        cdef double term, shortfall = self.model.lower[p] if violation.side > 0 else self.model.upper[p]
        cdef double terms = fabs(shortfall) + 1e-2 * self.manifold.length[p] * self.primal_size()
        for k in range(self.manifold.count):
            term = self.manifold.r[k] * held_at(self.manifold, self.manifold.members[k])
            shortfall, terms = shortfall - term, terms + fabs(term)
        return violation.side * shortfall <= IMPLIED * terms

    cdef Breakpoint* first_to_leave(self, double side, double longest) noexcept nogil:
        """The place of the member whose multiplier reaches zero first, if that is before the longest step."""
        cdef const double* r = self.manifold.r
        cdef const double* length = self.manifold.length
        cdef int j, k, count = 0
        cdef double sign, rate, step, fastest = 0
        for k in range(self.manifold.count):
            fastest = max(fastest, fabs(r[k]) * length[self.manifold.members[k]])
        for k in range(self.manifold.count):
            j = self.manifold.members[k]
            sign = right_sign(self.manifold.state[j])
            rate = sign * side * r[k]
            if sign * self.manifold.d[j] < longest * rate and rate * length[j] > LEAST_RATE * fastest:
                step = sign * self.manifold.d[j] / rate
                self.points[count] = Breakpoint(k, False, rate * length[j], step, max(step, 0) * (1 + ROUNDING))
                count += 1
        return first_met(self.points, count)

    cdef void advance(self, Violation* violation, double step, double curvature) noexcept nogil:
        cdef double* d = self.manifold.d
        cdef double signed_step = violation.side * step
        cdef int k
        self.manifold.objective += step * curvature * (step / 2 + fabs(d[violation.constraint]))
        violation.amount -= step * curvature
        axpy(self.model.n, signed_step, self.manifold.z, self.manifold.v)
        for k in range(self.manifold.count):
            d[self.manifold.members[k]] -= signed_step * self.manifold.r[k]
        d[violation.constraint] += signed_step

    cdef int release(self, int k) except -1 nogil:
        if self.has_implied:
            memset(self.is_implied, 0, self.model.size)
            self.has_implied = False
        return self.manifold.drop(k)

    cdef void prove_infeasible(self, Violation violation) noexcept nogil:
        """The multipliers could go on for ever in this direction."""
        cdef int k
        memset(self.proof, 0, self.model.size * sizeof(double))
        for k in range(self.manifold.count):
            self.proof[self.manifold.members[k]] = -violation.side * self.manifold.r[k]
        self.proof[violation.constraint] = violation.side
        self.manifold.d[violation.constraint] = 0
        self.manifold.complete(self.manifold.v)

    cdef double primal_size(self) noexcept nogil:
        """Of x, where G has a unit diagonal."""
        cdef int j
        cdef double square = 0
        for j in range(self.model.n):
            square += (self.model.H.diagonal[j] + self.manifold.shift[j]) * self.manifold.v[j] * self.manifold.v[j]
        return sqrt(square)


cdef double drift(Dual self) noexcept nogil:
    cdef int j, k
    cdef double largest = 0
    for k in range(self.manifold.count):
        j = self.manifold.members[k]
        largest = max(largest, fabs(self.manifold.v[j] - held_at(self.manifold, j)) / self.manifold.length[j])
    return largest
