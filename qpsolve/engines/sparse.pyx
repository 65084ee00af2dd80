"""A Manifold on the kkt engine: every projection is a solve with the sparse KKT matrix of the working set."""

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qpsolve.engines.kkt cimport Kkt
from qpsolve.engines.kkt_system cimport KktSystem
from qpsolve.engines.manifold cimport MEMBER, Manifold
from qpsolve.engines.rows cimport factorize_working_rows
from qpsolve.prepare.model cimport BASIC, FIXED, Model
from sparsela.csc cimport Csc, column_dot
from sparsela.dense.simd cimport dot
from sparsela.lu.kernel cimport LUKernel
from sparsela.watch cimport Watch

from qpsolve.engines.kkt_forms import SparseKkt

cdef double LEAST_SPREAD = 1e-9  # the least pivot of an H that needs no shift, over its largest diagonal entry

# Residuals, relative to the solution.
cdef double ENOUGH = 1e-12  # for a step
cdef double EXACT = 1e-14

# The length of a projected normal, relative to its multipliers.
cdef double LEAST_SINE = 1e-11
cdef double CLEAR_SINE = 1e-5

cdef double CLOSE = 1e-8  # two ways to compute a curvature


cdef Manifold sparse_manifold(Model model, Watch watch):
    return SparseManifold(model, watch)


cdef Kkt factor_of(Manifold manifold):
    return (<SparseManifold>manifold).system.kkt if isinstance(manifold, SparseManifold) else None


cdef int bequeath_sparse(Manifold manifold, Manifold heir, Kkt kkt, const int[::1] place) except -1:
    cdef SparseManifold old = manifold, new = heir
    cdef int j, k
    new.factorizations, new.updates = old.factorizations, old.updates
    new.system.use(kkt)
    new.system.waste, new.system.patience = old.system.waste, old.system.patience
    new.system.needs_factorization = old.system.needs_factorization
    memcpy(new.system.diagonal, new.shift, new.n * sizeof(double))
    for k in range(old.count):
        j = old.members[k]
        if place[j] >= 0:
            new.enlist(place[j], old.state[j])
            new.d[place[j]] = old.d[j]
    new.measure_normals()
    new.system.set_springs()
    return 0


@cython.final
cdef class SparseManifold(Manifold):
    cdef KktSystem system
    cdef double* b  # these two are the system's
    cdef double* u
    cdef double* bend  # Gx
    cdef Csc rows  # of A, each with its slack last

    def __cinit__(self, Model model, Watch watch):
        self.system, self.rows = KktSystem(self), model.A.transpose()
        self.b, self.u, self.bend = self.system.b, self.system.u, self.memory.doubles(self.size)

    cdef bint factorize(self) except -1 nogil:
        cdef double spread
        with gil:
            if not isinstance(self.system.kkt, SparseKkt):  # not made on construction, since a limit may strike there
                self.system.use(SparseKkt(self.model, self.watch))
        memcpy(self.system.diagonal, self.shift, self.n * sizeof(double))
        self.dismiss_all()
        self.has_lengths = False
        if not self.system.factorize_hessian(&spread):
            return False
        self.measure_normals()
        self.system.set_springs()
        return self.is_shifted or spread > LEAST_SPREAD

    cdef int install(self, const char* wanted) except -1 nogil:
        """One factorization, unless the normals are dependent."""
        cdef int j, round
        self.dismiss_all()
        for round in range(2):
            for j in range(self.size):
                if wanted[j] & MEMBER and (wanted[j] == FIXED) == (round == 0):
                    self.enlist(j, wanted[j])
        self.system.set_springs()
        if self.count <= self.n and self.system.is_regular():
            return 0
        with gil:
            self.dismiss_dependent_rows()
        self.system.set_springs()
        if self.count > 0 and self.state[self.members[self.count - 1]] != FIXED:  # the inequalities are last
            for j in range(self.n, self.size):
                if wanted[j] == FIXED and self.state[j] != FIXED:
                    self.make_room_for(j)
        return 0

    cdef int dismiss_dependent_rows(self) except -1:
        cdef LUKernel lu = factorize_working_rows(self.rows, self.state, self.watch)
        cdef int k, kept = 0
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
        self.system.solve(ENOUGH)
        cdef double size = max(self.system.solution_size(), self.length[p]), curvature = self.take_projection(p)
        if curvature > (LEAST_SINE * size) ** 2:
            if curvature > (CLEAR_SINE * size) ** 2 and self.is_projection(curvature, CLOSE):
                return curvature
            if not self.system.refine_rows(sqrt(curvature)):
                self.system.perfect()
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
        self.system.set_spring(p)
        self.updates += 1
        return 0

    cdef int drop(self, int k) except -1 nogil:
        cdef int j = self.members[k]
        self.dismiss(k)
        self.system.set_spring(j)
        self.updates += 1
        return 0

    cdef int solve(self, double* g, double* s) except -1 nogil:
        cdef int j, k
        memcpy(self.b, g, self.n * sizeof(double))
        memset(self.b + self.n, 0, self.model.m * sizeof(double))
        for k in range(self.count):
            self.b[self.members[k]] = s[k]
        self.system.solve(EXACT)
        self.system.refine_rows(self.system.primal_size())
        self.find_bend()
        for j in range(self.n):
            self.bend[j] -= g[j]
            g[j] = self.u[j]
        self.find_multipliers(1, s)
        return 0

    cdef double face_weight(self, int k) except -1 nogil:
        memset(self.b, 0, self.size * sizeof(double))
        self.b[self.members[k]] = 1
        self.system.solve(ENOUGH)
        return self.find_bend()
