"""Tůma, "A quadratic programming algorithm for large and sparse problems", Kybernetika 27 (1991).

Phase 1 is the simplex method's. In phase 2 the superbasic variables, the paper's E, follow truncated Newton directions
(DV 2) until a loose test (TO 1) finds them near their minimum. Unless the point is then optimal (TO 2), one step down
the reduced gradient (DV 1) frees many bounds at once. The basis is kept maximal: it holds as few variables that are on
a bound as it can, so that no Newton direction is degenerate.

The paper's tolerances are absolute, for a precision of 1e-8. Here those on gradients are relative to the gradient's
typical entry, and all norms are the largest entry.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from qpsolve.methods.pricing cimport is_attractive
from qpsolve.methods.primal cimport Primal
from qpsolve.methods.ratio cimport Step
from qpsolve.methods.truncated.rules cimport SubspaceTest, armijo_step, entering_variable
from qpsolve.methods.two_phase cimport FAILED, GOING_ON, STATIONARY, Outcome
from qpsolve.prepare.model cimport BASIC, SUPERBASIC
from sparsela.csc cimport column_length
from sparsela.vector cimport SparseVector, inner, push

cdef enum:
    CONTRIBUTIONS = 4  # the paper's φ

cdef double RELEASE_SHARE = 0.3  # of the greatest steepness: a bound with less is kept for now
cdef double ON_BOUND = 1e-12  # the distance from it, relative to the variable
cdef double LEAST_PIVOT = 1e-3  # of the largest in its row, for an exchange that no step has forced


cdef class TruncatedNewton(Primal):
    cdef SubspaceTest subspace_test
    cdef bint is_maximal  # the basis has been made so since the superbasic variables were gathered
    cdef bint is_gradient_direction
    cdef int64_t gradient_directions
    cdef SparseVector freed  # the nonbasic part of a gradient direction, on the bounds that it leaves

    def __cinit__(self, model, options, monitor):
        self.subspace.set_limit(0)
        self.subspace_test = SubspaceTest(self.subspace, self.pricing)
        self.freed = SparseVector(self.model.size)

    @property
    def statistics(self):
        return {"gradient directions": self.gradient_directions} | Primal.statistics.__get__(self)

    cdef Outcome step(self) except FAILED nogil:
        """Algorithm 2.4."""
        if self.in_phase_one:
            return Primal.step(self)
        if not self.is_maximal:
            self.make_basis_maximal()
            return GOING_ON
        self.ratio.is_textbook = self.guard.wants_bland()
        self.released, self.is_gradient_direction = -1, False
        cdef double remaining = self.subspace.largest(self.pricing.d)
        cdef bint can_improve = self.can_improve(remaining)
        if can_improve and not self.subspace_test.is_passed(remaining):
            return self.descend()

        # TO 2. A multiplier says little while the superbasic variables have a larger gradient.
        cdef double multiplier = self.worst_multiplier()
        if multiplier > (remaining if can_improve else self.pricing.tolerance):
            return self.leave_bounds()
        return self.descend() if can_improve else STATIONARY

    # Newton directions

    cdef double forcing_term(self) noexcept nogil:
        """Section 2.3, where that asks for more than `primal` does."""
        cdef double gradient = self.subspace.largest(self.pricing.d) / self.subspace_test.unit()
        cdef double term = max(min(1 / (self.gradient_directions + 1.0), gradient), 1e-8)
        return min(term, Primal.forcing_term(self))

    cdef double step_length(self) noexcept nogil:
        return armijo_step(self.objective)

    # Gradient directions

    cdef inline double descent(self, int j) noexcept nogil:
        """The negative reduced gradient of a variable in the working set, if its bound lets it go that way."""
        return -self.pricing.d[j] if is_attractive(self.basis.state[j], self.pricing.d[j], 0) else 0

    cdef double worst_multiplier(self) noexcept nogil:
        cdef int k
        cdef double worst = 0
        for k in range(self.pricing.count):
            worst = max(worst, fabs(self.descent(self.pricing.candidate[k])))
        return worst

    cdef Outcome leave_bounds(self) except FAILED nogil:
        """Algorithm 2.3: all together, or else those of a few that can move, or else one by an exchange."""
        cdef int k
        if self.ratio.is_textbook:
            return self.leave_one_bound()
        self.choose_freed()
        self.form_gradient_direction(True)
        if self.is_degenerate():
            self.keep_sound_contributions()
            if self.freed.count == 0:
                return self.leave_one_bound()
            self.form_gradient_direction(False)
        if inner(self.p, self.objective.gradient) > 0.5 * inner(self.freed, self.pricing.d):  # rounding has misled
            return self.leave_one_bound()

        for k in range(self.freed.count):
            self.subspace.admit(self.freed.index[k])
        self.gradient_directions += 1
        self.is_gradient_direction = True
        return self.try_direction()

    cdef inline double metric(self, int j) noexcept nogil:
        """The gradient is preconditioned as CG is, so that the variables' units do not matter."""
        return self.subspace.equations.jacobi.diagonal[j]

    cdef inline double steepness(self, int j) noexcept nogil:
        cdef double entry = fabs(self.descent(j))
        return entry / sqrt(self.metric(j)) if entry > self.pricing.tolerance else 0

    cdef void choose_freed(self) noexcept nogil:
        cdef int k, j
        cdef double steepest = 0
        self.subspace.equations.keep_preconditioner()
        for k in range(self.pricing.count):
            steepest = max(steepest, self.steepness(self.pricing.candidate[k]))
        self.freed.clear()
        for k in range(self.pricing.count):
            j = self.pricing.candidate[k]
            if self.steepness(j) > RELEASE_SHARE * steepest:
                push(self.freed, j, self.descent(j) / self.metric(j))

    cdef void form_gradient_direction(self, bint moves_superbasics) noexcept nogil:
        cdef int k, j
        self.p.copy(self.freed)
        for k in range(self.subspace.size if moves_superbasics else 0):
            j = self.subspace.member[k]
            if self.pricing.d[j] != 0:
                push(self.p, j, -self.pricing.d[j] / self.metric(j))
        self.basis.complete(self.p)

    cdef bint is_degenerate(self) noexcept nogil:
        """Theorem 2.2: whether the direction takes a basic variable that is on a bound across it."""
        cdef Step step = self.ratio.feasible_step(self.p, INFINITY)
        return step.is_degenerate and self.basis.state[step.blocking] == BASIC

    cdef void keep_sound_contributions(self) noexcept nogil:
        """Of the freed variables with the shortest columns, keep those that can move on their own."""
        cdef int[CONTRIBUTIONS] chosen
        cdef int k, j, count = min(self.freed.count, CONTRIBUTIONS)
        for k in range(count):
            chosen[k] = self.sparsest_freed()
            self.freed.value[chosen[k]] = 0
        self.freed.clear()
        for k in range(count):
            j = chosen[k]
            self.basis.edge(j, 1 if self.descent(j) > 0 else -1, self.p)
            if not self.is_degenerate():
                push(self.freed, j, self.descent(j) / self.metric(j))

    cdef int sparsest_freed(self) noexcept nogil:
        """Among equals, the steepest."""
        cdef int k, j, length, best = -1, shortest = self.model.m + 1
        cdef double slope, steepest = 0
        for k in range(self.freed.count):
            j = self.freed.index[k]
            length = column_length(self.model.A, j)
            if self.freed.value[j] != 0 and length <= shortest:
                slope = self.steepness(j)
                if length < shortest or slope > steepest:
                    best, shortest, steepest = j, length, slope
        return best

    cdef Outcome leave_one_bound(self) except FAILED nogil:
        """A step of the simplex method: along the steepest edge, and by Bland's rule if that goes on for long."""
        self.released = self.price()
        if self.released < 0:
            return STATIONARY
        self.released_from = self.basis.state[self.released]
        self.basis.edge(self.released, 1 if self.descent(self.released) > 0 else -1, self.p)
        self.subspace.admit(self.released)
        return self.try_direction()

    # The partition

    cdef int gather(self) except -1 nogil:
        self.is_maximal = False
        return Primal.gather(self)

    cdef int choose_entering(self) noexcept nogil:
        return entering_variable(self.basis, self.subspace.member[self.subspace.size - 1])

    cdef int make_basis_maximal(self) except -1 nogil:
        """Step 1. The sets of independent columns form a matroid, so one greedy pass is enough."""
        cdef int j
        self.is_maximal = True
        for j in range(self.model.size):
            if self.subspace.size == 0:
                break
            if self.basis.state[j] == BASIC and (self.is_on_bound(j, False) or self.is_on_bound(j, True)):
                self.monitor.poll()
                self.try_to_fix(j, not self.is_on_bound(j, False))
        return 0

    cdef int revise_partition(self, Step step) except -1 nogil:
        """Step 10, for the variables that have met a bound together with the one that ended the step."""
        cdef int k, j
        if self.in_phase_one or not self.is_maximal:
            return 0
        self.subspace_test.observe(step.length, self.p, self.is_gradient_direction)
        if self.is_gradient_direction:
            self.newton_steps = 0
        Primal.revise_partition(self, step)
        if step.is_degenerate:
            return 0
        for k in range(self.p.count):  # in which the nonbasic variables come first
            j = self.p.index[k]
            if self.is_on_bound(j, self.p.value[j] > 0) and self.has_moved(j):
                self.try_to_fix(j, self.p.value[j] > 0)
        return 0

    cdef inline bint has_moved(self, int j) noexcept nogil:
        return fabs(self.p.value[j]) > self.ratio.pivot_tolerance * self.ratio.fastest

    cdef inline bint is_on_bound(self, int j, bint upper) noexcept nogil:
        cdef double x = self.basis.x[j]
        return (self.basis.upper[j] - x if upper else x - self.basis.lower[j]) <= ON_BOUND * (1 + fabs(x))

    cdef int try_to_fix(self, int j, bint at_upper) except -1 nogil:
        """A basic variable stays so if no superbasic one can safely take its place."""
        if self.basis.needs_factorization():
            self.refactorize()
        if self.subspace.size == 0 or not self.basis.state[j] & (BASIC | SUPERBASIC):
            return 0
        if self.basis.state[j] == BASIC:
            self.basis.solve_row(self.basis.position[j])
            if fabs(self.basis.row.value[self.choose_entering()]) < LEAST_PIVOT * max(self.basis.row.largest(), 1):
                return 0
            if not self.prepare_exchange(j):
                return 0
        self.is_settled, self.newton_steps = False, 0
        return self.fix(j, at_upper)
