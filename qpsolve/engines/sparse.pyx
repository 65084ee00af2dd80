"""A Manifold on the kkt engine: every projection is a solve with the sparse KKT matrix of the working set.

`add` and `drop` only change a spring. The factor follows before the next solve, by replacing a row for each change or
by one factorization for many. It is regularized, and refinement against the exact matrix takes that out again.

Residuals and solutions are measured where G and N'G⁻¹N have about a unit diagonal, by the lengths of the normals.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qpsolve.engines.kkt cimport Kkt
from qpsolve.engines.manifold cimport MEMBER, Manifold
from qpsolve.engines.refinement cimport Refinement
from qpsolve.prepare.model cimport BASIC, FIXED, Model
from sparsela.csc cimport Csc, column_dot, new_csc, nonzeros
from sparsela.dense.simd cimport dot, fill_without_pattern
from sparsela.lu.kernel cimport LUKernel
from sparsela.watch cimport Watch

from qpsolve.engines.kkt_forms import SparseKkt

cdef double LEAST_PIVOT = 1e-9  # of G's diagonal entry, and without a shift of the largest such entry
cdef double FIRST_REGULARIZATION = 1e-10, LEAST_REGULARIZATION = 1e-16, MOST_REGULARIZATION = 1e-5
cdef double RETUNING = 20  # the factor by which it is changed
cdef double FEWEST_SOLVES = 8  # that a factorization is taken to cost; up to half as many changes modify the factor
cdef int QUICK_STEPS = 3, MOST_STEPS = 32  # of refinement

# Residuals, relative to the solution.
cdef double ENOUGH = 1e-12  # for a step
cdef double EXACT = 1e-14
cdef double ROUNDING = 1e-16
cdef double POOR = 1e-10
cdef double SOLVABLE = 1e-7  # what dependent rows cannot reach

cdef double LOPSIDED = 1e3  # the multipliers over x

# The length of a projected normal, relative to its multipliers.
cdef double LEAST_SINE = 1e-11
cdef double CLEAR_SINE = 1e-5

cdef double CLOSE = 1e-8  # two ways to compute a curvature
cdef double CLEAR_PIVOT = 1e-9, MOST_GROWTH = 3  # of the LU factorization that chooses independent normals


cdef Manifold sparse_manifold(Model model, Watch watch):
    return SparseManifold(model, watch)


cdef Kkt factor_of(Manifold manifold):
    return (<SparseManifold>manifold).kkt if isinstance(manifold, SparseManifold) else None


cdef int bequeath_sparse(Manifold manifold, Manifold heir, Kkt kkt, const int[::1] place) except -1:
    cdef SparseManifold old = manifold, new = heir
    cdef int j, k
    new.use(kkt)
    new.factorizations, new.updates, new.waste, new.patience = old.factorizations, old.updates, old.waste, old.patience
    new.needs_factorization = old.needs_factorization
    memcpy(new.diagonal, new.shift, new.n * sizeof(double))
    for k in range(old.count):
        j = old.members[k]
        if place[j] >= 0:
            new.enlist(place[j], old.state[j])
            new.d[place[j]] = old.d[j]
    new.measure_normals()
    new.set_springs()
    return 0


@cython.final
cdef class SparseManifold(Manifold):
    cdef Kkt kkt
    cdef Refinement refinement
    cdef Csc rows  # of A, each with its slack last
    cdef double* stiffness
    cdef double* diagonal  # the shift, and zeros for the rows
    cdef bint is_stale  # a spring has changed since the factor was made
    cdef bint needs_factorization
    cdef double waste  # steps of refinement beyond the quick ones, since the last retuning
    cdef double patience  # the waste, in factorizations, that calls for the next

    # The system last solved. For a variable at a bound, b holds its value; for a row, u holds minus its multiplier.
    cdef double* b
    cdef double* u
    cdef double* bend  # Gx

    def __cinit__(self, Model model, Watch watch):
        self.rows = model.A.transpose()
        self.stiffness, self.diagonal = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.b, self.u = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.bend = self.memory.doubles(self.size)

    cdef int use(self, Kkt kkt) except -1:
        kkt.solves_per_factorization = max(kkt.solves_per_factorization, FEWEST_SOLVES)
        self.refinement, self.kkt = Refinement(kkt), kkt
        self.refinement.diagonal = self.diagonal
        return 0

    cdef bint factorize(self) except -1 nogil:
        """With no members and no regularization, the variables' pivots are those of G."""
        cdef int j
        cdef double entry, pivot, least = INFINITY, most = 0
        with gil:
            if not isinstance(self.kkt, SparseKkt):  # not made on construction, since a limit may strike there
                self.use(SparseKkt(self.model, self.watch))
        memcpy(self.diagonal, self.shift, self.n * sizeof(double))
        self.dismiss_all()
        self.has_lengths, self.needs_factorization = False, True
        for j in range(self.size):
            self.kkt.diagonal[j] = self.shift[j] if j < self.n else -1e300
            if j < self.n and not self.model.H.diagonal[j] + self.shift[j] > 0:
                return False
        self.kkt.regularization = 0
        self.factorizations += 1
        if not self.kkt.attempt():
            return False
        for j in range(self.n):
            entry = self.model.H.diagonal[j] + self.shift[j]
            pivot = self.kkt.factor.pivot[self.kkt.factor.analysis.position[j]]
            if not pivot > LEAST_PIVOT * entry:
                return False
            if self.model.lower[j] < self.model.upper[j]:
                least, most = min(least, pivot), max(most, entry)
        self.kkt.balance = sqrt(least) * sqrt(most) if most > 0 else 1
        self.kkt.regularization, self.waste, self.patience = FIRST_REGULARIZATION, 0, 1
        self.measure_normals()
        self.set_springs()
        return self.is_shifted or least > LEAST_PIVOT * most

    cdef int install(self, const char* wanted) except -1 nogil:
        """One factorization, unless the normals are dependent."""
        cdef int j, round
        self.dismiss_all()
        for round in range(2):
            for j in range(self.size):
                if wanted[j] & MEMBER and (wanted[j] == FIXED) == (round == 0):
                    self.enlist(j, wanted[j])
        self.set_springs()
        if self.count <= self.n and self.is_independent():
            return 0
        with gil:
            self.dismiss_dependent_rows()
        self.set_springs()
        if self.count > 0 and self.state[self.members[self.count - 1]] != FIXED:  # the inequalities are last
            for j in range(self.n, self.size):
                if wanted[j] == FIXED and self.state[j] != FIXED:
                    self.make_room_for(j)
        return 0

    cdef bint is_independent(self) except -1 nogil:
        """Only then can the rows be given any values at all."""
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

    cdef int dismiss_dependent_rows(self) except -1:
        """By a sparse LU factorization of the rows' normals, without the variables that are at a bound."""
        cdef Csc normals = new_csc(self.n, self.model.m, nonzeros(self.rows))
        cdef LUKernel lu = LUKernel(self.n, self.model.m)
        cdef int i, k, kept = 0
        cdef int64_t p, entries = 0
        for i in range(self.model.m):
            if self.state[self.n + i] & MEMBER:
                for p in range(self.rows.start[i], self.rows.start[i + 1] - 1):
                    if self.rows.value[p] != 0 and not self.state[self.rows.index[p]] & MEMBER:
                        normals.index[entries], normals.value[entries] = self.rows.index[p], self.rows.value[p]
                        entries += 1
            normals.start[i + 1] = entries
        lu.watch, lu.singularity_tolerance, lu.factor_tolerance = self.watch, CLEAR_PIVOT, MOST_GROWTH
        with nogil:
            lu.factorize(normals, NULL)
        for k in range(self.model.m - lu.rank):
            self.state[self.n + lu.dependent_column(k)] = BASIC
        for k in range(self.count):
            self.members[kept] = self.members[k]
            kept += self.state[self.members[k]] & MEMBER != 0
        self.count = kept
        return 0

    cdef int make_room_for(self, int p) except -1 nogil:
        """An equality takes the place of the inequality that it depends on most, if there is one."""
        cdef int k, best = -1
        cdef double rate, most = 0, fastest = self.length[p]
        self.project(p)
        for k in range(self.count):
            rate = fabs(self.r[k]) * self.length[self.members[k]]
            fastest = max(fastest, rate)
            if rate > most and self.state[self.members[k]] != FIXED:
                best, most = k, rate
        if most > CLEAR_SINE * fastest:
            self.drop(best)
            self.add(p, FIXED)
        return 0

    cdef double project(self, int p) except -1 nogil:
        """A short projection gets all the accuracy there is, to tell it from none."""
        self.set_normal(p)
        self.find(ENOUGH)
        cdef double size = max(self.solution_size(), self.length[p]), curvature = self.take_projection(p)
        if curvature > (LEAST_SINE * size) ** 2:
            if curvature > (CLEAR_SINE * size) ** 2 and self.is_projection(curvature, CLOSE):
                return curvature
            if not self.refine_rows(sqrt(curvature)):
                self.refine(ROUNDING, MOST_STEPS)
            curvature = self.take_projection(p)
            if curvature > (LEAST_SINE * size) ** 2 and self.is_projection(curvature, 0.5):
                return curvature
        memset(self.z, 0, self.n * sizeof(double))
        return 0

    cdef inline bint is_projection(self, double curvature, double tolerance) noexcept nogil:
        """Then z'Gz equals normal'z. For a z that is only error, the two are unrelated."""
        return self.count < self.n and fabs(dot(self.n, self.b, self.u) - curvature) <= tolerance * curvature

    cdef void set_normal(self, int p) noexcept nogil:
        cdef int64_t q
        memset(self.b, 0, self.size * sizeof(double))
        if p < self.n:
            self.b[p] = not self.state[p] & MEMBER
            return
        for q in range(self.rows.start[p - self.n], self.rows.start[p - self.n + 1] - 1):
            if not self.state[self.rows.index[q]] & MEMBER:
                self.b[self.rows.index[q]] = self.rows.value[q]

    cdef double take_projection(self, int p) except -1 nogil:
        """z and r from the solution. Returns z'Gz."""
        cdef int64_t q
        cdef double curvature = self.find_bend()
        memcpy(self.z, self.u, self.n * sizeof(double))
        if p < self.n:
            self.bend[p] -= 1
        else:
            for q in range(self.rows.start[p - self.n], self.rows.start[p - self.n + 1] - 1):
                self.bend[self.rows.index[q]] -= self.rows.value[q]
        self.find_multipliers(-1, self.r)
        return curvature

    cdef double find_bend(self) except -1 nogil:
        """Returns x'Gx."""
        cdef int j
        cdef double curvature = 0
        for j in range(self.n):
            self.bend[j] = self.shift[j] * self.u[j]
        self.model.H.add_product(self.u, self.bend)
        for j in range(self.n):
            curvature += self.bend[j] * self.u[j]
        return max(curvature, 0)

    cdef void find_multipliers(self, double sign, double* by_place) noexcept nogil:
        """Those with which the normals add up to `bend`, times the sign."""
        cdef const double* y = self.u + self.n
        cdef int j, k
        for k in range(self.count):
            j = self.members[k]
            by_place[k] = sign * (self.bend[j] + column_dot(self.model.A, j, y) if j < self.n else -self.u[j])

    cdef int add(self, int p, char side) except -1 nogil:
        self.enlist(p, side)
        self.set_spring(p)
        self.updates += 1
        return 0

    cdef int drop(self, int k) except -1 nogil:
        cdef int j = self.members[k]
        self.dismiss(k)
        self.set_spring(j)
        self.updates += 1
        return 0

    cdef int solve(self, double* g, double* s) except -1 nogil:
        cdef int j, k
        memcpy(self.b, g, self.n * sizeof(double))
        memset(self.b + self.n, 0, self.model.m * sizeof(double))
        for k in range(self.count):
            self.b[self.members[k]] = s[k]
        self.find(EXACT)
        self.refine_rows(self.primal_size())
        self.find_bend()
        for j in range(self.n):
            self.bend[j] -= g[j]
            g[j] = self.u[j]
        self.find_multipliers(1, s)
        return 0

    cdef double face_weight(self, int k) except -1 nogil:
        memset(self.b, 0, self.size * sizeof(double))
        self.b[self.members[k]] = 1
        self.find(ENOUGH)
        return self.find_bend()

    cdef void set_springs(self) noexcept nogil:
        cdef int j
        for j in range(self.size):
            self.set_spring(j)

    cdef inline void set_spring(self, int j) noexcept nogil:
        cdef bint is_member = self.state[j] & MEMBER
        self.stiffness[j], self.is_stale = INFINITY if is_member else self.diagonal[j], True
        if j < self.n:
            self.refinement.weight[j] = 0 if is_member else self.length[j]
        else:
            self.refinement.weight[j] = 1 / self.length[j] if is_member else 0

    cdef bint refactorize(self) except -1 nogil:
        self.needs_factorization, self.kkt.least_regularization = True, 0
        self.factorizations += 1
        self.needs_factorization = not self.kkt.factorize(self.stiffness)
        self.is_stale = False
        return not self.needs_factorization

    cdef int find(self, double accuracy) except -1 nogil:
        """u from b. If there is no factor to be had it is 0, which leads to no claim that the check would pass."""
        cdef int before = self.kkt.factorizations
        if self.needs_factorization:
            self.refactorize()
        elif self.is_stale:
            self.needs_factorization = True  # if this is interrupted
            self.needs_factorization, self.is_stale = not self.kkt.change(self.stiffness), False
            self.factorizations += self.kkt.factorizations - before
        self.first_guess()
        if self.refine(accuracy, QUICK_STEPS) <= accuracy:
            return 0
        self.waste += QUICK_STEPS
        if self.waste <= self.patience * self.kkt.solves_per_factorization:
            if self.refine(accuracy, MOST_STEPS) <= POOR:
                return 0
        self.retune(accuracy)
        self.refine(accuracy, MOST_STEPS)
        return 0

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
            self.refine(ROUNDING, MOST_STEPS)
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
