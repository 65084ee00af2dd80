"""The factor L D L' as compiled code uses it."""

cimport cython
from libc.string cimport memset

from sparsela.ldl.numeric cimport factorize_by_panels, factorize_by_rows
from sparsela.ldl.solves cimport solve_one
from sparsela.ldl.storage cimport Storage
from sparsela.watch cimport Watch


@cython.final
cdef class Ldl(Storage):
    cdef void expect_signs(self, const signed char* signs) noexcept nogil:
        cdef int k
        for k in range(self.size):
            self.sign[k] = signs[self.analysis.order[k]]

    cdef void expect_positive(self) noexcept nogil:
        memset(self.sign, 1, self.size)

    cdef bint factorize(self, const double* values, Watch watch) except -1 nogil:
        self.is_factorized = False
        self.negatives = self.replaced = 0
        if self.analysis.is_supernodal:
            self.is_factorized = factorize_by_panels(self, values, watch)
        else:
            self.is_factorized = factorize_by_rows(self, values, watch)
        return self.is_factorized

    cdef void solve(self, double* x) noexcept nogil:
        solve_one(self, x)
