"""The role of a QR factor: its checks, its test of rank, and the way to it from Python."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport isfinite, sqrt

from sparsela.arguments cimport as_index
from sparsela.arrays cimport doubles_of, require_finite, view
from sparsela.dense.simd cimport fill_without_pattern, norm
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

import numpy as np
from numpy.linalg import LinAlgError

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

    def remove_row(self, index):
        cdef Py_ssize_t k = as_index(index, self.rows, "row")
        with nogil:
            self.delete_row(k)

    def solve_each(self, cnp.ndarray B, bint transpose):
        """For a result of `as_right_sides`."""
        cdef Py_ssize_t k, length = self.rows if transpose else self.columns, count = B.shape[1] if B.ndim == 2 else 1
        cdef cnp.ndarray X = np.empty((length, *np.shape(B)[1:]), order="F")
        cdef Py_ssize_t given = B.shape[0]
        cdef const double* b = doubles_of(B)
        cdef double* x = doubles_of(X)
        cdef Watch watch = Watch()
        with nogil:
            for k in range(count):
                watch.poll()
                self.solve(b + k * given, x + k * length, transpose)
        return X


cdef int abstract() except -1 with gil:
    raise NotImplementedError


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
