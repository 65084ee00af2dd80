"""Whether a matrix is as symmetric as rounding allows."""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from sparsela.arrays cimport doubles_of
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena

import numpy as np
from scipy.sparse import tril, triu

cnp.import_array()

# What rounding explains, relative to an entry and to the diagonals of its row and column.
DOUBLE_ASYMMETRY = 1e-9
SINGLE_ASYMMETRY = 1e-5
# An entry that cancelled to nothing may keep the rounding of far larger terms. So no diagonal entry counts as less
# than this part of the largest entry.
cdef double LEAST_DIAGONAL = 1e-5

cdef enum:
    STRIP = 8  # the columns that are compared with their rows together, so that both are read by whole cache lines


def require_symmetric(A, double allowed, str name):
    """For a square `Csc` or a finite, square result of `real_array`. Returns whether the symmetry is exact."""
    cdef Comparison comparison = Comparison(A, allowed, name)
    if isinstance(A, Csc):
        compare_sparse(A, comparison)
    else:
        compare_dense(doubles_of(A), len(A), comparison)
    return comparison.root is None


@cython.final
cdef class Comparison:
    cdef object matrix
    cdef double allowed
    cdef str name
    cdef cnp.ndarray root  # of the diagonal's sizes, or None until two entries have differed

    def __cinit__(self, matrix, double allowed, str name):
        self.matrix, self.allowed, self.name = matrix, allowed, name

    cdef int excuse(self, int i, int j, double a, double b) except -1:
        """Of the entries at (i, j) and (j, i), which differ."""
        if self.root is None:
            A = self.matrix = self.matrix.to_scipy() if isinstance(self.matrix, Csc) else self.matrix
            self.root = np.sqrt(np.maximum(abs(A.diagonal()), LEAST_DIAGONAL * max(A.max(), -A.min())))
        cdef const double* root = doubles_of(self.root)
        if fabs(a / 2 - b / 2) > self.allowed * max(fabs(a / 2 + b / 2), root[i] * root[j]):
            self.refuse(min(i, j), max(i, j))
        return 0

    cdef int refuse(self, int i, int j) except -1:
        A, name = self.matrix, self.name
        is_triangle = 0 in (tril(A, -1).count_nonzero(), triu(A, 1).count_nonzero())
        hint = ". One triangle is empty, but both are needed" if is_triangle else ""
        raise ValueError(
            f"{name} is not symmetric: {name}[{i}, {j}] is {A[i, j]} and {name}[{j}, {i}] is {A[j, i]}{hint}"
        )


cdef int compare_sparse(Csc A, Comparison comparison) except -1:
    cdef Arena memory = Arena()
    cdef int64_t* passed = memory.offsets(A.columns)  # how many entries of each column lie above row j
    cdef int i, j
    cdef int64_t p, q
    cdef double mirror
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            i = A.index[p]
            q = A.start[i] + passed[i]
            while q < A.start[i + 1] and A.index[q] < j:
                q += 1
            passed[i] = q - A.start[i]
            mirror = A.value[q] if q < A.start[i + 1] and A.index[q] == j else 0
            if A.value[p] != mirror:
                comparison.excuse(i, j, A.value[p], mirror)
    return 0


cdef bint is_exactly_symmetric(const double* A, int64_t n) except -1:
    return compare_dense(A, n, None)


cdef inline bint compare_dense(const double* A, int64_t n, Comparison comparison) except -1:
    """Whether every difference is excused. Without a comparison, none is."""
    cdef int64_t i, j, strip, left, right
    for strip in range(n // STRIP + 1):
        left = strip * STRIP
        for i in range(left + 1, n):
            right = min(left + STRIP, i)
            if is_mirrored(A, n, i, left, STRIP) if right == left + STRIP else is_mirrored(A, n, i, left, i - left):
                continue
            if comparison is None:
                return False
            for j in range(left, right):
                if A[i + j * n] != A[j + i * n]:
                    comparison.excuse(i, j, A[i + j * n], A[j + i * n])
    return True


cdef inline bint is_mirrored(const double* A, int64_t n, int64_t i, int64_t left, int64_t width) noexcept:
    """Whether a piece of row i has the bits of that of column i. A constant width gets the loop unrolled."""
    cdef uint64_t differences = 0, a, b
    cdef int64_t j
    for j in range(width):
        memcpy(&a, A + i + (left + j) * n, sizeof(double))
        memcpy(&b, A + left + j + i * n, sizeof(double))
        differences |= a ^ b
    return differences == 0
