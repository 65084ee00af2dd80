"""The KKT factor of a problem, in the service of one that has a few rows more or less.

A deleted row stays in the factor, and is never active. New rows B border the matrix K that is factorized, and the
active ones enter by the Schur complement B K⁻¹ B'. Once that has cost as much as a new ordering would, the whole
matrix takes the place of K.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from qpsolve.engines.kkt cimport Kkt, diagonal_for
from qpsolve.engines.kkt_forms cimport kkt_for
from qpsolve.prepare.model cimport Model
from sparsela.csc cimport Csc, column_dot, new_csc, nonzeros
from sparsela.dense.blas cimport gemv, potrf, trsv

from qpsolve.engines.kkt_forms import SparseKkt

cdef int WIDEST = 32  # rows in the border
cdef double MOST_DELETED = 0.1  # of the factor's order
cdef double SOLVES_PER_ORDERING = 40
cdef double SLACK = 1e15  # a diagonal entry of this size belongs to an inactive row
cdef double ROUNDING = 1e-13  # of a diagonal entry of the complement


cdef Kkt bordered(Kkt old, Model model, const int[::1] origin):
    cdef BorderedKkt kkt = BorderedKkt(model, old.watch)
    cdef BorderedKkt before = old if isinstance(old, BorderedKkt) else None
    cdef int j, n = model.n
    kkt.inner, kkt.waste = (old, 0) if before is None else (before.inner, before.waste)
    for j in range(model.size):
        kkt.place[j] = j if j < n else -1 if origin[j - n] < 0 else n + origin[j - n]
        if before is not None and kkt.place[j] >= 0:
            kkt.place[j] = before.place[kkt.place[j]]
        kkt.width += kkt.place[j] < 0
    if kkt.width > WIDEST or kkt.inner.size - (model.size - kkt.width) > WIDEST + MOST_DELETED * kkt.inner.size:
        return None
    kkt.lay_out()
    kkt.balance, kkt.solves_per_factorization = old.balance, old.solves_per_factorization
    kkt.copy_inner_state()
    return kkt


@cython.final
cdef class BorderedKkt(Kkt):
    cdef Kkt inner
    cdef int* place  # of each variable and row in the inner matrix, or -1
    cdef int width
    cdef int* border  # the rows that have no place there
    cdef Csc rows  # those, as columns
    cdef int count  # of the active ones, which are
    cdef int* active  # places in the border
    cdef double* images  # of their normals under K⁻¹
    cdef double* complement  # its Cholesky factor
    cdef double* spread  # a vector of the inner size
    cdef double* multipliers
    cdef double waste  # solves for images, since the inner ordering was made

    def __cinit__(self, Model model, watch):
        self.place, self.count = self.memory.ints(self.size), -1

    cdef int lay_out(self) except -1:
        cdef Csc rows = self.model.A.transpose()
        cdef int j, k = 0
        cdef int64_t p, kept = 0
        self.border, self.active = self.memory.ints(self.width), self.memory.ints(self.width)
        self.rows = new_csc(self.n, self.width, min(nonzeros(rows), <int64_t>self.width * self.n))
        for j in range(self.n, self.size):
            if self.place[j] < 0:
                for p in range(rows.start[j - self.n], rows.start[j - self.n + 1] - 1):  # the slack is last
                    self.rows.index[kept], self.rows.value[kept] = rows.index[p], rows.value[p]
                    kept += 1
                self.border[k], self.rows.start[k + 1] = j, kept
                k += 1
        self.images = self.memory.doubles(<int64_t>self.width * self.inner.size)
        self.complement = self.memory.doubles(self.width * self.width)
        self.spread, self.multipliers = self.memory.doubles(self.inner.size), self.memory.doubles(self.width)
        return 0

    cdef bint factorize(self, const double* stiffness) except -1 nogil:
        if self.is_worn():
            with gil:
                self.absorb_border()
        self.inner.regularization, self.inner.least_regularization = self.regularization, self.least_regularization
        self.count = -1
        return self.inner.factorize(self.spread_out(stiffness)) and self.follow_inner(stiffness)

    cdef bint change(self, const double* stiffness) except -1 nogil:
        if self.is_worn():
            return self.factorize(stiffness)
        return self.inner.change(self.spread_out(stiffness)) and self.follow_inner(stiffness)

    cdef inline bint is_worn(self) noexcept nogil:
        return self.waste > SOLVES_PER_ORDERING + 2 * self.solves_per_factorization

    cdef int absorb_border(self) except -1:
        """A sparse factor stays one, since a manifold needs its accuracy."""
        cdef Kkt whole
        cdef int j
        whole = SparseKkt(self.model, self.watch) if type(self.inner) is SparseKkt else kkt_for(self.model, self.watch)
        whole.balance, whole.factorizations, whole.modifications = self.balance, self.factorizations, self.modifications
        whole.solves_per_factorization = max(whole.solves_per_factorization, self.solves_per_factorization)
        self.spread, whole.is_broken = self.memory.doubles(self.size), True
        self.inner, self.width, self.count, self.waste = whole, 0, -1, 0
        for j in range(self.size):
            self.place[j] = j
        return 0

    cdef void copy_inner_state(self) noexcept nogil:
        self.factorizations, self.modifications = self.inner.factorizations, self.inner.modifications
        self.regularization, self.least_regularization = self.inner.regularization, self.inner.least_regularization
        self.is_modified = self.inner.is_modified

    cdef double* spread_out(self, const double* vector) noexcept nogil:
        """With zeros for the deleted rows."""
        cdef int j
        memset(self.spread, 0, self.inner.size * sizeof(double))
        for j in range(self.size):
            if self.place[j] >= 0:
                self.spread[self.place[j]] = vector[j]
        return self.spread

    cdef bint follow_inner(self, const double* stiffness) except -1 nogil:
        cdef bint is_stale = self.count < 0 or self.factorizations != self.inner.factorizations
        cdef int j
        is_stale |= self.modifications != self.inner.modifications
        for j in range(self.size):
            is_stale |= self.place[j] < 0 and self.diagonal[j] != diagonal_for(self, j, stiffness[j])
            self.diagonal[j] = diagonal_for(self, j, stiffness[j])
        self.copy_inner_state()
        if not is_stale or self.attempt():
            return True
        self.waste = INFINITY  # rounding has swamped the complement
        return self.factorize(stiffness)

    cdef bint attempt(self) except -1 nogil:
        """Form the complement, and factorize it."""
        cdef int i, k, count = 0
        cdef double* image
        cdef double* column
        self.count = -1
        for k in range(self.width):
            if self.diagonal[self.border[k]] > -SLACK:
                self.watch.poll()
                image, column = self.images + <int64_t>count * self.inner.size, self.complement + count * self.width
                memset(image, 0, self.inner.size * sizeof(double))
                self.add_normal(k, 1, image)
                self.inner.solve(image)
                self.active[count] = k
                for i in range(count + 1):
                    column[i] = column_dot(self.rows, self.active[i], image)
                column[count] += ROUNDING * fabs(column[count]) + self.regularization / self.balance
                column[count] -= self.diagonal[self.border[k]]
                count += 1
        self.waste += count
        if potrf(b"U", count, self.complement, max(self.width, 1)) == 0:
            self.count = count
        return self.count >= 0

    cdef void add_normal(self, int k, double weight, double* vector) noexcept nogil:
        cdef int64_t p
        for p in range(self.rows.start[k], self.rows.start[k + 1]):
            vector[self.rows.index[p]] += weight * self.rows.value[p]

    cdef void solve(self, double* u) noexcept nogil:
        cdef double* t = self.spread_out(u)
        cdef double* y = self.multipliers
        cdef int j, k
        for k in range(self.width):
            j = self.border[k]
            if self.diagonal[j] <= -SLACK:
                u[j] /= self.diagonal[j]
                self.add_normal(k, -u[j], t)
        self.inner.solve(t)
        if self.count > 0:
            for k in range(self.count):
                y[k] = column_dot(self.rows, self.active[k], t) - u[self.border[self.active[k]]]
            trsv(b"U", b"T", b"N", self.count, self.complement, self.width, y)
            trsv(b"U", b"N", b"N", self.count, self.complement, self.width, y)
            gemv(b"N", self.inner.size, self.count, -1, self.images, self.inner.size, y, 1, t)
        for k in range(self.count):
            u[self.border[self.active[k]]] = y[k]
        for j in range(self.size):
            if self.place[j] >= 0:
                u[j] = t[self.place[j]]
