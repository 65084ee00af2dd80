"""Three orders in which to eliminate the KKT matrix: by minimum degree, the rows first, or the variables first."""

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy, memset

from qpsolve.engines.kkt cimport Kkt, poll_if_large
from qpsolve.prepare.model cimport Model
from sparsela.csc cimport Csc, column_dot, column_length, new_csc, nonzeros
from sparsela.dense.blas cimport gemv
from sparsela.dense.blocked cimport syrk
from sparsela.ldl.analysis cimport AUTOMATIC, Analysis, analyse, analyse_dense
from sparsela.ldl.kernel cimport Ldl, entries_of
from sparsela.ldl.modify cimport Entries
from sparsela.ldl.tree cimport ROOT
from sparsela.watch cimport Watch

cdef double BLAS_SPEED = 6  # over that of sparse loops
cdef double PER_COLUMN = 10  # the work that a sweep or a factorization spends on a column, in entries
cdef double RIGID = 1e20  # a variable with such a spring adds nothing to the condensed matrix
cdef int64_t WORK_BETWEEN_POLLS = 2_000_000


cdef Kkt kkt_for(Model model, Watch watch, Kkt predecessor=None):
    cdef double m = model.m, n = model.n
    if n >= 16 and 2 * m > n and 4 * nonzeros(model.problem.constraints) > m * n:
        return DenseKkt(model, watch)
    if 2 * m < n and m * m * m / 3 <= BLAS_SPEED * pairs_in_columns(model) and is_diagonal(model.problem.hessian):
        return WideKkt(model, watch)
    return SparseKkt(model, watch, predecessor)


cdef double pairs_in_columns(Model model) noexcept:
    cdef int j
    cdef double pairs = 0
    for j in range(model.n):
        pairs += <double>column_length(model.A, j) * column_length(model.A, j)
    return pairs


cdef bint is_diagonal(Csc H) noexcept:
    cdef int j
    for j in range(H.columns):
        if column_length(H, j) > 1 or (column_length(H, j) == 1 and H.index[H.start[j]] != j):
            return False
    return True


@cython.final
cdef class SparseKkt(Kkt):
    cdef Csc upper  # the triangle of K, with the diagonal last in each column
    cdef Csc H  # the caller's
    cdef double* curvature  # the diagonal of H
    cdef int* row_index  # one whole row of K
    cdef double* row_value
    cdef double* sweep  # by pivot: the work of a rank-one change from there on, over that of a factorization

    def __cinit__(self, Model model, Watch watch, Kkt predecessor=None):
        cdef signed char* signs = <signed char*>self.memory.flags(self.size)
        self.H, self.curvature = model.problem.hessian, self.memory.doubles(self.size)
        self.row_index, self.row_value = self.memory.ints(self.size + 1), self.memory.doubles(self.size + 1)
        self.upper = upper_triangle(model, self.curvature)
        poll_if_large(self)
        if isinstance(predecessor, SparseKkt) and have_one_pattern(self.upper, (<SparseKkt>predecessor).upper):
            self.factor = Ldl(predecessor.factor.analysis)
        else:
            self.factor = Ldl(analyse(self.upper, NULL, AUTOMATIC, watch))
        memset(signs, 1, self.n)
        memset(signs + self.n, -1, model.m)
        self.factor.expect_signs(signs)
        analysis = self.factor.analysis
        self.solves_per_factorization = analysis.flops / (4 * analysis.nonzeros + 10 * self.size + 1)
        if analysis.is_supernodal:
            self.solves_per_factorization /= BLAS_SPEED
        self.sweep = self.memory.doubles(self.size)
        measure_sweeps(analysis, self.sweep)

    cdef bint attempt(self) except -1 nogil:
        cdef int j
        for j in range(self.size):
            self.upper.value[self.upper.start[j + 1] - 1] = self.pivot_entry(j)
        return self.factor.factorize(self.upper.value, self.watch)

    cdef bint modify(self, int j) except -1 nogil:
        """A rank-one change cannot take a stiff spring out without cancellation. For that the row is replaced."""
        cdef int64_t p = self.upper.start[j + 1] - 1
        cdef double old = self.upper.value[p], one = 1
        self.upper.value[p] = self.pivot_entry(j)
        if fabs(self.upper.value[p]) > fabs(old):
            return self.factor.update(self.upper.value[p] - old, Entries(1, &j, &one))
        if j >= self.n:
            return self.factor.replace_row(j, entries_of(self.upper, j))
        cdef int i, count = 1
        self.row_index[0], self.row_value[0] = j, self.pivot_entry(j)
        for p in range(self.H.start[j], self.H.start[j + 1]):
            i = self.H.index[p]
            self.row_index[count], self.row_value[count] = i, scaled_entry(self.model, i, j, self.H.value[p])
            count += i != j
        for p in range(self.model.A.start[j], self.model.A.start[j + 1]):
            self.row_index[count], self.row_value[count] = self.n + self.model.A.index[p], self.model.A.value[p]
            count += 1
        return self.factor.replace_row(j, Entries(count, self.row_index, self.row_value))

    cdef double effort(self, int j, bint stiffens) noexcept nogil:
        return (1 if stiffens else 3) * self.sweep[self.factor.analysis.position[j]]

    cdef inline double pivot_entry(self, int j) noexcept nogil:
        cdef double shift = self.regularization * self.balance if j < self.n else -self.regularization / self.balance
        return self.curvature[j] + self.diagonal[j] + shift


cdef bint have_one_pattern(Csc A, Csc B) noexcept:
    if A.columns != B.columns or memcmp(A.start, B.start, (A.columns + 1) * sizeof(int64_t)) != 0:
        return False
    return memcmp(A.index, B.index, nonzeros(A) * sizeof(int)) == 0


cdef void measure_sweeps(Analysis analysis, double* sweep) noexcept:
    """A change touches the columns on the path from its pivot to the root."""
    cdef double products = analysis.flops / (2 * BLAS_SPEED * BLAS_SPEED if analysis.is_supernodal else 2)
    cdef double factorization = products + 4.0 * analysis.nonzeros + PER_COLUMN * analysis.size
    cdef int k
    for k in reversed(range(analysis.size)):
        sweep[k] = (PER_COLUMN + analysis.count[k]) / factorization
        if analysis.parent[k] != ROOT:
            sweep[k] += sweep[analysis.parent[k]]


cdef Csc upper_triangle(Model model, double* curvature):
    cdef Csc H = model.problem.hessian, rows = model.A.transpose()
    cdef Csc K = new_csc(model.size, model.size, nonzeros(H) // 2 + nonzeros(rows) + model.n)
    cdef int i, j
    cdef int64_t p, count = 0
    for j in range(model.n):
        for p in range(H.start[j], H.start[j + 1]):
            i = H.index[p]
            if i < j:
                K.index[count], K.value[count] = i, scaled_entry(model, i, j, H.value[p])
                count += 1
            elif i == j:
                curvature[j] = scaled_entry(model, j, j, H.value[p])
        K.index[count] = j
        count += 1
        K.start[j + 1] = count
    # The last entry of each row is its slack's, which is in the very place of K's diagonal.
    memcpy(K.index + count, rows.index, nonzeros(rows) * sizeof(int))
    memcpy(K.value + count, rows.value, nonzeros(rows) * sizeof(double))
    for i in range(model.m):
        K.start[model.n + i + 1] = count + rows.start[i + 1]
    return K


cdef inline double scaled_entry(Model model, int i, int j, double value) noexcept nogil:
    return model.sense * value * (model.unit[i] * model.unit[j])


@cython.final
cdef class DenseKkt(Kkt):
    """Eliminates the rows first, which leaves H + Θ + A'WA for BLAS to form and factorize."""

    cdef int m
    cdef double* At  # n by m
    cdef double* H
    cdef double* weighted  # the columns of At, times the roots of their weights
    cdef double* condensed
    cdef double* weight

    def __cinit__(self, Model model, Watch watch):
        cdef Csc A = model.A, H = model.problem.hessian
        cdef int j
        cdef int64_t p, n = self.n
        self.m = model.m
        self.At, self.weighted = self.memory.doubles(n * self.m), self.memory.doubles(n * self.m)
        self.H, self.condensed = self.memory.doubles(n * n), self.memory.doubles(n * n)
        self.weight = self.memory.doubles(self.m)
        for j in range(n):
            poll_if_large(self)
            for p in range(A.start[j], A.start[j + 1]):
                self.At[j + n * A.index[p]] = A.value[p]
            for p in range(H.start[j], H.start[j + 1]):
                self.H[H.index[p] + n * j] = scaled_entry(model, H.index[p], j, H.value[p])
        self.factor = Ldl(analyse_dense(n))
        self.factor.expect_positive()
        self.solves_per_factorization = n / 40.0

    cdef bint attempt(self) except -1 nogil:
        cdef int64_t i, j, n = self.n
        cdef double root
        for i in range(self.m):
            self.weight[i] = self.weight_of(i)
            root = sqrt(self.weight[i])
            for j in range(n):
                self.weighted[j + n * i] = root * self.At[j + n * i]
        poll_if_large(self)
        memcpy(self.condensed, self.H, n * n * sizeof(double))
        for j in range(n):
            self.condensed[j + n * j] += self.diagonal[j] + self.regularization * self.balance
        syrk(n, self.m, 1, self.weighted, n, self.condensed, n, self.watch)
        return self.factor.factorize(self.condensed, self.watch)

    cdef inline double weight_of(self, int i) noexcept nogil:
        return 1 / (self.regularization / self.balance - self.diagonal[self.n + i])

    cdef bint modify(self, int j) except -1 nogil:
        """A row's weight is a change of rank one. For a variable, its row of the condensed matrix is formed anew."""
        cdef const int* everywhere = self.factor.analysis.order  # which is the identity
        cdef double* row = self.condensed
        cdef int64_t i = j - self.n, n = self.n
        cdef double old
        if j >= n:
            old, self.weight[i] = self.weight[i], self.weight_of(i)
            return self.factor.update(self.weight[i] - old, Entries(n, everywhere, self.At + n * i))
        for i in range(self.m):
            self.weighted[i] = self.weight[i] * self.At[j + n * i]
        memcpy(row, self.H + n * j, n * sizeof(double))
        gemv(b"N", n, self.m, 1, self.At, n, self.weighted, 1, row)
        row[j] += self.diagonal[j] + self.regularization * self.balance
        return self.factor.replace_row(j, Entries(n, everywhere, row))

    cdef double effort(self, int j, bint stiffens) noexcept nogil:
        return (4 if j < self.n else 1) * 2 * BLAS_SPEED / (self.m + self.n / 3.0)

    cdef void solve(self, double* u) noexcept nogil:
        cdef double* y = u + self.n
        cdef double* pull = self.weighted  # free between factorizations
        cdef int i
        for i in range(self.m):
            pull[i] = self.weight[i] * y[i]
        gemv(b"N", self.n, self.m, 1, self.At, self.n, pull, 1, u)
        self.factor.solve(u)
        gemv(b"T", self.n, self.m, 1, self.At, self.n, u, -1, y)
        for i in range(self.m):
            y[i] *= self.weight[i]

    cdef int multiply(self, const double* u, double* product) except -1 nogil:
        gemv(b"N", self.n, self.n, 1, self.H, self.n, u, 0, product)
        gemv(b"N", self.n, self.m, 1, self.At, self.n, u + self.n, 1, product)
        gemv(b"T", self.n, self.m, 1, self.At, self.n, u, 0, product + self.n)
        return 0


@cython.final
cdef class WideKkt(Kkt):
    """For a diagonal H and few rows. Eliminating the variables first takes one pass over A, and leaves AWA' + Θ⁻¹."""

    cdef int m
    cdef double* condensed
    cdef double* weight

    def __cinit__(self, Model model, Watch watch):
        self.m = model.m
        self.condensed, self.weight = self.memory.doubles(<int64_t>self.m * self.m), self.memory.doubles(self.n)
        self.factor = Ldl(analyse_dense(self.m))
        self.factor.expect_positive()
        self.solves_per_factorization = pairs_in_columns(model) / (4 * nonzeros(model.A) + 10 * self.size)

    cdef bint attempt(self) except -1 nogil:
        cdef const int64_t* start = self.model.A.start
        cdef const int* index = self.model.A.index
        cdef const double* value = self.model.A.value
        cdef int64_t i, j, p, q, m = self.m, work = 0
        cdef double* column
        cdef double entry
        memset(self.condensed, 0, m * m * sizeof(double))
        for i in range(m):
            self.condensed[i + m * i] = self.regularization / self.balance - self.diagonal[self.n + i]
        for j in range(self.n):
            self.weight[j] = self.weight_of(j)
            for p in range(start[j], start[j + 1] if self.diagonal[j] < RIGID else 0):
                column, entry = self.condensed + m * index[p], self.weight[j] * value[p]
                for q in range(p, start[j + 1]):
                    column[index[q]] += entry * value[q]
                work += start[j + 1] - p
            if work > WORK_BETWEEN_POLLS:
                work = 0
                self.watch.poll()
        return self.factor.factorize(self.condensed, self.watch)

    cdef inline double weight_of(self, int j) noexcept nogil:
        return 1 / (self.model.H.diagonal[j] + self.diagonal[j] + self.regularization * self.balance)

    cdef bint modify(self, int j) except -1 nogil:
        if j >= self.n:
            return False
        cdef double old = self.weight[j]
        self.weight[j] = self.weight_of(j)
        return self.factor.update(self.weight[j] - old, entries_of(self.model.A, j))

    cdef double effort(self, int j, bint stiffens) noexcept nogil:
        cdef double sweep = self.m * (self.m / 2.0 + PER_COLUMN)
        return sweep / (sweep * (1 + self.m / (2 * BLAS_SPEED)) + PER_COLUMN * self.n) if j < self.n else 1

    cdef void solve(self, double* u) noexcept nogil:
        cdef const int64_t* start = self.model.A.start
        cdef const int* index = self.model.A.index
        cdef const double* value = self.model.A.value
        cdef double* y = u + self.n
        cdef int j
        cdef int64_t p
        cdef double pull
        for j in range(self.n):
            pull = self.weight[j] * u[j]
            for p in range(start[j], start[j + 1] if pull != 0 else 0):
                y[index[p]] -= value[p] * pull
        self.factor.solve(y)
        for j in range(self.m):
            y[j] = -y[j]
        for j in range(self.n):
            u[j] = self.weight[j] * (u[j] - (column_dot(self.model.A, j, y) if self.diagonal[j] < RIGID else 0))
