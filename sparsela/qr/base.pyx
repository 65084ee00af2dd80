"""The role of a QR factor: its checks, its test of rank, and the way to it from Python."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport isfinite, sqrt

from sparsela.arrays cimport doubles_of, real_array, require_finite, view
from sparsela.dense.simd cimport fill_without_pattern, norm
from sparsela.memory cimport Arena

import numpy as np
from numpy.linalg import LinAlgError
from scipy.sparse import issparse

cnp.import_array()


cdef class Qr:
    def __cinit__(self):
        self.memory = Arena()

    cdef int insert_row(self, Py_ssize_t k, const double* row) except -1 nogil:
        return abstract()

    cdef int delete_row(self, Py_ssize_t k) except -1 nogil:
        return abstract()

    cdef int solve(self, const double* b, double* x, bint transpose) except -1 nogil:
        return abstract()

    cdef void solve_normal_equations(self, double* x) noexcept nogil:
        pass

    cdef double noise(self, double shrinkage) noexcept nogil:
        return DBL_EPSILON * shrinkage * (max(self.rows, self.columns) + 4 * sqrt(1 + self.changes))

    cdef double least_singular_value(self, const double* norms, double* work) noexcept nogil:
        """By inverse iteration: one step where R is clearly far from singular, and otherwise two."""
        cdef int j, n = self.columns
        cdef double growth = 1
        fill_without_pattern(n, work)
        for _ in range(2):
            for j in range(n):
                work[j] = work[j] / growth * norms[j]
            self.solve_normal_equations(work)
            for j in range(n):
                work[j] *= norms[j]
            growth = norm(n, work)
            if not isfinite(growth):
                return 0
            if growth < 1e8:
                break
        return 1 / sqrt(max(growth, 1))

    def remove_row(self, Py_ssize_t k):
        with nogil:
            self.delete_row(k)

    def right_hand_sides(self, b, bint transpose):
        """b as a checked vector or matrix. A sparse vector may be a single row."""
        cdef int needed = self.columns if transpose else self.rows
        if not cnp.PyArray_CheckExact(b) and issparse(b):
            b = b.toarray()[0] if b.shape == (1, needed) and needed != 1 else b.toarray()
        cdef cnp.ndarray B = real_array(b, "b")
        if B.ndim not in (1, 2) or B.shape[0] != needed:
            raise ValueError(f"b has shape {np.shape(B)}, but needs {needed} rows")
        require_finite(B, "b")
        return B

    def solve_each(self, cnp.ndarray B, bint transpose):
        """For a result of `right_hand_sides`."""
        cdef Py_ssize_t k, length = self.rows if transpose else self.columns, count = B.shape[1] if B.ndim == 2 else 1
        cdef cnp.ndarray X = np.empty((length, *np.shape(B)[1:]), order="F")
        B = np.asfortranarray(B)
        cdef Py_ssize_t given = B.shape[0]
        cdef const double* b = doubles_of(B)
        cdef double* x = doubles_of(X)
        with nogil:
            for k in range(count):
                self.solve(b + k * given, x + k * length, transpose)
        return X


cdef int abstract() except -1 with gil:
    raise NotImplementedError


cdef int require_index(Py_ssize_t k, Py_ssize_t count, const char* what) except -1 nogil:
    if not 0 <= k < count:
        with gil:
            raise IndexError(f"{what.decode()} {k} is out of range: it must be at least 0 and less than {count}")
    return 0


cdef double checked_norm(int n, const double* x, const char* name) except -1 nogil:
    cdef double size = norm(n, x)
    if not isfinite(size):
        with gil:
            require_finite(view(x, n, cnp.NPY_DOUBLE, ()), name.decode())
    return size


cdef int require_in_range(double size) except -1 nogil:
    if not size <= MAX_NORM:
        with gil:
            raise LinAlgError(f"the factor would overflow: a norm could reach {size:.3g}, and {MAX_NORM} is the limit")
    return 0
