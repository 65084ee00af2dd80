"""The objective and its gradient, kept current as the point moves."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from qpsolve.prepare.model cimport Model
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, add_multiple, inner


@cython.final
cdef class Objective:
    def __cinit__(self, Model model not None, options):
        self.model, self.H, self.rank_tolerance = model, model.H, options.rank_tolerance
        self.memory = Arena()
        self.gradient = self.memory.doubles(model.size)
        self.bend = SparseVector(0 if model.H.is_zero else model.size)

    cdef int evaluate(self, const double* x) except -1 nogil:
        cdef const double* cost = self.model.cost
        cdef int j
        cdef double twice = 0, term_size = 0
        memcpy(self.gradient, cost, self.model.size * sizeof(double))
        self.H.add_product(x, self.gradient)
        for j in range(self.model.n):
            twice += x[j] * (cost[j] + self.gradient[j])
            term_size = max(term_size, fabs(cost[j]) + self.H.diagonal[j] * fabs(x[j]))
        self.value, self.term_size = twice / 2, term_size
        return 0

    cdef int look_along(self, SparseVector p) except -1 nogil:
        cdef int k, j
        cdef double square, length = 0, terms = 0
        self.slope = inner(p, self.gradient)
        if self.H.is_zero:
            return 0
        self.H.multiply(p, self.bend)
        self.curvature = inner(self.bend, p.value)
        for k in range(p.count):
            j = p.index[k]
            square = p.value[j] * p.value[j]
            length += square
            terms += self.H.diagonal[j] * square
        # The second term is the curvature that errors in the entries of p alone could give.
        self.flatness = self.rank_tolerance * (terms + self.rank_tolerance * self.H.largest * length)
        return 0

    cdef double best_step(self) noexcept nogil:
        return -self.slope / self.curvature if self.curvature > self.flatness else INFINITY

    cdef void advance(self, double step) noexcept nogil:
        self.value += step * (self.slope + step * self.curvature / 2)
        add_multiple(step, self.bend, self.gradient)
