"""The reduced Hessian Z'HZ as an operator that is never formed, and a preconditioner for it.

The preconditioner is the diagonal of Z'DZ, where D is the diagonal of H. Its entry j is D_j plus the squared length of
the basic part of D^½ z_j. To compute these would take a solve for each variable. But if s holds random signs on the
basic variables, the square of (Z'D^½ s)_j has that squared length as its mean, so a few solves estimate them all.
"""

cimport cython
from libc.math cimport exp, log, sqrt
from libc.string cimport memcpy, memset

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.objective cimport Objective
from sparsela.cg.operators cimport Operator
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, push

cdef int PROBES = 16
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
    def __cinit__(self, Basis basis not None):
        self.basis, self.memory = basis, Arena()
        self.own, self.diagonal = self.memory.doubles(basis.size), self.memory.doubles(basis.size)
        self.probe, self.image = SparseVector(basis.size), SparseVector(basis.size)
        cdef const double* given = basis.model.H.diagonal
        cdef double least = LINEAR_SHARE * geometric_mean(given, basis.size)
        cdef int j
        for j in range(basis.size):
            self.own[j] = given[j] if given[j] > 0 else least

    cdef void estimate(self) noexcept nogil:
        """For every variable, since any may be superbasic before the next estimate."""
        cdef int k, j, _
        memcpy(self.diagonal, self.own, self.basis.size * sizeof(double))
        for _ in range(PROBES):
            self.probe.clear()
            for k in range(self.basis.m):
                j = self.basis.variable[k]
                self.random = self.random * 6364136223846793005ULL + 1
                push(self.probe, j, (2.0 * (self.random >> 63) - 1) * sqrt(self.own[j]))
            self.basis.reduce(self.probe, self.image)
            for k in range(self.image.count):
                j = self.image.index[k]
                self.diagonal[j] += self.image.value[j] * self.image.value[j] / PROBES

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
