"""The problem in its natural units: those in which all of its data are about 1, whatever units the caller chose.

A method's scaling looks at A alone, so it can be blind to a variable, a row or an objective in very odd units.
The natural ones minimize the squares of the exponents of A, H, c
and the bounds together, as in Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination" (1972).
Most large models have none, since their data differ widely in any units.
"""

cimport cython
from libc.math cimport fabs, ilogb, isfinite, ldexp, lround
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qpsolve.answer cimport Answer
from qpsolve.problem cimport Problem
from sparsela.cg.iteration cimport ConjugateGradients
from sparsela.cg.operators cimport Operator
from sparsela.csc cimport Csc, nonzeros
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

import numpy as np

from qpsolve.result import Status

# All in binary digits.
cdef double TYPICAL_MISFIT = 4, WORST_MISFIT = 20  # of the data from 1, past which the units are not natural
cdef int FURTHEST = 48  # a unit beyond it would magnify what is only rounding error in the caller's data
cdef int FURTHEST_OBJECTIVE = 4 * FURTHEST

cdef int MOST_ITERATIONS = 30
cdef int64_t MOST_WORK = 30_000_000  # terms times iterations


cdef struct Term:
    # A datum, whose exponent in the units u is  exponent + u[plus] + u[also] - u[minus].
    int exponent
    int plus
    int also
    int minus


def rebalanced(Problem problem not None, int nearest=2, Watch watch=None):
    """The `Rebalancing`; or None if there are no natural units, or all are within 2**nearest of the caller's."""
    if problem.operator is not None or type(problem) is not Problem:
        return None  # the objective is not all in the data
    watch = Watch() if watch is None else watch
    watch.poll()
    cdef Fit fit = Fit(problem)
    watch.poll()
    cdef double* exponents = fit.solve(watch)
    watch.poll()
    cdef int k, size = problem.n + problem.m
    cdef double furthest = 0
    for k in range(size):
        furthest = max(furthest, fabs(exponents[k]))
    if furthest > FURTHEST or not nearest < max(furthest, fabs(exponents[size])) <= FURTHEST_OBJECTIVE:
        return None
    return Rebalancing(problem, <double[:size + 1]>exponents) if fit.is_close(exponents) else None


@cython.final
cdef class Fit(Operator):
    """The normal equations for the units' exponents: the variables', the rows', the objective's, and a constant 0."""

    cdef Term* terms
    cdef int64_t count
    cdef Arena memory

    def __cinit__(self, Problem problem not None):
        cdef Csc A = problem.constraints, H = problem.hessian
        cdef int j, n = problem.n, objective = problem.n + problem.m, zero = objective + 1
        cdef int64_t p, most = nonzeros(A) + nonzeros(H) // 2 + 4 * <int64_t>objective
        self.size, self.memory = zero + 1, Arena()
        self.terms = <Term*>self.memory.allocate(most, sizeof(Term))
        for j in range(n):
            self.add(problem.cost[j], j, zero, objective)
            for p in range(A.start[j], A.start[j + 1]):
                self.add(A.value[p], j, zero, n + A.index[p])
            for p in range(H.start[j], H.start[j + 1]):
                if H.index[p] <= j:
                    self.add(H.value[p], j, H.index[p], objective)
        for j in range(objective):
            self.add(problem.least[j], zero, zero, j)
            self.add(problem.most[j], zero, zero, j)

    cdef inline void add(self, double datum, int plus, int also, int minus) noexcept:
        if datum != 0 and isfinite(datum):
            self.terms[self.count] = Term(ilogb(datum), plus, also, minus)
            self.count += 1

    cdef int apply(self, const double* u, double* product) except -1 nogil:
        cdef int64_t k
        memset(product, 0, self.size * sizeof(double))
        for k in range(self.count):
            spread(self.terms[k], change(self.terms[k], u), product)
        product[self.size - 1] = 0
        return 0

    cdef double* solve(self, Watch watch) except NULL:
        cdef double* u = self.memory.doubles(self.size)
        cdef Degrees degrees = Degrees(self)
        cdef ConjugateGradients cg = ConjugateGradients(self.size)
        cdef int64_t k
        watch.poll()
        for k in range(self.count):
            spread(self.terms[k], -self.terms[k].exponent, u)
        u[self.size - 1] = 0
        cg.rtol, cg.max_iterations = 1e-4, min(MOST_ITERATIONS, 2 + MOST_WORK // (self.count + 1))
        with nogil:
            cg.solve(self, degrees, u, u, watch)
        return u

    cdef bint is_close(self, const double* u) noexcept:
        cdef double misfit, worst = 0, squares = 0
        cdef int64_t k
        for k in range(self.count):
            misfit = fabs(self.terms[k].exponent + change(self.terms[k], u))
            worst, squares = max(worst, misfit), squares + misfit * misfit
        return worst <= WORST_MISFIT and squares <= TYPICAL_MISFIT * TYPICAL_MISFIT * self.count


cdef inline double change(Term term, const double* u) noexcept nogil:
    return u[term.plus] + u[term.also] - u[term.minus]


cdef inline void spread(Term term, double weight, double* sums) noexcept nogil:
    sums[term.plus] += weight
    sums[term.also] += weight
    sums[term.minus] -= weight


@cython.final
cdef class Degrees(Operator):
    """The preconditioner, which divides by the number of data that each unit bears on."""

    cdef double* degree
    cdef Arena memory

    def __cinit__(self, Fit fit not None):
        self.size, self.memory = fit.size, Arena()
        self.degree = self.memory.doubles(fit.size)
        cdef double* degree = self.degree
        cdef int64_t k
        for k in range(fit.count):
            degree[fit.terms[k].plus] += 1
            degree[fit.terms[k].also] += 1
            degree[fit.terms[k].minus] += 1

    cdef int apply(self, const double* x, double* y) except -1 nogil:
        cdef int j
        for j in range(self.size):
            y[j] = x[j] / max(self.degree[j], 1)
        return 0


@cython.final
cdef class Rebalancing:
    """The caller's value of a variable, a row or the objective is its unit times that in `problem`, exactly."""

    cdef readonly Problem problem
    cdef readonly object units  # the variables', then the rows'
    cdef readonly double objective_unit

    def __cinit__(self, Problem given not None, const double[::1] exponents):
        cdef int j, n = given.n, size = given.n + given.m
        cdef double[::1] unit = np.empty(size)
        cdef Problem problem = Problem()
        self.problem, self.units, self.objective_unit = problem, unit.base, ldexp(1, lround(exponents[size]))
        problem.m, problem.n, problem.maximize = given.m, n, given.maximize
        problem.offset, problem.cost = given.offset / self.objective_unit, problem.memory.doubles(n)
        problem.least, problem.most = problem.memory.doubles(size), problem.memory.doubles(size)
        for j in range(size):
            unit[j] = ldexp(1, lround(exponents[j]))
            problem.least[j], problem.most[j] = given.least[j] / unit[j], given.most[j] / unit[j]
        cdef Csc A = given.constraints.copy(), H = given.hessian.copy()
        cdef int64_t p
        for j in range(n):
            problem.cost[j] = given.cost[j] * unit[j] / self.objective_unit
            for p in range(A.start[j], A.start[j + 1]):
                A.value[p] *= unit[j] / unit[n + A.index[p]]
            for p in range(H.start[j], H.start[j + 1]):
                H.value[p] *= unit[j] * unit[H.index[p]] / self.objective_unit
        problem.constraints, problem.hessian = A, H

    def start(self, given):
        columns, rows = np.split(self.units, [self.problem.n])
        return given._replace(
            x=None if given.x is None else given.x / columns,
            y=None if given.y is None else given.y * rows / self.objective_unit,
        )

    def undo(self, Answer answer not None, double noise=0):
        """The same claim in the caller's units. Entries up to `noise` become 0 first, since those may magnify them."""
        cdef Answer plain = converted(answer, np.ones_like(self.units), 1)
        cdef int j
        for j in range(plain.n + plain.m):
            if fabs(plain.value[j]) <= noise and self.problem.least[j] <= 0 <= self.problem.most[j]:
                plain.value[j] = 0
            if fabs(plain.multiplier[j]) <= noise:
                plain.multiplier[j] = 0
        if plain.certificate is not None:
            plain.certificate[abs(plain.certificate) <= noise] = 0
        return converted(plain, self.units, self.objective_unit)


cdef Answer converted(Answer answer, object units, double objective_unit):
    cdef Answer made = Answer(answer.m, answer.n)
    cdef const double[::1] unit = units
    cdef int j
    for j in range(answer.n + answer.m):
        made.value[j] = answer.value[j] * unit[j]
        made.multiplier[j] = answer.multiplier[j] * objective_unit / unit[j]
    memcpy(made.state, answer.state, answer.n + answer.m)
    made.status, made.unique = answer.status, answer.unique
    if answer.low_parts is not None:
        made.low_parts = answer.low_parts * np.r_[units[:answer.n], objective_unit / units[answer.n:]]
    made.witness = None if answer.witness is None else converted(answer.witness, units, objective_unit)
    if answer.certificate is not None:
        factors = units[:answer.n] if answer.status is Status.UNBOUNDED else 1 / units[answer.n:]
        made.certificate = answer.certificate * factors
        made.certificate /= abs(made.certificate).max(initial=0) or 1
    return made
