"""Projected gradient steps, with momentum, on an augmented Lagrangian that is pulled toward an anchor:

    f(x)  +  pull/2 Σ metric[j] (x - anchor)[j]²  +  Σ ρ[i]/2 distance((Ax + y/ρ)[i], the bounds of row i)²

where ρ is a penalty times `row_weight`. All is in the caller's units, since the metric and the weights do the scaling.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from qpsolve.problem cimport Problem
from sparsela.arrays cimport doubles_of
from sparsela.cg.operators cimport Operator, as_operator
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

import numpy as np

cdef int POWER_STEPS = 12


@cython.final
cdef class Descent:
    cdef Problem problem
    cdef Csc rows  # A', since a loop over the few long rows is faster than one over the many short columns
    cdef Operator operator  # or None
    cdef Watch watch
    cdef const double[::1] anchor
    cdef const double[::1] metric
    cdef const double[::1] row_weight
    cdef readonly object x
    cdef readonly object y
    cdef double* previous
    cdef double* ahead  # x plus the momentum
    cdef double* gradient
    cdef double* force  # Ax, and then the multipliers that the penalty suggests
    cdef Arena memory

    def __cinit__(self, Problem problem not None, anchor, metric, row_weight, Watch watch not None):
        self.problem, self.watch, self.memory = problem, watch, Arena()
        self.rows = problem.constraints.transpose()
        self.operator = None if problem.operator is None else as_operator(problem.operator, "H")
        self.anchor, self.metric, self.row_weight = anchor, metric, row_weight
        self.x, self.y = np.empty(problem.n), np.empty(problem.m)
        self.previous, self.ahead = self.memory.doubles(problem.n), self.memory.doubles(problem.n)
        self.gradient, self.force = self.memory.doubles(problem.n), self.memory.doubles(problem.m)
        self.move_to(np.clip(anchor, problem.lower, problem.upper), 0)

    def move_to(self, x, y):
        """At rest."""
        self.x[:], self.y[:] = x, y
        memcpy(self.previous, doubles_of(self.x), self.problem.n * sizeof(double))

    def spectral_radius(self, bint of_rows, const double[::1] vector):
        """In the metric, of H or of the penalty's Hessian for a penalty of 1; from below, by the power method."""
        cdef int i, j, _, n = self.problem.n
        cdef double size = 0, square
        for j in range(n):
            self.ahead[j] = vector[j] / sqrt(self.metric[j])
        for _ in range(POWER_STEPS):
            self.watch.poll()
            if of_rows:
                self.multiply_rows()
                for i in range(self.problem.m):
                    self.force[i] *= self.row_weight[i]
                memset(self.gradient, 0, n * sizeof(double))
                self.rows.add_product(1, self.force, self.gradient)
            else:
                self.multiply_hessian()
            square = 0
            for j in range(n):
                self.ahead[j] = self.gradient[j] / self.metric[j] * (self.problem.least[j] < self.problem.most[j])
                square += self.gradient[j] * self.ahead[j]
            size = sqrt(square)
            for j in range(n if size > 0 else 0):
                self.ahead[j] /= size
        return size

    def advance(self, int steps, double pull, double penalty, double length, double momentum):
        """Take the steps, and then update y. Returns the worst violation of a row, in the units of its weight."""
        cdef double* x = doubles_of(self.x)
        cdef double* y = doubles_of(self.y)
        cdef double violation = 0
        cdef int i, _
        with nogil:
            for _ in range(steps):
                self.watch.poll()
                self.look_ahead(x, momentum)
                self.multiply_hessian()
                self.multiply_rows()
                self.find_force(y, penalty)
                self.step(x, pull, length)
            for i in range(self.problem.m):
                violation = max(violation, fabs(self.force[i] - y[i]) / (penalty * sqrt(self.row_weight[i])))
                y[i] = self.force[i]
        return violation

    cdef void look_ahead(self, const double* x, double momentum) noexcept nogil:
        cdef int j
        for j in range(self.problem.n):
            self.ahead[j] = x[j] + momentum * (x[j] - self.previous[j])
            self.previous[j] = x[j]

    cdef int multiply_hessian(self) except -1 nogil:
        memset(self.gradient, 0, self.problem.n * sizeof(double))
        if self.operator is not None:
            return self.operator.apply(self.ahead, self.gradient)
        self.problem.hessian.add_transposed_product(1, self.ahead, self.gradient)
        return 0

    cdef void multiply_rows(self) noexcept nogil:
        memset(self.force, 0, self.problem.m * sizeof(double))
        self.rows.add_transposed_product(1, self.ahead, self.force)

    cdef void find_force(self, const double* y, double penalty) noexcept nogil:
        cdef int i, n = self.problem.n
        cdef double weight, shifted
        for i in range(self.problem.m):
            weight = penalty * self.row_weight[i]
            shifted = self.force[i] + y[i] / weight
            self.force[i] = weight * (shifted - within_bounds(self.problem, n + i, shifted))

    cdef void step(self, double* x, double pull, double length) noexcept nogil:
        cdef double slope, sense = -1 if self.problem.maximize else 1
        cdef int j
        self.rows.add_product(sense, self.force, self.gradient)
        for j in range(self.problem.n):
            slope = sense * (self.gradient[j] + self.problem.cost[j]) / self.metric[j]
            slope += pull * (self.ahead[j] - self.anchor[j])
            x[j] = within_bounds(self.problem, j, self.ahead[j] - length * slope)


cdef inline double within_bounds(Problem problem, int j, double value) noexcept nogil:
    return min(max(value, problem.least[j]), problem.most[j])
