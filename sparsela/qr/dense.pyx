"""The dense QR factor: checks a change, makes it to the matrix and to its factors, and keeps those accurate.

All that can fail comes first, the repair of earlier changes included.
"""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from sparsela.arguments cimport as_index, require_index
from sparsela.arrays cimport doubles_of, real_array, real_vector, require_finite, view, zeros
from sparsela.dense.panel cimport Panel
from sparsela.dense.simd cimport dots, norm, subtract_combination
from sparsela.dense.trapezoid cimport back_substitute, forward_substitute
from sparsela.qr.base cimport MAX_SHRINKAGE, Qr, checked_norm, require_in_range
from sparsela.qr.givens cimport Factors
from sparsela.qr.matrix cimport KeptMatrix
from sparsela.qr.minimum_norm cimport MinimumNorm

import numpy as np

from sparsela.limits import require_dimensions, require_room

cnp.import_array()

cdef enum:
    # Q drifts from orthogonality, so there is a factorization after this many changes for each of its columns.
    # It costs about as much as one change for each column.
    CHANGES_PER_COLUMN = 100
    # A factorization costs about as much as deleting and inserting one column in this many.
    REPAIRS_PER_FACTORIZATION = 8


@cython.final
cdef class DenseQr(Qr):
    """Made from a matrix, or from a `snapshot`."""

    def __init__(self, A, bint is_full, tuple saved=None):
        cdef cnp.ndarray matrix = real_array(A, "A")
        if matrix.ndim != 2:
            raise ValueError(f"A must be a matrix, but has shape {np.shape(matrix)}")
        require_fit(matrix.shape[0], matrix.shape[1], is_full)
        require_finite(matrix, "A")
        self.A, self.factors, self.minimum_norm, self.work = KeptMatrix(), Factors(is_full), MinimumNorm(), Panel()
        keep(self, np.asfortranarray(matrix))
        if saved is None:
            with nogil:
                refactorize(self)
        else:
            restore(self, saved)

    cdef int insert_row(self, Py_ssize_t k, const double* row) except -1 nogil:
        cdef int j
        require_index(k, self.rows + 1, b"row")
        checked_norm(self.columns, row, b"a")
        for j in range(self.columns):
            require_in_range(self.A.norms[j] + abs(row[j]))
        begin_change(self, self.rows + 1, self.columns)
        self.A.insert_row(k, row)
        self.factors.append_row(row)
        return 0

    cdef int delete_row(self, Py_ssize_t k) except -1 nogil:
        require_index(k, self.rows, b"row")
        begin_change(self, self.rows - 1, self.columns)
        cdef int place = self.A.place_of(k)
        self.A.delete_row(place)
        self.factors.delete_row(place)
        return 0

    cdef int insert_column(self, Py_ssize_t k, const double* column) except -1 nogil:
        require_index(k, self.columns + 1, b"column")
        require_in_range(checked_norm(self.rows, column, b"a"))
        begin_change(self, self.rows, self.columns + 1)
        self.A.to_stored_order(column, self.work.vector[0])
        self.A.insert_column(k, self.work.vector[0])
        self.factors.insert_column(k, self.work.vector[0])
        return 0

    cdef int delete_column(self, Py_ssize_t k) except -1 nogil:
        require_index(k, self.columns, b"column")
        begin_change(self, self.rows, self.columns - 1)
        self.A.delete_column(k)
        self.factors.delete_column(k)
        return 0

    cdef int update(self, const double* u, const double* v) except -1 nogil:
        cdef int j
        cdef double u_norm = checked_norm(self.rows, u, b"u")
        checked_norm(self.columns, v, b"v")
        require_in_range(u_norm)
        for j in range(self.columns):
            require_in_range(self.A.norms[j] + u_norm * abs(v[j]))
        begin_change(self, self.rows, self.columns)
        self.A.to_stored_order(u, self.work.vector[0])
        self.A.add_rank_one(self.work.vector[0], u_norm, v)
        self.factors.add_rank_one(self.work.vector[0], v)
        return 0

    cdef int solve(self, const double* b, double* x, bint transpose) except -1 nogil:
        cdef int m = self.rows, n = self.columns
        checked_norm(n if transpose else m, b, b"b")
        choose_solver(self)
        cdef double* y = self.work.vector[0]
        cdef double* z = self.work.vector[1]
        if transpose:
            memcpy(z, b, n * sizeof(double))
            solve_with_r(self, z, True)
            combine(self, self.factors.Q.vector, min(m, n), z, x)
        else:
            self.A.to_stored_order(b, y)
            dots(0, m, min(m, n), self.factors.Q.vector, y, z)
            solve_with_r(self, z, False)
            memcpy(x, z, n * sizeof(double))
        return 0

    cdef void solve_normal_equations(self, double* x) noexcept nogil:
        forward_substitute(self.factors.R, x, self.columns)
        back_substitute(self.factors.R, x, self.columns)

    def add_row(self, index, a):
        cdef Py_ssize_t k = as_index(index, self.rows + 1, "row")
        a = real_vector(a, self.columns, "a")
        cdef const double* row = doubles_of(a)
        with nogil:
            self.insert_row(k, row)

    def add_column(self, index, a):
        cdef Py_ssize_t k = as_index(index, self.columns + 1, "column")
        a = real_vector(a, self.rows, "a")
        cdef const double* column = doubles_of(a)
        with nogil:
            self.insert_column(k, column)

    def remove_column(self, index):
        cdef Py_ssize_t k = as_index(index, self.columns, "column")
        with nogil:
            self.delete_column(k)

    def add_rank_one(self, u, v):
        u, v = real_vector(u, self.rows, "u"), real_vector(v, self.columns, "v")
        cdef const double* left = doubles_of(u)
        cdef const double* right = doubles_of(v)
        with nogil:
            self.update(left, right)

    def rank(self):
        with nogil:
            choose_solver(self)
        return self.columns if self.solver == SUBSTITUTION else self.minimum_norm.rank

    def multiply(self, x, bint transpose):
        cdef int m = self.rows, n = self.columns
        x = real_vector(x, m if transpose else n, "x")
        cdef cnp.ndarray product = zeros(n if transpose else m)
        cdef const double* given = doubles_of(x)
        cdef double* result = doubles_of(product)
        with nogil:
            self.A.flush()
            if transpose:
                self.A.to_stored_order(given, self.work.vector[0])
                dots(0, m, n, self.A.columns.vector, self.work.vector[0], result)
            else:
                combine(self, self.A.columns.vector, n, given, result)
        return product

    def matrix(self):
        self.A.flush()
        return in_callers_order(self, self.A.columns)

    def orthogonal(self):
        settle(self)
        return in_callers_order(self, self.factors.Q)

    def triangular(self):
        settle(self)
        return np.triu(to_array(self.factors.R))

    def ordering(self):
        return np.arange(self.columns, dtype=np.intc)

    def snapshot(self):
        Q, R = self.orthogonal(), self.triangular()
        peaks = view(self.A.peaks, self.columns, cnp.NPY_DOUBLE, self).copy()
        return self.matrix(), self.factors.is_full, (Q, R, peaks, self.changes)


cdef int reserve(DenseQr self, int rows, int columns) except -1 nogil:
    self.A.reserve(rows, columns)
    self.factors.reserve(rows, columns)
    return self.work.reserve(2, max(rows, columns))


cdef int begin_change(DenseQr self, int rows, int columns) except -1 nogil:
    """The last step that can fail. It takes on the new shape."""
    reserve(self, rows, columns)
    repair(self)
    self.rows, self.columns, self.changes, self.solver = rows, columns, self.changes + 1, UNDECIDED
    return 0


cdef int refactorize(DenseQr self) except -1 nogil:
    cdef int j
    self.A.flush()
    self.factors.factorize(self.A.columns)
    for j in range(self.columns):
        self.A.norms[j] = self.A.peaks[j] = norm(self.rows, self.A.columns.vector[j])
    self.changes = 0
    return 0


cdef int repair(DenseQr self) except -1 nogil:
    """Factorize again the columns that have shrunk too far, or all of them where that is cheaper or due."""
    cdef int j, shrunken = 0
    cdef double* norms = self.A.norms
    cdef double* peaks = self.A.peaks
    for j in range(self.columns):
        shrunken += peaks[j] > MAX_SHRINKAGE * norms[j]
    if shrunken * <int64_t>REPAIRS_PER_FACTORIZATION > min(self.rows, self.columns):
        return refactorize(self)
    if self.changes > CHANGES_PER_COLUMN * (<int64_t>self.factors.Q.count + 1):
        return refactorize(self)
    if shrunken:
        self.A.flush()
        for j in range(self.columns):
            if peaks[j] > MAX_SHRINKAGE * norms[j]:
                self.factors.watch.poll()
                self.factors.delete_column(j)
                self.factors.insert_column(j, self.A.columns.vector[j])
                norms[j] = peaks[j] = norm(self.rows, self.A.columns.vector[j])
    return 0


cdef int settle(DenseQr self) except -1 nogil:
    """Before the factors are read."""
    self.A.flush()
    return repair(self)


cdef int choose_solver(DenseQr self) except -1 nogil:
    cdef int j
    cdef double shrinkage = 1
    if self.solver != UNDECIDED:
        return 0
    settle(self)
    for j in range(self.columns):
        if self.A.norms[j] > 0:
            shrinkage = max(shrinkage, self.A.peaks[j] / self.A.norms[j])
    cdef double noise = self.noise(shrinkage)
    if self.rows >= self.columns and self.least_singular_value(self.A.norms, self.work.vector[0]) > noise:
        self.solver = SUBSTITUTION
    else:
        self.minimum_norm.factorize(self.factors.R, noise, self.factors.watch)
        self.solver = MINIMUM_NORM
    return 0


cdef void solve_with_r(DenseQr self, double* x, bint transpose) noexcept nogil:
    if self.solver == SUBSTITUTION and transpose:
        forward_substitute(self.factors.R, x, self.columns)
    elif self.solver == SUBSTITUTION:
        back_substitute(self.factors.R, x, self.columns)
    elif transpose:
        self.minimum_norm.solve_transposed(x)
    else:
        self.minimum_norm.solve(x)


cdef void combine(DenseQr self, double** columns, int count, const double* weights, double* result) noexcept nogil:
    """Columns of A or Q, with the result's rows in the caller's order."""
    cdef int i
    cdef double* negated = self.work.vector[0]
    memset(negated, 0, self.rows * sizeof(double))
    subtract_combination(0, self.rows, count, columns, weights, negated)
    for i in range(self.rows):
        result[self.A.row_at[i]] = 0 - negated[i]


cdef int require_fit(m, n, bint is_full) except -1:
    """A is kept beside Q and R, and a factorization works in as much again as those two."""
    require_dimensions((m, n), "A")
    width = m if is_full else min(m, n)
    advice = "use mode='economic'" if is_full and m > n else "a sparse A needs no Q"
    require_room(m * n + 2 * width * (m + n), f"a dense QR of shape {(m, n)}", advice)
    return 0


cdef int keep(DenseQr self, cnp.ndarray matrix) except -1:
    """Take the first matrix, which is in Fortran order."""
    cdef int64_t i, j, m = matrix.shape[0], n = matrix.shape[1]
    reserve(self, m, n)
    self.rows, self.columns, self.A.columns.length = m, n, m
    for i in range(m):
        self.A.row_at[i] = i
    for j in range(n):
        self.A.insert_column(j, doubles_of(matrix) + j * m)
        require_in_range(self.A.norms[j])
    return 0


cdef int restore(DenseQr self, tuple saved) except -1:
    Q, R, peaks, self.changes = saved
    cdef int count = self.rows if self.factors.is_full else min(self.rows, self.columns)
    from_array(self.factors.Q, np.transpose(Q), count, self.rows)
    from_array(self.factors.R, R, count, self.columns)
    peaks = real_vector(peaks, self.columns, "peaks")
    if self.columns > 0:  # or else there is no buffer
        memcpy(self.A.peaks, doubles_of(peaks), self.columns * sizeof(double))
    return 0


cdef int from_array(Panel panel, object vectors, int count, int length) except -1:
    cdef int64_t k
    cdef cnp.ndarray entries = real_vector(np.ravel(vectors), <int64_t>count * length, "a saved factor")
    for k in range(count):
        memcpy(panel.vector[k], doubles_of(entries) + k * length, length * sizeof(double))
    panel.count, panel.length = count, length
    return 0


cdef cnp.ndarray to_array(Panel panel):
    """One vector a row."""
    cdef int64_t k
    cdef cnp.ndarray array = np.empty((panel.count, panel.length))
    for k in range(panel.count):
        memcpy(doubles_of(array) + k * panel.length, panel.vector[k], panel.length * sizeof(double))
    return array


cdef object in_callers_order(DenseQr self, Panel columns):
    cdef int64_t i, j
    cdef cnp.ndarray array = np.empty((columns.length, columns.count), order="F")
    cdef double* entry = doubles_of(array)
    for j in range(columns.count):
        for i in range(columns.length):
            entry[self.A.row_at[i] + j * columns.length] = columns.vector[j][i]
    return array
