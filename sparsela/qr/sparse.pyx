"""The sparse QR factor: an R without its Q, and least squares by corrected seminormal equations.

R is held as the LDL' factor of R'R, whose update of rank one is a sweep of Givens rotations without square roots.
An update is then as stable as the factorization. A downdate is only as accurate as the normal equations, so R is
computed anew from the rows wherever that is not enough.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, ilogb, ldexp, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from sparsela.arguments cimport as_column, as_index, require_index
from sparsela.arrays cimport doubles_of, real_vector, view, zeros
from sparsela.csc cimport Csc, as_csc, new_csc, nonzeros
from sparsela.dense.panel cimport Panel
from sparsela.dense.simd cimport axpby, axpy, dot, hypotenuse, norm, scale_vector
from sparsela.ldl.kernel cimport Ldl, entries_of
from sparsela.ldl.modify cimport Entries
from sparsela.ldl.storage cimport Column
from sparsela.qr.base cimport MAX_SHRINKAGE, Qr, checked_norm, norm_without, require_in_range
from sparsela.qr.fronts cimport triangularize
from sparsela.qr.rows cimport KeptRows

import numpy as np

from sparsela.errors import SingularMatrixError

cnp.import_array()

cdef enum:  # the work vectors
    GIVEN
    RESIDUAL
    CORRECTION
    PRODUCT
    WORK_VECTORS

cdef double WEAR_LIMIT = 1e6  # a pivot may lose this factor of its accuracy before there is a factorization
cdef double LEAST_CONTRACTION = 256  # of the error in a step of refinement, for a downdated factor to be used


@cython.final
cdef class SparseQr(Qr):
    """Made from a matrix, or from a `snapshot`."""

    def __init__(self, A, order=None):
        cdef Csc rows = as_csc(A, "A").transpose()
        cdef int i
        self.columns, self.A, self.work = rows.rows, KeptRows(rows.rows), Panel()
        self.scale = self.memory.doubles(3 * <int64_t>self.columns)
        self.norms = self.scale + self.columns
        self.peaks = self.norms + self.columns
        self.listed = self.memory.ints(self.columns)
        self.work.reserve(WORK_VECTORS, max(rows.columns, self.columns))
        self.A.reserve(rows.columns, nonzeros(rows))
        for i in range(rows.columns):
            self.insert_entries(i, entries_of(rows, i))
        if order is None:
            refactorize(self, NULL)
        else:
            order = np.ascontiguousarray(order, np.intc)
            if not np.array_equal(np.sort(order), np.arange(self.columns)):
                raise ValueError("the saved order is not a permutation")
            refactorize(self, <int*>cnp.PyArray_DATA(order))

    cdef int insert_row(self, Py_ssize_t k, const double* row) except -1 nogil:
        cdef int j, count = 0
        checked_norm(self.columns, row, b"a")
        self.work.reserve(WORK_VECTORS, self.rows + 1)
        for j in range(self.columns):
            if row[j] != 0:
                self.listed[count], self.work.vector[GIVEN][count] = j, row[j]
                count += 1
        return self.insert_entries(k, Entries(count, self.listed, self.work.vector[GIVEN]))

    cdef int insert_entries(self, Py_ssize_t k, Entries row) except -1 nogil:
        cdef int j, t
        require_index(k, self.rows + 1, b"row")
        for t in range(row.count):
            require_in_range(self.norms[row.index[t]] + abs(row.value[t]))
        self.A.reserve(1, row.count)
        self.work.reserve(WORK_VECTORS, self.rows + 1)
        if self.factor is not None:
            if self.rank == DEFICIENT or not (modify(self, 1, row) and is_compact(self.factor)):
                forget_factor(self)
        self.A.insert(k, row)
        for t in range(row.count):
            j = row.index[t]
            self.norms[j] = hypotenuse(self.norms[j], row.value[t])
            self.peaks[j] = max(self.peaks[j], self.norms[j])
        self.rows, self.changes, self.rank = self.rows + 1, self.changes + 1, UNKNOWN
        return 0

    cdef int delete_row(self, Py_ssize_t k) except -1 nogil:
        require_index(k, self.rows, b"row")
        if self.factor is None:
            find_rank(self)
        if self.rank == DEFICIENT:
            forget_factor(self)
        elif not downdate(self, self.A.row[k]):
            return delete_and_refactorize(self, k)
        self.A.delete(k)
        self.rows -= 1
        return 0

    cdef int solve(self, const double* b, double* x, bint transpose) except -1 nogil:
        cdef int j, m = self.rows, n = self.columns
        checked_norm(n if transpose else m, b, b"b")
        if find_rank(self) == DEFICIENT:
            refuse_to_solve(self)
        cdef double* given = self.work.vector[GIVEN]
        memcpy(given, b, (n if transpose else m) * sizeof(double))
        for j in range(n if transpose else 0):
            given[j] *= self.scale[j]
        cdef double size = max(norm(n if transpose else m, given), DBL_MIN)
        scale_vector(n if transpose else m, 1 / size, given, given)
        solve_and_correct(self, given, x, transpose)
        scale_vector(m if transpose else n, size, x, x)
        for j in range(0 if transpose else n):
            x[j] *= self.scale[j]
        return 0

    cdef void solve_normal_equations(self, double* x) noexcept nogil:
        cdef int j
        for j in range(self.columns):
            x[j] *= self.scale[j]
        self.factor.solve(x)
        for j in range(self.columns):
            x[j] *= self.scale[j]

    def add_row(self, index, a):
        cdef Py_ssize_t k = as_index(index, self.rows + 1, "row")
        cdef Csc column = as_column(a, self.columns, "a")
        with nogil:
            self.insert_entries(k, entries_of(column, 0))

    def multiply(self, x, bint transpose):
        x = real_vector(x, self.rows if transpose else self.columns, "x")
        cdef cnp.ndarray product = zeros(self.columns if transpose else self.rows)
        if transpose:
            self.A.multiply_transposed(NULL, doubles_of(x), doubles_of(product))
        else:
            self.A.multiply(NULL, doubles_of(x), doubles_of(product))
        return product

    def triangular(self):
        settle(self)
        return transposed_triangle(self).transpose().to_scipy().copy()

    def ordering(self):
        settle(self)
        return view(self.factor.analysis.order, self.columns, cnp.NPY_INT, self.factor).copy()

    def snapshot(self):
        return self.A.transposed(-1).to_scipy().T.copy(), self.ordering()


cdef bint modify(SparseQr self, double weight, Entries row) except -1 nogil:
    cdef int t
    cdef double* value = self.work.vector[PRODUCT]
    for t in range(row.count):
        value[t] = row.value[t] * self.scale[row.index[t]]
    return self.factor.update(weight, Entries(row.count, row.index, value))


cdef bint is_compact(Ldl factor) noexcept nogil:
    """Once the pattern has doubled, a new ordering is due."""
    return factor.grown <= factor.analysis.nonzeros + factor.size


cdef bint downdate(SparseQr self, Entries row) except -1 nogil:
    """False, with nothing changed, if too much would cancel."""
    cdef int j, t
    for t in range(row.count):
        j = row.index[t]
        if self.peaks[j] > MAX_SHRINKAGE * norm_without(self.norms[j], row.value[t]):
            return False
    if self.rows == self.columns or not modify(self, -1, row):
        return False
    for t in range(row.count):
        self.norms[row.index[t]] = norm_without(self.norms[row.index[t]], row.value[t])
    self.changes, self.is_downdated, self.rank = self.changes + 1, True, UNKNOWN
    return True


cdef int delete_and_refactorize(SparseQr self, int k) except -1 with gil:
    cdef SparseQr other = SparseQr(self.A.transposed(k).transpose())
    if other.rank == DEFICIENT and find_rank(self) == FULL:
        raise SingularMatrixError(f"without row {k} the columns of A would be dependent")
    self.A.delete(k)
    memcpy(self.scale, other.scale, 3 * <size_t>self.columns * sizeof(double))  # with the norms and the peaks
    self.rows, self.factor, self.rank, self.changes, self.is_downdated = other.rows, other.factor, other.rank, 0, False
    return 0


cdef int forget_factor(SparseQr self) except -1 with gil:
    self.factor = None
    return 0


cdef int refactorize(SparseQr self, const int* order) except -1 with gil:
    cdef Csc rows = self.A.transposed(-1)
    cdef int j
    cdef int64_t p
    self.factor = None
    memset(self.norms, 0, self.columns * sizeof(double))
    for p in range(nonzeros(rows)):
        self.norms[rows.index[p]] = hypotenuse(self.norms[rows.index[p]], rows.value[p])
    for j in range(self.columns):
        self.peaks[j], self.scale[j] = self.norms[j], ldexp(1, -ilogb(max(self.norms[j], DBL_MIN)))
    for p in range(nonzeros(rows)):
        rows.value[p] *= self.scale[rows.index[p]]
    self.factor = triangularize(rows, order)
    self.factor.wear_limit = WEAR_LIMIT
    self.changes, self.is_downdated = 0, False
    self.rank = FULL if self.factor.is_factorized and is_accurate(self) else DEFICIENT
    return 0


cdef bint is_accurate(SparseQr self) noexcept nogil:
    """Whether R stands clear of its own rounding errors."""
    cdef int j
    cdef double shrinkage = 1, least = self.least_singular_value(self.norms, self.work.vector[PRODUCT])
    for j in range(self.columns):
        shrinkage = max(shrinkage, self.peaks[j] / self.norms[j])
    if self.is_downdated and (least / shrinkage) ** 2 < LEAST_CONTRACTION * DBL_EPSILON * sqrt(self.changes):
        return False
    return least > self.noise(shrinkage)


cdef int find_rank(SparseQr self) except -1 nogil:
    """Returns a Rank, FULL or DEFICIENT. Only a new factorization can find the latter."""
    if self.rows < self.columns:
        self.rank = DEFICIENT
    elif self.rank == UNKNOWN and self.factor is not None and is_accurate(self):
        self.rank = FULL
    elif self.rank == UNKNOWN or self.rank == FULL and self.factor is None:
        refactorize(self, NULL)
    return self.rank


cdef int settle(SparseQr self) except -1:
    """Before R or its ordering is read, so that neither changes again until the matrix does."""
    with nogil:
        find_rank(self)
    return refactorize(self, NULL) if self.factor is None else 0


cdef int refuse_to_solve(SparseQr self) except -1 with gil:
    if self.rows < self.columns:
        raise SingularMatrixError(
            f"A has {self.rows} rows and {self.columns} columns, but a sparse QR solves only with independent columns: "
            "for the solution of least norm, factorize A.T and solve with transpose=True"
        )
    raise SingularMatrixError("the columns of A are dependent to working precision, which only a dense QR can solve")


cdef void solve_and_correct(SparseQr self, const double* b, double* x, bint transpose) noexcept nogil:
    """With B, by the seminormal equations and Björck's correction (1987), repeated while it pays.

    A step is measured in the norm of B'B, in which the steps fall steadily.
    """
    cdef int m = self.rows, n = self.columns
    cdef double* residual = self.work.vector[RESIDUAL]  # of the normal equations
    cdef double* correction = self.work.vector[CORRECTION]
    cdef double* product = self.work.vector[PRODUCT]
    cdef double size, first = 0, previous = INFINITY
    memset(x, 0, (m if transpose else n) * sizeof(double))
    while True:
        if transpose:
            self.A.multiply_transposed(self.scale, x, residual)
            axpby(n, 1, b, -1, residual)
        else:
            self.A.multiply(self.scale, x, product)
            axpby(m, 1, b, -1, product)
            self.A.multiply_transposed(self.scale, product, residual)
        memcpy(correction, residual, n * sizeof(double))
        self.factor.solve(correction)
        size = sqrt(abs(dot(n, residual, correction)))
        if transpose:
            self.A.multiply(self.scale, correction, product)
        axpy(m if transpose else n, 1, product if transpose else correction, x)
        if previous == INFINITY:
            first = size
        elif size * size <= DBL_EPSILON * first * previous:  # the next step would be lost in rounding
            return
        if not size < previous / 2:
            return
        previous = size


cdef Csc transposed_triangle(SparseQr self):
    cdef Ldl factor = self.factor
    cdef Column column
    cdef int j, t
    cdef int64_t p = self.columns
    cdef const int* order = factor.analysis.order
    for j in range(self.columns):
        p += factor.column[j].length
    cdef Csc L = new_csc(self.columns, self.columns, p + 1)
    cdef double diagonal
    p = 0
    for j in range(self.columns):
        column, diagonal = factor.column[j], sqrt(factor.pivot[j])
        for t in range(-1, column.length):
            L.index[p] = column.index[t] if t >= 0 else j
            L.value[p] = diagonal * (column.value[t] if t >= 0 else 1) / self.scale[order[L.index[p]]]
            p += L.value[p] != 0
        L.start[j + 1] = p
    return L
