"""The best feasible point and the best proved bound so far, between which the optimum lies.

A convex objective lies above its tangent plane at any x. With d = g - A'y for any y, that plane's least value on the
bounds and Ax = 0 is at least f(x) + Σ d_j (b_j - x_j) - y'Ax, where b_j is the bound that d_j points at. This is the
objective of Kostina and Kostyukova's accompanying dual solution, and f(x) less it is their estimate β.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isinf
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from qpsolve.answer cimport Answer
from qpsolve.engines.basis cimport Basis
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, HELD, Model
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, inner

cdef double ROUNDING = 1e-14  # of the terms of a bound, which is lowered by as much


@cython.final
cdef class Bracket:
    def __cinit__(self, Basis basis not None):
        cdef int size = basis.size
        self.basis, self.model, self.memory = basis, basis.model, Arena()
        self.objective, self.bound = INFINITY, -INFINITY
        self.x, self.d, self.state = self.memory.doubles(size), self.memory.doubles(size), self.memory.flags(size)
        self.witness_x, self.witness_d = self.memory.doubles(size), self.memory.doubles(size)
        self.trial_d = self.memory.doubles(size)

    cdef void offer_point(self, double value, const double* d) noexcept nogil:
        if value <= self.objective:
            self.objective = value
            memcpy(self.x, self.basis.x, self.model.size * sizeof(double))
            memcpy(self.d, d, self.model.size * sizeof(double))
            memcpy(self.state, self.basis.state, self.model.size)

    cdef void offer_bound(self, double value, SparseVector residual, double negligible) noexcept nogil:
        """An entry of d that points at an infinite bound proves nothing, unless it is negligible."""
        cdef const double* x = self.basis.x
        cdef double* d = self.trial_d
        cdef double limit, term, doubt = ROUNDING * fabs(value)
        cdef int j
        drop_unbounded_rows(self.model, self.basis.rows.rows, d)
        value -= inner(residual, d + self.model.n)
        for j in range(self.model.size):
            limit = pointed_at(self.model, j, d[j])
            if not isinf(limit):
                term = d[j] * (limit - x[j])
                value, doubt = value + term, doubt + ROUNDING * fabs(term)
            elif fabs(d[j]) <= negligible:
                doubt, d[j] = doubt + fabs(d[j] * x[j]), 0
            else:
                return
        if value - doubt > self.bound:
            self.bound, self.witness_d, self.trial_d = value - doubt, d, self.witness_d
            memcpy(self.witness_x, x, self.model.size * sizeof(double))

    cdef Answer answer(self, object status):
        """The best feasible point, or else the last one. A variable on its way to a bound is not in the working set."""
        cdef int j
        if self.objective == INFINITY:
            memcpy(self.x, self.basis.x, self.model.size * sizeof(double))
            memcpy(self.state, self.basis.state, self.model.size)
        for j in range(self.model.size):
            if self.state[j] & HELD:
                self.state[j] = (
                    AT_LOWER if self.x[j] <= self.model.lower[j]
                    else AT_UPPER if self.x[j] >= self.model.upper[j]
                    else HELD
                )
        cdef Answer answer = self.model.restore(self.x, self.d, self.state)
        answer.status, answer.witness = status, self.witness()
        return answer

    cdef Answer witness(self):
        """Its states name the bounds that the multipliers point at, though the point need not be on them."""
        if self.bound == -INFINITY:
            return None
        cdef Arena memory = Arena()
        cdef char* sides = memory.flags(self.model.size)
        cdef int j
        for j in range(self.model.size):
            sides[j] = AT_LOWER if self.witness_d[j] > 0 else AT_UPPER if self.witness_d[j] < 0 else BASIC
        cdef Answer witness = self.model.restore(self.witness_x, self.witness_d, sides)
        for j in range(self.model.size):
            witness.value[j] = self.witness_x[j] * self.model.unit[j]
        return witness


cdef inline double pointed_at(Model model, int j, double d) noexcept nogil:
    return model.lower[j] if d > 0 else model.upper[j]


cdef void drop_unbounded_rows(Model model, Csc rows, double* d) noexcept nogil:
    """Make 0 of each row's multiplier that points at an infinite bound. Its variables' bounds may do instead."""
    cdef int i, n = model.n
    cdef int64_t p
    cdef double y
    for i in range(model.m):
        y = d[n + i]
        if y != 0 and isinf(pointed_at(model, n + i, y)):
            for p in range(rows.start[i], rows.start[i + 1]):
                d[rows.index[p]] += y * rows.value[p]
