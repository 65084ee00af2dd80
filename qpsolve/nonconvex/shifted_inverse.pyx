"""The proof of `definiteness` for many extra diagonals, from one factorization.

K is that proof's matrix with a small extra diagonal. Let another diagonal fall short of it by D, on a few variables S.
Then K - D is definite if D⁻¹ - (K⁻¹)_SS is, since both are Schur complements of one matrix. From one re-solve to the
next, S changes little, so few new columns of K⁻¹ are needed.
"""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy

from qpsolve.nonconvex.definiteness cimport ScaledProblem
from sparsela.arrays cimport doubles_of, zeros
from sparsela.csc cimport column_length
from sparsela.dense.blas cimport potrf
from sparsela.memory cimport Arena

import numpy as np

cdef int MOST_SHORT = 2000  # variables in S, whose matrix is dense


@cython.final
cdef class ShiftedInverse:
    def __cinit__(self, ScaledProblem scaled not None):
        cdef int n = scaled.problem.n
        self.scaled, self.memory = scaled, Arena()
        self.held = self.memory.flags(n + scaled.problem.m)
        self.free, self.diagonal = self.memory.ints(n), self.memory.doubles(n)

    cdef int factorize(self, const char* held, double penalty, double level) except -1:
        """Once. In the scaled variables, the extra diagonal is `level` on each variable of H."""
        cdef ScaledProblem scaled = self.scaled
        cdef int j
        memcpy(self.held, held, scaled.problem.n + scaled.problem.m)
        for j in range(scaled.problem.n):
            self.diagonal[j] = level / scaled.units[j] ** 2 if column_length(scaled.problem.hessian, j) > 0 else 0
            self.free[self.size] = j
            self.size += not held[j]
        self.solve, self.columns = scaled.factorize(held, penalty, self.diagonal), [None] * self.size
        return 0

    cdef bint is_for(self, const char* held) noexcept:
        return memcmp(self.held, held, self.scaled.problem.n + self.scaled.problem.m) == 0

    cdef bint proves(self, const double* extra_diagonal) except -1:
        cdef Arena scratch = Arena()
        cdef int* short_places = scratch.ints(self.size)
        cdef int i, j, k, count = 0
        for k in range(self.size):
            short_places[count] = k
            count += extra_diagonal[self.free[k]] < self.diagonal[self.free[k]]
        if self.solve is None or count > MOST_SHORT:
            return False
        cdef double* complement = scratch.doubles(<int64_t>count * count)
        cdef const double* column
        for k in range(count):
            column, j = inverse_column(self, short_places[k]), self.free[short_places[k]]
            for i in range(k, count):
                complement[i + k * count] = -column[short_places[i]]
            complement[k + k * count] += 1 / ((self.diagonal[j] - extra_diagonal[j]) * self.scaled.units[j] ** 2)
        return count == 0 or potrf(b"L", count, complement, count) == 0


cdef const double* inverse_column(ShiftedInverse self, int k) except NULL:
    if self.columns[k] is None:
        self.scaled.examiner.poll()
        unit_vector = zeros(self.size)
        unit_vector[k] = 1
        self.columns[k] = np.ascontiguousarray(self.solve(unit_vector))
    return doubles_of(self.columns[k])
