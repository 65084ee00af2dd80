"""The matrix that a public factor stands for, kept current so that it can refine solves and be factorized afresh.

The sparse and the dense class have the same methods. One change follows each `begin`, and `undo` takes it back.
"""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sparsela.arrays cimport doubles_of, view, zeros
from sparsela.csc cimport Csc, as_csc, column_length, new_csc, nonzeros
from sparsela.dense.blas cimport gemm, gemv
from sparsela.dense.blocked cimport slab_width
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

import numpy as np
from scipy.sparse import coo_array, triu

cnp.import_array()

cdef enum:
    SHORT_LOG = 4096  # a log of this length is never worth merging


cdef struct Term:
    int row  # at most `column`
    int column
    double value


def unit_row(int k, int size):
    """Column k of the identity."""
    cdef Csc row = new_csc(size, 1, 1)
    row.start[1], row.index[0], row.value[0] = 1, k, 1
    return row


def upper_triangle(Csc A):
    """A copy of the upper triangle of a square matrix, or None unless the lower mirrors it exactly."""
    cdef Csc upper = new_csc(A.rows, A.columns, nonzeros(A) // 2 + A.columns)
    cdef int64_t* mirror = upper.memory.offsets(A.columns)  # each column's next entry below the diagonal
    cdef int i, j
    cdef int64_t p, kept = 0
    for j in range(A.columns):
        p = A.start[j]
        while p < A.start[j + 1] and A.index[p] <= j:
            i = A.index[p]
            if i < j:
                if mirror[i] == A.start[i + 1] or A.index[mirror[i]] != j or A.value[mirror[i]] != A.value[p]:
                    return None
                mirror[i] += 1
            upper.index[kept], upper.value[kept] = i, A.value[p]
            kept, p = kept + 1, p + 1
        mirror[j], upper.start[j + 1] = p, kept
    for j in range(A.columns):
        if mirror[j] != A.start[j + 1]:
            return None
    upper.memory.release(&mirror)
    return upper


@cython.final
cdef class SparseSymmetric:
    """An upper triangle, and a log of terms added since. Replacing a row cancels all that came before in it."""

    cdef Arena memory
    cdef readonly Csc pattern  # the triangle, which never changes and so may be shared
    cdef Term* log
    cdef int64_t length, capacity
    cdef int64_t* replaced  # for each row, 1 + the length of the log when it was last replaced, or 0
    cdef int64_t undo_length, undo_replaced
    cdef int undo_row  # or -1
    cdef bint is_changed

    def __cinit__(self, Csc upper not None):
        self.memory = Arena()
        self.pattern = upper
        self.replaced = self.memory.offsets(upper.columns)

    def __reduce__(self):
        return SparseSymmetric, (self.merged().pattern,)

    def begin(self):
        """Returns the object to go on with, which is a merged one once the log has outgrown the triangle."""
        cdef SparseSymmetric current = self.merged() if self.length > SHORT_LOG + 2 * nonzeros(self.pattern) else self
        current.undo_length, current.undo_row = current.length, -1
        return current

    def undo(self):
        self.length = self.undo_length
        if self.undo_row >= 0:
            self.replaced[self.undo_row] = self.undo_replaced

    def add_outer_product(self, double weight, Csc W):
        cdef int c
        cdef int64_t p, q, pairs = 0
        for c in range(W.columns):
            pairs += column_length(W, c) * (column_length(W, c) + <int64_t>1) // 2
        if W.columns > 1 and pairs > SHORT_LOG + W.rows:  # The columns may overlap, so sum them first.
            columns = W.to_scipy()
            self.add_triangle(weight, as_csc(triu(columns @ columns.T, format="csc"), "W W'"))
            return
        self.reserve(pairs)
        for c in range(W.columns):
            for q in range(W.start[c], W.start[c + 1]):
                for p in range(W.start[c], q + 1):
                    self.append(W.index[p], W.index[q], weight * W.value[p] * W.value[q])

    def replace_row(self, int k, Csc row):
        cdef int64_t p
        self.reserve(nonzeros(row))
        self.undo_row, self.undo_replaced = k, self.replaced[k]
        self.replaced[k] = self.length + 1
        for p in range(nonzeros(row)):
            self.append(min(k, row.index[p]), max(k, row.index[p]), row.value[p])

    cdef int add_triangle(self, double weight, Csc upper) except -1:
        cdef int j
        cdef int64_t p
        self.reserve(nonzeros(upper))
        for j in range(upper.columns):
            for p in range(upper.start[j], upper.start[j + 1]):
                self.append(upper.index[p], j, weight * upper.value[p])
        return 0

    cdef int reserve(self, int64_t count) except -1:
        if self.length + count > self.capacity:
            self.memory.resize(&self.log, 2 * self.length + count, sizeof(Term))
            self.capacity = 2 * self.length + count
        self.is_changed = True
        return 0

    cdef inline void append(self, int row, int column, double value) noexcept:
        self.log[self.length] = Term(row, column, value)
        self.length += value != 0

    cdef inline bint counts(self, Term term, int64_t place) noexcept nogil:
        """The triangle's entries have place -1."""
        return max(self.replaced[term.row], self.replaced[term.column]) <= place + 1

    def merged(self):
        """The same matrix, with an empty log."""
        if not self.is_changed:
            return SparseSymmetric(self.pattern)
        cdef Csc A = self.pattern
        terms = np.empty(nonzeros(A) + self.length, [("row", np.intc), ("column", np.intc), ("value", np.double)])
        cdef Term* kept = <Term*>cnp.PyArray_DATA(terms)
        cdef int j
        cdef int64_t p, count = 0
        for j in range(A.columns):
            for p in range(A.start[j], A.start[j + 1]):
                kept[count] = Term(A.index[p], j, A.value[p])
                count += self.counts(kept[count], -1)
        for p in range(self.length):
            kept[count] = self.log[p]
            count += self.counts(kept[count], p)
        terms = terms[:count]
        upper = coo_array((terms["value"], (terms["row"], terms["column"])), shape=(A.rows, A.columns))
        return SparseSymmetric(as_csc(upper, "the changed matrix").copy())

    def values_in(self, Csc pattern not None):
        """Of a merged matrix: its values at the entries of another triangle, or None if it has nonzeros elsewhere."""
        cdef Csc A = self.pattern
        if pattern is A:
            return view(A.value, nonzeros(A), cnp.NPY_DOUBLE, A)
        cdef cnp.ndarray values = zeros(nonzeros(pattern))
        cdef int j
        cdef int64_t p, q
        for j in range(A.columns):
            q = pattern.start[j]
            for p in range(A.start[j], A.start[j + 1]):
                while q < pattern.start[j + 1] and pattern.index[q] < A.index[p]:
                    q += 1
                if q < pattern.start[j + 1] and pattern.index[q] == A.index[p]:
                    doubles_of(values)[q] = A.value[p]
                elif A.value[p] != 0:
                    return None
        return values

    def diagonal(self):
        cdef Csc A = self.pattern
        cdef cnp.ndarray array = zeros(A.columns)
        cdef double* diagonal = doubles_of(array)
        cdef int j
        cdef int64_t p
        for j in range(A.columns):
            if has_diagonal(A, j) and not self.replaced[j]:
                diagonal[j] = A.value[A.start[j + 1] - 1]
        for p in range(self.length):
            if self.log[p].row == self.log[p].column and self.counts(self.log[p], p):
                diagonal[self.log[p].row] += self.log[p].value
        return array

    def multiply(self, const double[::1, :] X):
        product = np.zeros((X.shape[0], X.shape[1]), order="F")
        if product.size == 0:
            return product
        cdef double[::1, :] Y = product
        cdef Py_ssize_t c
        cdef Watch watch = Watch()
        with nogil:
            for c in range(X.shape[1]):
                watch.poll()
                self.multiply_one(&X[0, c], &Y[0, c])
        return product

    cdef void multiply_one(self, const double* x, double* y) noexcept nogil:
        """Into a y that is zero."""
        cdef const int64_t* start = self.pattern.start
        cdef const int* index = self.pattern.index
        cdef const double* value = self.pattern.value
        cdef int j
        cdef int64_t p, end
        cdef double own, total
        cdef Term term
        for j in range(self.pattern.columns):
            if self.replaced[j]:
                continue
            end = start[j + 1] - has_diagonal(self.pattern, j)
            own, total = x[j], value[end] * x[j] if end < start[j + 1] else 0
            for p in range(start[j], end):
                if not (self.is_changed and self.replaced[index[p]]):
                    y[index[p]] += value[p] * own
                    total += value[p] * x[index[p]]
            y[j] = total
        for p in range(self.length):
            term = self.log[p]
            if self.counts(term, p):
                y[term.row] += term.value * x[term.column]
                if term.row != term.column:
                    y[term.column] += term.value * x[term.row]


cdef inline bint has_diagonal(Csc upper, int j) noexcept nogil:
    return column_length(upper, j) > 0 and upper.index[upper.start[j + 1] - 1] == j


@cython.final
cdef class DenseSymmetric:
    """A whole matrix. A change is only noted, and is carried out once it can no longer be undone."""

    cdef cnp.ndarray array  # its own, column-major
    cdef readonly int pattern  # the size
    cdef cnp.ndarray pending  # the columns of W or the new row, or None
    cdef double weight
    cdef int row  # or -1 for W

    def __cinit__(self, cnp.ndarray array not None):
        self.array = np.require(array, np.double, ["F", "W"])
        self.pattern = array.shape[0]

    def __reduce__(self):
        return DenseSymmetric, (self.merged().values_in(self.pattern),)

    def begin(self):
        cdef Watch watch = Watch()
        while self.pending is not None:
            watch.poll()
            self.apply_piece()
        return self

    def undo(self):
        self.pending = None

    def add_outer_product(self, double weight, Csc W):
        self.pending, self.weight, self.row = to_dense(W), weight, -1

    def replace_row(self, int k, Csc row):
        self.pending, self.row = to_dense(row), k

    cdef int apply_piece(self) except -1:
        """Carry out the pending change, or the first columns of a wide W."""
        cdef int64_t j, n = self.pattern
        cdef int rank = slab_width(2.0 * n * n, self.pending.shape[1])
        cdef const double* W = doubles_of(self.pending)
        cdef double* A = doubles_of(self.array)
        rest = self.pending[:, rank:] if rank < self.pending.shape[1] else None
        with nogil:
            if self.row < 0:
                gemm(b"N", b"T", n, n, rank, self.weight, W, n, W, n, 1, A, n)
            else:
                memcpy(A + self.row * n, W, n * sizeof(double))
                for j in range(n):
                    A[self.row + j * n] = W[j]
        self.pending = rest
        return 0

    def merged(self):
        cdef DenseSymmetric copy = DenseSymmetric(self.array.copy(order="F"))
        copy.pending, copy.weight, copy.row = self.pending, self.weight, self.row
        return copy.begin()

    def values_in(self, pattern):
        return self.array

    def diagonal(self):
        self.begin()
        return self.array.diagonal()

    def multiply(self, const double[::1, :] X):
        self.begin()
        product = np.zeros((X.shape[0], X.shape[1]), order="F")
        if product.size == 0:
            return product
        cdef double[::1, :] Y = product
        cdef const double* A = doubles_of(self.array)
        cdef int width, done = 0, n = self.pattern
        cdef Watch watch = Watch()
        with nogil:
            while done < X.shape[1]:
                watch.poll()
                width = slab_width(2.0 * n * n, X.shape[1] - done)
                if width == 1:
                    gemv(b"N", n, n, 1, A, n, &X[0, done], 0, &Y[0, done])
                else:
                    gemm(b"N", b"N", n, width, n, 1, A, n, &X[0, done], n, 0, &Y[0, done], n)
                done += width
        return product


cdef cnp.ndarray to_dense(Csc W):
    cdef cnp.ndarray dense = np.zeros((W.rows, W.columns), order="F")
    cdef int64_t c, p
    for c in range(W.columns):
        for p in range(W.start[c], W.start[c + 1]):
            doubles_of(dense)[W.index[p] + c * W.rows] = W.value[p]
    return dense
