"""The reduced Hessian Z'HZ as an operator that is never formed, and a preconditioner for it.

Let D be the diagonal of H, with a small number where that is 0. If H = D, then in the units that make D the identity
Z'HZ is I + W'W, where W is B⁻¹N. So the preconditioner has two parts: to divide by D, and to trade basic variables for
superbasic ones while W has large entries.

A variable without curvature of its own is divided by its diagonal entry in Z'DZ instead. To compute these would take a
solve for each. But if s holds random signs on the basic variables, the mean square of (Z'D^½ s)_j is what they add to
D_j, so a few solves estimate them all.
"""

cimport cython
from libc.math cimport exp, fabs, log, sqrt
from libc.string cimport memset

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.objective cimport Objective
from qpsolve.prepare.model cimport BASIC, FIXED
from sparsela.cg.operators cimport Operator
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, push

cdef int PROBES = 16
cdef double LARGE_ENTRY = 2
cdef double LEAST_PIVOT = 0.1  # in B⁻¹N itself, so that a trade leaves B well conditioned
cdef double LINEAR_SHARE = 1e-4  # of the typical diagonal entry of H: what a variable without curvature is given


@cython.final
cdef class ReducedHessian(Operator):
    def __cinit__(self, Basis basis not None, Objective objective not None):
        self.basis, self.objective, self.z = basis, objective, SparseVector(basis.size)

    cdef int apply(self, const double* x, double* y) except -1 nogil:
        cdef int k
        if not self.objective.H.is_zero:
            self.z.clear()
            for k in range(self.size):
                if x[k] != 0:
                    push(self.z, self.member[k], x[k])
            self.basis.complete(self.z)
            self.objective.look_along(self.z)
            if self.objective.curvature > self.objective.flatness or not self.hides_rounding:
                reduce_to(self.basis, self.objective.bend, self.member, self.size, y)
                return 0
        memset(y, 0, self.size * sizeof(double))
        return 0


@cython.final
cdef class Jacobi(Operator):
    def __cinit__(self, Basis basis not None, Objective objective not None):
        self.basis, self.given, self.memory = basis, objective.H.diagonal, Arena()
        self.root, self.diagonal = self.memory.doubles(basis.size), self.memory.doubles(basis.size)
        self.probe, self.image = SparseVector(basis.size), SparseVector(basis.size)
        cdef const double* given = self.given
        cdef double least = LINEAR_SHARE * geometric_mean(given, basis.size)
        cdef int j
        for j in range(basis.size):
            self.root[j] = sqrt(given[j] if given[j] > 0 else least)

    cdef void estimate(self) noexcept nogil:
        """For every variable, since any may be superbasic before the next estimate."""
        cdef const double* given = self.given
        cdef int k, j, _
        cdef bint is_needed = False
        for j in range(self.basis.size):
            self.diagonal[j] = self.root[j] * self.root[j]
            is_needed |= given[j] == 0 and not self.basis.state[j] & (BASIC | FIXED)
        for _ in range(PROBES if is_needed else 0):
            self.probe.clear()
            for k in range(self.basis.m):
                j = self.basis.variable[k]
                push(self.probe, j, self.random_sign() * self.root[j])
            self.basis.reduce(self.probe, self.image)
            for k in range(self.image.count):
                j = self.image.index[k]
                if given[j] == 0:
                    self.diagonal[j] += self.image.value[j] * self.image.value[j] / PROBES

    cdef int propose_trade(self, int count) noexcept nogil:
        """Seek a large entry of W, for member[:count], in the row that a random vector shows to be longest.

        Returns its basic variable, with `basis.row` and `basis.column` ready for the exchange, or -1.
        """
        cdef const double* pivot = self.basis.row.value
        cdef int k, j, leaving = -1, entering = -1
        cdef double largest = LARGE_ENTRY
        self.probe.clear()
        for k in range(count):
            push(self.probe, self.member[k], self.random_sign() / self.root[self.member[k]])
        self.basis.complete(self.probe)
        for k in range(count, self.probe.count):
            j = self.probe.index[k]
            if self.root[j] * fabs(self.probe.value[j]) > largest:
                leaving, largest = j, self.root[j] * fabs(self.probe.value[j])
        if leaving < 0:
            return -1

        self.basis.solve_row(self.basis.position[leaving])
        largest = LARGE_ENTRY / self.root[leaving]
        for k in range(count):
            j = self.member[k]
            if fabs(pivot[j]) > max(largest * self.root[j], LEAST_PIVOT):
                entering, largest = j, fabs(pivot[j]) / self.root[j]
        if entering < 0:
            return -1
        self.basis.solve_column(entering)
        return leaving

    cdef double random_sign(self) noexcept nogil:
        self.random = self.random * 6364136223846793005ULL + 1
        return 2.0 * (self.random >> 63) - 1

    cdef int apply(self, const double* x, double* y) except -1 nogil:
        cdef int k
        for k in range(self.size):
            y[k] = x[k] / self.diagonal[self.member[k]]
        return 0


cdef double geometric_mean(const double* x, int size) noexcept:
    """Of the positive entries; 1 if there is none."""
    cdef int j, count = 0
    cdef double total = 0
    for j in range(size):
        if x[j] > 0:
            total, count = total + log(x[j]), count + 1
    return exp(total / max(count, 1))
