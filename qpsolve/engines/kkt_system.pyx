"""The KKT equations of a working set that changes, solved exactly by way of a regularized factor.

A change of the working set only changes a spring. The factor follows before the next solve, by replacing a row for
each change or by one factorization for many. Refinement against the exact matrix takes the regularization out again.

Residuals and solutions are measured where G and N'G⁻¹N have about a unit diagonal, by the lengths of the normals.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from qpsolve.engines.kkt cimport Kkt
from qpsolve.engines.manifold cimport MEMBER, Manifold
from qpsolve.engines.refinement cimport Refinement
from sparsela.dense.simd cimport fill_without_pattern
from sparsela.memory cimport Arena

cdef double LEAST_PIVOT = 1e-9  # of G's diagonal entry
cdef double FIRST_REGULARIZATION = 1e-10, LEAST_REGULARIZATION = 1e-16, MOST_REGULARIZATION = 1e-5
cdef double RETUNING = 20  # the factor by which it is changed
cdef double FEWEST_SOLVES = 8  # that a factorization is taken to cost; up to half as many changes modify the factor
cdef int QUICK_STEPS = 3, MOST_STEPS = 32  # of refinement

# Residuals, relative to the solution.
cdef double ROUNDING = 1e-16
cdef double POOR = 1e-10
cdef double SOLVABLE = 1e-7  # what dependent rows cannot reach

cdef double LOPSIDED = 1e3  # the multipliers over x


@cython.final
cdef class KktSystem:
    def __cinit__(self, Manifold owner not None):
        self.n, self.size, self.memory = owner.n, owner.size, Arena()
        self.state, self.length, self.factorizations = owner.state, owner.length, &owner.factorizations
        self.stiffness, self.diagonal = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.b, self.u = self.memory.doubles(self.size), self.memory.doubles(self.size)

    cdef int use(self, Kkt kkt) except -1:
        kkt.solves_per_factorization = max(kkt.solves_per_factorization, FEWEST_SOLVES)
        self.refinement, self.kkt = Refinement(kkt), kkt
        self.refinement.diagonal = self.diagonal
        return 0

    cdef bint factorize_hessian(self, double* spread) except -1 nogil:
        """False unless G is definite. `spread` becomes its least pivot over its largest diagonal entry.

        With no members and no regularization, the variables' pivots are those of G.
        """
        cdef const double* curvature = self.kkt.model.H.diagonal
        cdef int j
        cdef double entry, pivot, least = INFINITY, most = 0
        self.needs_factorization = True
        for j in range(self.size):
            self.kkt.diagonal[j] = self.diagonal[j] if j < self.n else -1e300
            if j < self.n and not curvature[j] + self.diagonal[j] > 0:
                return False
        self.kkt.regularization = 0
        self.factorizations[0] += 1
        if not self.kkt.attempt():
            return False
        for j in range(self.n):
            entry, pivot = curvature[j] + self.diagonal[j], self.kkt.factor.pivot[self.kkt.factor.analysis.position[j]]
            if not pivot > LEAST_PIVOT * entry:
                return False
            if self.kkt.model.lower[j] < self.kkt.model.upper[j]:
                least, most = min(least, pivot), max(most, entry)
        self.kkt.balance, spread[0] = sqrt(least) * sqrt(most) if most > 0 else 1, least / most
        self.kkt.regularization, self.waste, self.patience = FIRST_REGULARIZATION, 0, 1
        return True

    # The working set

    cdef void set_spring(self, int j) noexcept nogil:
        cdef bint is_member = self.state[j] & MEMBER
        self.stiffness[j], self.is_stale = INFINITY if is_member else self.diagonal[j], True
        if j < self.n:
            self.refinement.weight[j] = 0 if is_member else self.length[j]
        else:
            self.refinement.weight[j] = 1 / self.length[j] if is_member else 0

    cdef void set_springs(self) noexcept nogil:
        cdef int j
        for j in range(self.size):
            self.set_spring(j)

    cdef bint is_regular(self) except -1 nogil:
        """Whether the members are independent. Only then can the rows be given any values at all."""
        cdef double regularization = self.kkt.regularization
        cdef int j, rows = 0
        fill_without_pattern(self.size, self.b)
        for j in range(self.size):
            rows += j >= self.n and self.state[j] & MEMBER != 0
            self.b[j] *= self.length[j] if j >= self.n and self.state[j] & MEMBER else 0
        if rows == 0:
            return True
        if self.refactorize():
            self.first_guess()
            if self.refinement.improve(self.b, self.u, SOLVABLE, 2 * QUICK_STEPS) <= SOLVABLE:
                return True
        self.kkt.regularization = regularization
        return False

    # u from b

    cdef int solve(self, double accuracy) except -1 nogil:
        """If there is no factor to be had u is 0, which leads to no claim that the check would pass."""
        cdef int before = self.kkt.factorizations
        if self.needs_factorization:
            self.refactorize()
        elif self.is_stale:
            self.needs_factorization = True  # if this is interrupted
            self.needs_factorization, self.is_stale = not self.kkt.change(self.stiffness), False
            self.factorizations[0] += self.kkt.factorizations - before
        self.first_guess()
        if self.refine(accuracy, QUICK_STEPS) <= accuracy:
            return 0
        self.waste += QUICK_STEPS
        if self.waste <= self.patience * self.kkt.solves_per_factorization:
            if self.refine(accuracy, MOST_STEPS) <= POOR:
                return 0
        self.retune(accuracy)
        return self.lighten(self.refine(accuracy, MOST_STEPS), accuracy)

    cdef int perfect(self) except -1 nogil:
        """Give the last solution all the accuracy there is."""
        self.refine(ROUNDING, MOST_STEPS)
        return 0

    cdef bint refine_rows(self, double size) except -1 nogil:
        """Where the multipliers dwarf x, which has this size, their rounding must not hide the rows' residuals."""
        cdef double* weight = self.refinement.weight
        cdef double emphasis = self.solution_size() / size
        cdef int j
        if not LOPSIDED < emphasis < INFINITY:
            return False
        for j in range(self.n, self.size):
            weight[j] *= emphasis
        try:
            self.perfect()
        finally:
            for j in range(self.n, self.size):
                weight[j] = 1 / self.length[j] if weight[j] != 0 else 0
        return True

    cdef double solution_size(self) noexcept nogil:
        cdef int j
        cdef double size = self.primal_size()
        for j in range(self.n, self.size):
            size = max(size, fabs(self.u[j]) * self.length[j])
        return size

    cdef double primal_size(self) noexcept nogil:
        """Of x, and of the gradient that is given."""
        cdef int j
        cdef double size = 0
        for j in range(self.n):
            size = max(size, fabs(self.u[j]) / self.length[j], fabs(self.b[j]) * self.refinement.weight[j])
        return size

    # The factor

    cdef bint refactorize(self) except -1 nogil:
        self.needs_factorization, self.kkt.least_regularization = True, 0
        self.factorizations[0] += 1
        self.needs_factorization = not self.kkt.factorize(self.stiffness)
        self.is_stale = False
        return not self.needs_factorization

    cdef int retune(self, double accuracy) except -1 nogil:
        """Refinement is slow. The factor may be worn, or its regularization too large to remove or too small to
        keep it stable. Trials tell which."""
        cdef double error = self.trial(self.kkt.regularization, accuracy), present = self.kkt.regularization
        self.waste = 0
        if error <= accuracy:
            return 0
        if (
            present > LEAST_REGULARIZATION and self.trial(present / RETUNING, accuracy) < error / 4
            or present < MOST_REGULARIZATION and self.trial(present * RETUNING, accuracy) < error / 4
        ):
            self.patience = 1
        else:
            self.trial(present, accuracy)
            self.patience = min(2 * self.patience, 16)
        return 0

    cdef int lighten(self, double error, double accuracy) except -1 nogil:
        """While the error is poor, try ever less regularization, and keep the best.

        Nearly dependent members give eigenvalues so far below it that the one step of `retune` shows no gain.
        """
        cdef double trial_error, best = self.kkt.regularization, regularization = best
        while error > POOR and regularization > LEAST_REGULARIZATION:
            regularization /= RETUNING * RETUNING
            self.trial(regularization, accuracy)
            trial_error = self.refine(accuracy, MOST_STEPS)
            if trial_error < error / 4:
                best, error = self.kkt.regularization, trial_error
        if self.kkt.regularization != best:
            self.trial(best, accuracy)
            self.refine(accuracy, MOST_STEPS)
        return 0

    cdef double trial(self, double regularization, double accuracy) except -1 nogil:
        self.kkt.regularization = regularization
        self.refactorize()
        self.first_guess()
        return self.refine(accuracy, QUICK_STEPS)

    cdef void first_guess(self) noexcept nogil:
        """The solution of the regularized system, with the values that are known put in exactly."""
        cdef const double* weight = self.refinement.weight
        cdef int j
        if self.needs_factorization:
            memset(self.u, 0, self.size * sizeof(double))
            return
        for j in range(self.size):
            self.u[j] = self.b[j] if weight[j] != 0 else self.b[j] * self.kkt.diagonal[j]
        self.kkt.solve(self.u)
        for j in range(self.size):
            self.u[j] = self.u[j] if weight[j] != 0 else self.b[j]

    cdef double refine(self, double accuracy, int most_steps) except -1 nogil:
        """Returns the residual, relative to the solution."""
        cdef double size = self.solution_size()
        if self.needs_factorization or size == 0:
            return 0
        return self.refinement.improve(self.b, self.u, accuracy * size, most_steps) / size
