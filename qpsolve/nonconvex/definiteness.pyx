"""The proof that H is semidefinite on a face: a Cholesky factorization of H + SHIFT I + ρA'A over its free variables.

A is the face's rows. If that matrix is definite for any ρ, so is H + SHIFT I on their null space. All is done on the
caller's data, in units in which no entry of H exceeds 1 and each row has length 1. Variables are numbered before rows.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from qpsolve.prepare.convexity cimport COARSELY_ROUNDED, NEARLY_CONVEX
from qpsolve.prepare.equilibration cimport diagonal_entry
from qpsolve.problem cimport Problem
from sparsela.arrays cimport doubles_of, real_vector, view
from sparsela.csc cimport Csc, column_length, new_csc
from sparsela.dense.simd cimport largest
from sparsela.memory cimport Arena

import numpy as np

SHIFT = 1e-9
LONG_ROW = 2000  # entries; such a row would fill the factor, and is left out of the proof
# Of H, relative to the largest: a smaller one is scaled as if it were this. Such limits hold only in natural units, to
# which an indefinite problem has been brought, but a rounded one has not.
cdef double SMALLEST_COLUMN = 1e-14
cdef double PENALTY_ROUNDING = 2e-15  # of the diagonal of ρA'A: taken off it, so that rounding cannot fake a proof
cdef int64_t WORK_BETWEEN_POLLS = 2_000_000  # entries


@cython.final
cdef class ScaledProblem:
    def __cinit__(self, Problem problem not None, examiner, const double[::1] sizes=None):
        """`sizes` stands in for the largest entries of an operator's columns."""
        self.problem, self.examiner, self.rows = problem, examiner, problem.constraints.transpose()
        self.memory = Arena()
        self.units, self.row_factors = self.memory.doubles(problem.n), self.memory.doubles(problem.m)
        choose_units(self, column_sizes(problem.hessian, self.memory) if sizes is None else &sizes[0])
        find_row_factors(self, 1)

    @property
    def unit(self):
        return view(self.units, self.problem.n, cnp.NPY_DOUBLE, self)

    @property
    def row_factor(self):
        return view(self.row_factors, self.problem.m, cnp.NPY_DOUBLE, self)

    def inverse_if_definite(self, held, double penalty):
        cdef const unsigned char[::1] flags = held.view(np.uint8)
        return self.factorize(<const char*>&flags[0], penalty, NULL)

    def multiplier_terms(self, x, y, product=None):
        """`product` stands in for the terms of Hx, which an operator does not show."""
        cdef int n = self.problem.n, m = self.problem.m
        x, y, terms = real_vector(x, n, "x"), real_vector(y, m, "y"), np.zeros(n + m)
        if product is not None:
            terms[:n] = abs(product)
        self.sum_terms(doubles_of(x), doubles_of(y), doubles_of(terms))
        return terms

    cdef object factorize(self, const char* held, double penalty, const double* extra_diagonal):
        cdef Assembly assembly = Assembly(self)
        assembly.choose_face(held, penalty, extra_diagonal)
        return self.examiner.inverse_if_definite(assembly.upper_triangle())

    cdef void sum_terms(self, const double* x, const double* y, double* terms) noexcept:
        cdef Problem problem = self.problem
        cdef int i, j, n = problem.n
        cdef int64_t p
        cdef double squares
        for j in range(n):
            terms[j] += fabs(problem.cost[j]) + absolute_dot(problem.hessian, j, x)
            terms[j] += absolute_dot(problem.constraints, j, y)
        for i in range(problem.m):
            squares = 0
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                squares += self.rows.value[p] * self.rows.value[p]
            terms[n + i] = absolute_dot(self.rows, i, terms) / (squares if squares > 0 else 1)


cdef inline double absolute_dot(Csc A, int j, const double* x) noexcept:
    cdef int64_t p
    cdef double total = 0
    for p in range(A.start[j], A.start[j + 1]):
        total += fabs(A.value[p] * x[A.index[p]])
    return total


cdef const double* column_sizes(Csc H, Arena memory) except NULL:
    """No entry of H exceeds the root of its row's size times its column's.

    The size is the diagonal entry wherever that suffices, as it does near a semidefinite H. The shift is then a
    relative change in that entry, whatever the units.
    """
    cdef double* size = memory.doubles(H.columns)
    cdef double* inverse = memory.doubles(H.columns)  # of the diagonal
    cdef double entry, most
    cdef int j
    cdef int64_t p
    for j in range(H.columns):
        inverse[j] = 1 / max(diagonal_entry(H, j), DBL_MIN)
    for j in range(H.columns):
        most = 0
        for p in range(H.start[j], H.start[j + 1]):
            entry = fabs(H.value[p])
            most = max(most, min(entry, entry * inverse[H.index[p]] * entry))
        size[j] = most
    return size


cdef void choose_units(ScaledProblem self, const double* size) noexcept:
    """A variable outside H gets the unit at which it moves no row faster than those inside H do."""
    cdef Csc A = self.problem.constraints
    cdef double* unit = self.units
    cdef double speed, most = largest(A.columns, size)
    cdef bint is_rounded = self.problem.convexity in (NEARLY_CONVEX, COARSELY_ROUNDED)
    cdef double least = 0 if is_rounded else SMALLEST_COLUMN * most
    cdef int j
    cdef int64_t p
    for j in range(A.columns):
        unit[j] = 1 / sqrt(max(size[j], least)) if size[j] > 0 else 0 if most > 0 else 1
    cdef double widest = INFINITY if is_rounded else largest(A.columns, unit)
    find_row_factors(self, 0)
    for j in range(A.columns):
        if unit[j] == 0:
            speed = 0
            for p in range(A.start[j], A.start[j + 1]):
                speed = max(speed, fabs(A.value[p]) * self.row_factors[A.index[p]])
            unit[j] = min(max(1 / speed if speed > 0 else 0, 1 / sqrt(most)), widest)


cdef void find_row_factors(ScaledProblem self, double if_empty) noexcept:
    cdef Csc rows = self.rows
    cdef int i
    cdef int64_t p
    cdef double squares
    for i in range(rows.columns):
        squares = 0
        for p in range(rows.start[i], rows.start[i + 1]):
            squares += (rows.value[p] * self.units[rows.index[p]]) ** 2
        self.row_factors[i] = 1 / sqrt(squares) if squares > 0 else if_empty


@cython.final
cdef class Assembly:
    """Of the matrix, a column at a time, as in Gustavson's product of sparse matrices."""

    cdef Csc H
    cdef Csc A
    cdef Csc rows
    cdef ScaledProblem scaled
    cdef double sense
    cdef double shift
    cdef const double* unit
    cdef const double* extra_diagonal  # or NULL
    cdef int size
    cdef int* place  # of each variable among the free ones, or -1
    cdef double* weight  # of each row's square; 0 if it takes no part
    cdef int64_t work  # since the last poll
    cdef Arena memory

    # The column in hand.
    cdef int count
    cdef int* pattern
    cdef char* is_listed
    cdef double* entry

    def __cinit__(self, ScaledProblem scaled not None):
        cdef Problem problem = scaled.problem
        cdef int n = problem.n
        self.H, self.A, self.rows, self.scaled = problem.hessian, problem.constraints, scaled.rows, scaled
        self.sense, self.shift, self.unit, self.memory = -1 if problem.maximize else 1, SHIFT, scaled.units, Arena()
        self.place, self.weight = self.memory.ints(n), self.memory.doubles(problem.m)
        self.pattern, self.is_listed, self.entry = self.memory.ints(n), self.memory.flags(n), self.memory.doubles(n)

    cdef int choose_face(self, const char* held, double penalty, const double* extra_diagonal) except -1:
        cdef int i, j, length, n = self.H.columns, longest = LONG_ROW
        cdef int64_t p
        self.extra_diagonal = extra_diagonal
        for j in range(n):
            self.place[j] = -1 if held[j] else self.size
            self.size += not held[j]
        for i in range(self.rows.columns):
            length = 0
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                length += not held[self.rows.index[p]]
            if held[n + i] and length <= longest:
                self.weight[i] = penalty * self.scaled.row_factors[i] ** 2
        return 0

    cdef Csc upper_triangle(self):
        cdef int j, k
        cdef int64_t count = 0
        for j in range(self.H.columns):
            self.form_column(j)
            count += self.count
        cdef Csc upper = new_csc(self.size, self.size, count)
        count = 0
        for j in range(self.H.columns):
            self.form_column(j)
            for k in range(self.count):
                upper.index[count], upper.value[count] = self.place[self.pattern[k]], self.entry[self.pattern[k]]
                count += 1
            if self.place[j] >= 0:
                upper.start[self.place[j] + 1] = count
        return upper

    cdef int form_column(self, int j) except -1:
        """Down to the diagonal. That of a held variable is empty."""
        cdef int k
        cdef int64_t p
        cdef double weight, squares = 0, unit = self.unit[j]
        for k in range(self.count):
            self.is_listed[self.pattern[k]], self.entry[self.pattern[k]] = False, 0
        self.count = 0
        if self.place[j] < 0:
            return 0
        self.add(self.H, j, j, self.sense * unit)
        for p in range(self.A.start[j], self.A.start[j + 1]):
            weight = self.weight[self.A.index[p]] * self.A.value[p] * unit
            if weight != 0:
                self.add(self.rows, self.A.index[p], j, weight)
                squares += weight * self.A.value[p] * unit
        self.enlist(j)
        self.entry[j] += self.shift - PENALTY_ROUNDING * squares
        if self.extra_diagonal != NULL:
            self.entry[j] += self.extra_diagonal[j] * unit * unit
        if self.work >= WORK_BETWEEN_POLLS:
            self.work = 0
            self.scaled.examiner.poll()
        return 0

    cdef inline void add(self, Csc matrix, int column, int last, double factor) noexcept:
        """A multiple of that column of the matrix, on the free variables up to `last`."""
        cdef int i
        cdef int64_t p
        self.work += column_length(matrix, column)
        for p in range(matrix.start[column], matrix.start[column + 1]):
            i = matrix.index[p]
            if i > last:
                break
            if self.place[i] >= 0:
                self.enlist(i)
                self.entry[i] += factor * matrix.value[p] * self.unit[i]

    cdef inline void enlist(self, int i) noexcept:
        if not self.is_listed[i]:
            self.is_listed[i], self.pattern[self.count] = True, i
            self.count += 1
