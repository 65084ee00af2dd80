"""The objective of phase 1: the sum of the amounts by which basic variables break their bounds."""

cimport cython

from qpsolve.engines.basis cimport Basis
from qpsolve.prepare.model cimport BASIC
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, push


@cython.final
cdef class Infeasibility:
    def __cinit__(self, Basis basis not None):
        self.basis, self.memory, self.change = basis, Arena(), SparseVector(basis.size)
        self.gradient, self.violation = self.memory.doubles(basis.size), self.memory.doubles(basis.size)

    cdef double recount(self, double tolerance) noexcept nogil:
        """Returns the largest violation that counts."""
        cdef int j
        cdef double largest = 0
        self.count, self.total = 0, 0
        for j in range(self.basis.size):
            self.gradient[j] = self.violation[j] = 0
            if self.basis.state[j] == BASIC:
                assess(self, j, tolerance)
                largest = max(largest, self.violation[j])
        return largest

    cdef void follow(self, SparseVector p, double tolerance) noexcept nogil:
        """After a step along p."""
        cdef int k, j
        cdef double before
        self.change.clear()
        for k in range(p.count):
            j = p.index[k]
            before = self.gradient[j]
            assess(self, j, tolerance)
            if self.gradient[j] != before:
                push(self.change, j, self.gradient[j] - before)
        self.total = max(self.total, self.count * tolerance)  # whatever has cancelled in it

    cdef void forgive(self) noexcept nogil:
        """Move each broken bound out to its variable, until the basis next returns to its bounds."""
        cdef int i, j
        for i in range(self.basis.m):
            j = self.basis.variable[i]
            if self.gradient[j] != 0:
                self.basis.lower[j] = min(self.basis.lower[j], self.basis.x[j])
                self.basis.upper[j] = max(self.basis.upper[j], self.basis.x[j])
                self.gradient[j] = self.violation[j] = 0
        self.count, self.total = 0, 0


cdef inline void assess(Infeasibility self, int j, double tolerance) noexcept nogil:
    cdef double below = self.basis.lower[j] - self.basis.x[j], above = self.basis.x[j] - self.basis.upper[j]
    cdef double violation = max(below, above)
    cdef bint counts = violation > tolerance and self.basis.state[j] == BASIC
    if counts or self.gradient[j] != 0:
        self.count += counts - (self.gradient[j] != 0)
        self.total += (violation if counts else 0) - self.violation[j]
        self.violation[j] = violation if counts else 0
        self.gradient[j] = 0 if not counts else -1 if below > above else 1
