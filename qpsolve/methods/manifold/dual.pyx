"""The dual projection method of Idnani's thesis (1980), chapter 3, better known by Goldfarb and Idnani (1983).

The point always minimizes the objective subject to the working set, with multipliers of the right sign. A violated
constraint is approached along its projected normal. A full step adds it; a partial step ends where a multiplier
reaches zero, and drops that member. The objective rises, so no working set comes back.

Rounding can undo that. So the objective is computed afresh from time to time, and whenever it has not risen, larger
violations pass for rounding error. The check on the caller's data has the last word on them.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from qpsolve.engines.manifold cimport MEMBER, held_at, right_sign
from qpsolve.methods.breakpoints cimport Breakpoint, first_met
from qpsolve.methods.manifold.base cimport FAILED, NO_POINT, SOLVED, Ending, ManifoldMethod
from qpsolve.methods.minimum cimport multiplier_noise, wrongness
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, Model
from sparsela.dense.simd cimport axpy, hypotenuse

# Distances from a constraint, relative to the size of the point.
cdef double ROUNDING = 1e-14
cdef double DRIFT = 1e-11  # of a member: calls for an x-correction
cdef double RUINED = 1e-8  # after one: calls for a reinversion
cdef double VISIBLE = 1e-12  # a violation in the caller's units, where a large point is no excuse

cdef double DOUBTFUL = 1e-10  # a dependent constraint's violation, relative to its terms: too small for a proof
cdef double LEAST_RATE = 1e-12  # of the fastest multiplier's; also the least speed of x
cdef double LOPSIDED = 1e3  # a member's share in a dependent normal
cdef int STRETCH = 50  # full steps beyond n, between looks at the objective
cdef double LOOSENING = 30, MOST_LEEWAY = 1e6


cdef class Dual(ManifoldMethod):
    def __cinit__(self, Model model, options, Monitor monitor):
        self.points = <Breakpoint*>self.memory.allocate(model.n, sizeof(Breakpoint))
        self.is_implied = self.memory.flags(model.size)
        self.seeks_increase = options.selection == "greatest-increase"
        self.approached, self.leeway, self.first_leeway = -1, 1, 1

    cdef int open(self, object start) except -1:
        self.has_preferred, self.leeway, self.first_leeway = start.states is not None, 1, 1
        if not self.has_preferred and start.x is not None:
            want_those_at(self, start.x)
        return ManifoldMethod.open(self, start)

    cdef int follow_vectors(self) except -1 nogil:
        self.leeway = self.first_leeway = 1
        return ManifoldMethod.follow_vectors(self)

    cpdef int sharpen(self) except -1:
        self.leeway = self.first_leeway = self.first_leeway / LOOSENING
        return ManifoldMethod.sharpen(self)

    cdef Ending settle(self) except? FAILED nogil:
        cdef Violation violation
        cdef double highest = -INFINITY
        cdef int updates, steps = 0
        self.leeway, self.drift = self.first_leeway, 0
        if was_approaching(self, &violation) and not self.satisfy(violation):
            return NO_POINT
        self.release_wrong_signs()
        while self.choose(&violation):
            if violation.amount < 10 * self.drift * self.manifold.length[violation.constraint]:
                correct(self)
                continue
            updates = self.manifold.updates
            if not self.satisfy(violation):
                return NO_POINT
            if self.manifold.updates == updates:  # it is implied
                continue
            if not self.stay_on_manifold():
                self.release_wrong_signs()
            steps += 1
            if steps == self.model.n + STRETCH:
                correct(self)
                if not self.manifold.objective - ROUNDING * fabs(self.manifold.objective) > highest:
                    self.leeway *= LOOSENING
                if self.leeway > MOST_LEEWAY:
                    return FAILED
                steps, highest = 0, max(highest, self.manifold.objective)
        return SOLVED

    cdef int release_wrong_signs(self) except -1 nogil:
        """Reach a manifold that the method can start from. The point need not be feasible, so dropping is enough."""
        cdef int j, k, worst
        cdef double wrong, most
        memset(self.is_implied, 0, self.model.size)
        while self.manifold.count > 0:
            self.manifold.measure_normals()
            worst, most = -1, 0
            for k in range(self.manifold.count):
                wrong = wrongness(self.manifold, self.manifold.members[k])
                if wrong > most:
                    worst, most = k, wrong
            if not most > self.leeway * multiplier_noise(self.manifold, self.primal_size()):  # NaN after an overflow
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
        self.drift = measure_drift(self)
        if self.drift <= DRIFT * size:
            return True
        self.manifold.correct()
        self.drift = 0
        if measure_drift(self) > RUINED * size:
            self.reinvert()
        return False

    cdef bint choose(self, Violation* chosen) except -1 nogil:
        """The violated constraint to add, if there is one. Those of a start come first."""
        cdef const double* v = self.manifold.v
        cdef const double* lower = self.model.lower
        cdef const double* upper = self.model.upper
        cdef const double* length = self.manifold.length
        cdef double amount, merit, best = 0, negligible = -1
        cdef double bar = 0  # the distance to beat. Few constraints do, which makes for a branch that is foreseen
        cdef bint is_preferred, best_is_preferred = False
        cdef Violation violation
        cdef Py_ssize_t j
        for j in range(self.model.size):
            amount = max(lower[j] - v[j], v[j] - upper[j])
            if not amount > bar * length[j] or self.manifold.state[j] & MEMBER or self.is_implied[j]:
                continue
            if not self.manifold.has_lengths:
                self.manifold.measure_normals()
            is_preferred, merit = self.has_preferred and self.wanted[j] != 0, amount / length[j]
            if is_preferred < best_is_preferred:
                continue
            if amount <= least_visible(self, j):
                if negligible < 0:
                    negligible = self.leeway * ROUNDING * self.primal_size()
                if merit <= negligible:
                    continue
            violation = Violation(j, 1 if v[j] < lower[j] else -1, amount)
            if self.seeks_increase:
                merit = root_of_increase(self, violation)
            elif is_preferred or not self.has_preferred:
                bar = merit
            if merit > best or is_preferred > best_is_preferred:
                best, best_is_preferred, chosen[0] = merit, is_preferred, violation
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
            step = violation.amount / curvature if curvature > 0 else INFINITY
            leaving = self.first_to_leave(violation.side, step)
            if 0 < curvature <= (LEAST_RATE * self.fastest) ** 2:
                curvature, leaving = 0, self.first_to_leave(violation.side, INFINITY)
            if curvature == 0 and self.manifold.d[p] == 0 and self.follows_from_members(violation):
                return forgive(self, violation)
            if leaving == NULL:
                break
            step, dropped = max(leaving.exact, 0), self.manifold.members[leaving.variable]
            self.advance(&violation, step, curvature)
            self.release(leaving.variable)
            self.approached = p
            self.step_taken(dropped, -1, step, violation.amount, True)

        if curvature == 0:
            if is_within(self, violation, DOUBTFUL * self.first_leeway):
                return forgive(self, violation)
            self.prove_infeasible(violation)
            return False
        cdef double closed = violation.amount
        self.advance(&violation, step, curvature)
        self.manifold.add(p, AT_LOWER if violation.side > 0 else AT_UPPER)
        self.manifold.complete(self.manifold.v)
        self.step_taken(-1, p, step, closed, True)
        return True

    cdef bint follows_from_members(self, Violation violation) noexcept nogil:
        """Whether the dependent constraint last projected is violated by rounding error only."""
        return is_within(self, violation, max(self.leeway, 1) * ROUNDING)

    cdef Breakpoint* first_to_leave(self, double side, double longest) noexcept nogil:
        """The place of the member whose multiplier reaches zero first, if that is before the longest step.

        Of several that do so within rounding it is the fastest, which leaves the best-conditioned working set.
        """
        cdef const double* r = self.manifold.r
        cdef const double* d = self.manifold.d
        cdef const double* length = self.manifold.length
        cdef int i, j, k, near = 0, count = 0
        cdef double speed, step, fastest = 0, dual_size = 0
        for k in range(self.manifold.count):
            j = self.manifold.members[k]
            fastest, dual_size = max(fastest, fabs(r[k]) * length[j]), max(dual_size, fabs(d[j]) * length[j])
            self.points[near].variable = k
            near += right_sign(self.manifold.state[j]) * (longest * side * r[k] - d[j]) > 0
        cdef double slack = self.leeway * ROUNDING / 2 * dual_size
        for i in range(near):
            k = self.points[i].variable
            j = self.manifold.members[k]
            speed = right_sign(self.manifold.state[j]) * side * r[k] * length[j]
            if speed > LEAST_RATE * fastest:
                step = d[j] / (side * r[k])
                self.points[count] = Breakpoint(k, False, speed, step, max(step, 0) + slack / speed)
                count += 1
        self.fastest = fastest
        return first_met(self.points, count)

    cdef void advance(self, Violation* violation, double step, double curvature) noexcept nogil:
        cdef double* d = self.manifold.d
        cdef double signed_step = violation.side * step
        cdef int k
        if curvature > 0:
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


cdef int want_those_at(Dual self, const double[::1] x) except -1:
    """A start that is only a point stands for the constraints that it is on."""
    cdef Model model = self.model
    cdef double* v = self.manifold.z
    cdef double below, above
    cdef int j
    for j in range(model.n):
        v[j] = x[j] / model.unit[j]
    self.manifold.complete(v)
    for j in range(model.size):
        below, above = fabs(v[j] - model.lower[j]), fabs(v[j] - model.upper[j])
        if not self.wanted[j] and min(below, above) <= DOUBTFUL * (1 / model.unit[j] + fabs(v[j])):
            self.wanted[j] = AT_LOWER if below < above else AT_UPPER
    self.has_preferred = True
    return 0


cdef bint was_approaching(Dual self, Violation* violation) noexcept nogil:
    """A limit after a partial step leaves a constraint that has a multiplier, but is no member yet."""
    cdef const double* v = self.manifold.v
    cdef int p = self.approached
    if p < 0 or self.manifold.d[p] == 0 or self.manifold.state[p] & MEMBER:
        return False
    self.manifold.complete(self.manifold.v)
    if self.manifold.d[p] > 0:
        violation[0] = Violation(p, 1, self.model.lower[p] - v[p])
    else:
        violation[0] = Violation(p, -1, v[p] - self.model.upper[p])
    return True


cdef int correct(Dual self) except -1 nogil:
    self.drift = 0
    self.manifold.correct()
    return self.release_wrong_signs()


cdef double measure_drift(Dual self) noexcept nogil:
    cdef int j, k
    cdef double largest = 0
    for k in range(self.manifold.count):
        j = self.manifold.members[k]
        largest = max(largest, fabs(self.manifold.v[j] - held_at(self.manifold, j)) / self.manifold.length[j])
    return largest


cdef inline double least_visible(Dual self, int j) noexcept nogil:
    return self.leeway * VISIBLE * (1 / self.model.unit[j] + fabs(self.manifold.v[j]))


cdef double root_of_increase(Dual self, Violation violation) except -1 nogil:
    """Of the objective by a full step, after the one drop that a dependent constraint needs: his (7.9) and (7.10)."""
    cdef double curvature = self.manifold.project(violation.constraint), gain = 0
    cdef Breakpoint* leaving
    self.monitor.poll()
    if curvature == 0:
        leaving = self.first_to_leave(violation.side, INFINITY)
        if leaving == NULL:
            return INFINITY
        gain = violation.amount * max(leaving.exact, 0)
        curvature = self.manifold.r[leaving.variable] ** 2 / self.manifold.face_weight(leaving.variable)
    return hypotenuse(sqrt(2 * gain), violation.amount / sqrt(curvature))


cdef bint forgive(Dual self, Violation violation) except -1 nogil:
    """Pass over a dependent constraint whose violation is too small to mean anything. Returns True.

    If nearly dependent members have magnified a rounding error into one that shows, the constraint takes the place of
    the member that counts most in it. That one is then violated by so much less.
    """
    cdef const double* length = self.manifold.length
    cdef int j, k, heaviest = -1, p = violation.constraint
    cdef double most = LOPSIDED * length[p]
    cdef double* d = self.manifold.d
    cdef bint has_multiplier = d[p] != 0
    for k in range(self.manifold.count if violation.amount > 10 * least_visible(self, p) else 0):
        j = self.manifold.members[k]
        if fabs(self.manifold.r[k]) * length[j] > most:
            heaviest, most = k, fabs(self.manifold.r[k]) * length[j]
    d[p] = 0
    if heaviest < 0:
        if has_multiplier:  # which the members take over
            self.manifold.correct()
        self.is_implied[p] = self.has_implied = True
        return True
    j = self.manifold.members[heaviest]
    self.release(heaviest)
    if self.manifold.project(p) > 0:
        self.manifold.add(p, AT_LOWER if violation.side > 0 else AT_UPPER)
    self.manifold.restart()
    self.step_taken(j, p, 0, violation.amount, False)
    correct(self)
    return True


cdef bint is_within(Dual self, Violation violation, double share) noexcept nogil:
    """Whether a dependent constraint's violation is within this share of the terms behind it.

    The part that the members' own errors cause does not count, and so neither do the errors in x.
    """
    cdef const double* r = self.manifold.r
    cdef const double* v = self.manifold.v
    cdef int j, k, p = violation.constraint
    cdef double shortfall = (self.model.lower[p] if violation.side > 0 else self.model.upper[p]) - v[p]
    cdef double reach = self.manifold.length[p]
    for k in range(self.manifold.count):
        j = self.manifold.members[k]
        shortfall -= r[k] * (held_at(self.manifold, j) - v[j])
        reach += fabs(r[k]) * self.manifold.length[j]
    shortfall *= violation.side
    if shortfall <= least_visible(self, p):
        return True
    if shortfall > share * reach * self.primal_size():  # which bounds the terms
        return False
    return shortfall <= share * terms_behind(self, p)


cdef double terms_behind(Dual self, int p) noexcept nogil:
    """Of the constraint's value, and of the members' values in the combination that makes up its normal."""
    cdef double* terms = self.manifold.residual
    cdef int j, k, n = self.model.n
    cdef int64_t q
    memset(terms, 0, self.model.size * sizeof(double))
    for j in range(n):
        terms[j] = fabs(self.manifold.v[j])
        for q in range(self.model.A.start[j], self.model.A.start[j + 1]):
            terms[n + self.model.A.index[q]] += fabs(self.model.A.value[q]) * terms[j]
    cdef double total = terms[p]
    for k in range(self.manifold.count):
        total += fabs(self.manifold.r[k]) * terms[self.manifold.members[k]]
    return total
