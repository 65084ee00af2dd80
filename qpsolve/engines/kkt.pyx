"""The kkt engine: the factorization of a regularized KKT matrix, under one ordering for every working set.

Each variable and each row's slack is tied to its place by a spring. A stiffness θ puts θ on a variable's diagonal and
-1/θ on a row's. The barrier's stiffness is a multiplier over a distance; a working set is the limit in which θ is
infinite on its members and 0 elsewhere. So a constraint enters or leaves by a change to one diagonal entry. With the
regularization the matrix is quasi-definite, and has an LDL' factorization in any order (Vanderbei, 1995).
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from qpsolve.prepare.model cimport Model
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef double SOLVES_PER_MODIFICATION = 2
cdef int FEW = 2  # changes, which are always made by modification
cdef double MOST_REGULARIZATION = 1e-4


cdef class Kkt:
    def __cinit__(self, Model model not None, Watch watch, Kkt predecessor=None):
        self.model, self.watch, self.n, self.size = model, watch, model.n, model.size
        self.memory = Arena()
        self.diagonal, self.balance = self.memory.doubles(self.size), 1

    cdef bint factorize(self, const double* stiffness) except -1 nogil:
        """A pivot of the wrong sign shows that rounding has swamped the regularization. False if more does not help."""
        cdef int j
        for j in range(self.size):
            self.diagonal[j] = diagonal_for(self, j, stiffness[j])
        self.is_modified, self.is_broken = False, True
        while True:
            self.regularization = max(self.regularization, self.least_regularization)
            self.factorizations += 1
            if self.attempt():
                self.is_broken = False
                return True
            if self.regularization >= MOST_REGULARIZATION:
                return False
            self.least_regularization = 20 * self.regularization

    cdef bint change(self, const double* stiffness) except -1 nogil:
        """Like `factorize`, under the same regularization, but by modifying the factor if few springs differ."""
        cdef int j, count = 0
        cdef double entry, effort = 0
        for j in range(self.size):
            entry = diagonal_for(self, j, stiffness[j])
            if entry != self.diagonal[j]:
                count, effort = count + 1, effort + self.effort(j, fabs(entry) > fabs(self.diagonal[j]))
        if self.is_broken or (effort > 1 and count > max(FEW, self.solves_per_factorization / SOLVES_PER_MODIFICATION)):
            return self.factorize(stiffness)
        for j in range(self.size if count > 0 else 0):
            if self.diagonal[j] != diagonal_for(self, j, stiffness[j]):
                self.watch.poll()
                self.diagonal[j], self.is_modified = diagonal_for(self, j, stiffness[j]), True
                if not self.modify(j):
                    return self.factorize(stiffness)
                self.modifications += 1
        return True

    cdef bint modify(self, int j) except -1 nogil:
        """Follow a change of one entry of `diagonal`. False if this form cannot, or not accurately."""
        return False

    cdef double effort(self, int j, bint stiffens) noexcept nogil:
        """The work of `modify`, over that of a factorization, if the entry grows in size and if it shrinks."""
        return INFINITY

    cdef bint attempt(self) except -1 nogil:
        raise NotImplementedError

    cdef void solve(self, double* u) noexcept nogil:
        self.factor.solve(u)

    cdef int multiply(self, const double* u, double* product) except -1 nogil:
        """product = Ku, in one pass over A."""
        cdef const int64_t* start = self.model.A.start
        cdef const int* index = self.model.A.index
        cdef const double* value = self.model.A.value
        cdef const double* y = u + self.n
        cdef double* activity = product + self.n
        cdef int j
        cdef int64_t p
        cdef double x, total
        memset(activity, 0, (self.size - self.n) * sizeof(double))
        for j in range(self.n):
            x, total = u[j], 0
            for p in range(start[j], start[j + 1]):
                total += value[p] * y[index[p]]
                activity[index[p]] += value[p] * x
            product[j] = total
        return self.model.H.add_product(u, product)
