"""A matrix of any shape and rank, held as a simplex basis so that every modification is an exchange of columns."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc, new_csc, nonzeros
from sparsela.lu.border cimport cover_with_slack, enlarge
from sparsela.lu.kernel cimport LUKernel
from sparsela.lu.lines cimport Lines, end_of
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector
from sparsela.watch cimport Watch

import numpy as np


@cython.final
cdef class Embedding:
    def __cinit__(self, Csc matrix not None, double bound, double tolerance, bint is_rook, scales, Watch watch=None):
        cdef int i
        self.memory = Arena()
        self.matrix, self.rows, self.columns = matrix, matrix.rows, matrix.columns
        self.kernel = LUKernel(self.rows, self.columns)
        self.kernel.factor_tolerance = self.kernel.update_tolerance = bound
        self.kernel.singularity_tolerance = tolerance
        self.kernel.drop_tolerance = 0
        self.kernel.is_rook = is_rook
        if watch is not None:
            self.kernel.watch = watch
        allocate(self)
        for i in range(self.rows):
            self.row[i] = Row(i, NOWHERE, 1 if scales is None else scales[i])
        factorize(self, matrix if scales is None else scaled(self))

    cdef int reserve(self, int extra) except -1:
        cdef int needed = max(self.kernel.F.rows, self.kernel.F.columns, self.columns) + extra
        if needed > self.kernel.F.size:
            enlarge(self.kernel, needed + needed // 16 + 8)
            allocate(self)
        return 0

    cdef void solve(self, const double* b, double* x, bint transpose, double unit) noexcept nogil:
        """Adds to x the solution for b, which goes through the kernel divided by `unit`."""
        cdef int i, j
        self.x.clear()
        if transpose:
            for j in range(self.columns):
                if self.position[j] != NOWHERE:
                    load(self.x, self.position[j], b[j] / unit)
            self.kernel.solve_transposed(self.x)
            for i in range(self.rows):
                if self.row[i].slack == NOWHERE:
                    x[i] += self.x.value[self.row[i].number] * unit * self.row[i].scale
        else:
            for i in range(self.rows):
                load(self.x, self.row[i].number, b[i] / unit * self.row[i].scale)
            self.kernel.solve(self.x)
            for j in range(self.columns):
                if self.position[j] != NOWHERE:
                    x[j] += self.x.value[self.position[j]] * unit

    @property
    def is_worn(self):
        return self.has_lost_accuracy or self.kernel.is_worn()

    @property
    def updates(self):
        return self.kernel.updates

    @property
    def nnz(self):
        return self.kernel.F.lower_entries + self.kernel.F.upper_entries + self.kernel.F.etas.used + self.rank

    def dependent_columns(self):
        return np.array([j for j in range(self.columns) if self.position[j] == NOWHERE], dtype=np.int32)

    def dependent_rows(self):
        return np.array([i for i in range(self.rows) if self.row[i].slack != NOWHERE], dtype=np.int32)

    def update_multipliers(self):
        return np.array([self.kernel.F.etas.value[p] for p in range(self.kernel.F.etas.used)], dtype=np.float64)

    # The rest is for a factorization that has not been modified.

    def row_order(self):
        return np.array([self.kernel.F.row_order[k] for k in range(self.rows)], dtype=np.int32)

    def column_order(self):
        pivots = np.array([self.kernel.F.column_order[k] for k in range(self.rank)], dtype=np.int32)
        return np.concatenate([pivots, self.dependent_columns()])

    def pivots(self):
        """By row."""
        return np.array([self.kernel.F.pivot[i] for i in range(self.rows)], dtype=np.float64)

    def scales(self):
        return np.array([self.row[i].scale for i in range(self.rows)], dtype=np.float64)

    def multipliers(self):
        """L less its diagonal, with rows and columns both numbered as the matrix's rows."""
        return packed(self.kernel.F.lower.lines, self.rows, self.rows)

    def above_pivots(self):
        """U less its diagonal, numbered as the matrix is."""
        return packed(self.kernel.F.upper.lines, self.rows, self.columns)


cdef int allocate(Embedding E) except -1:
    cdef int size = E.kernel.F.size
    E.memory.resize(&E.row, size, sizeof(Row))
    E.memory.resize(&E.position, size, sizeof(int))
    E.memory.resize(&E.size, size, sizeof(double))
    E.x, E.y = SparseVector(size), SparseVector(size)
    return 0


cdef Csc scaled(Embedding E):
    cdef Csc A = E.matrix.copy()
    cdef int64_t p
    for p in range(nonzeros(A)):
        A.value[p] *= E.row[A.index[p]].scale
    return A


cdef int factorize(Embedding E, Csc A) except -1:
    cdef int i, j, k
    cdef int64_t p
    cdef double size
    with nogil:
        E.kernel.factorize(A, NULL)
        for j in range(E.columns):
            size = 0
            for p in range(A.start[j], A.start[j + 1]):
                size = max(size, fabs(A.value[p]))
            E.position[j], E.size[j] = j, size
    E.rank = E.kernel.rank
    for k in range(E.columns - E.rank):
        E.position[E.kernel.dependent_column(k)] = NOWHERE
    E.reserve(E.rows - E.rank)
    while E.kernel.rank < E.rows:
        i = E.kernel.unpivoted_row(0)
        E.row[i].slack = cover_with_slack(E.kernel, i)
        E.size[E.row[i].slack] = 1
    return 0


cdef inline void load(SparseVector v, int i, double entry) noexcept nogil:
    v.value[i] = entry
    v.index[v.count] = i
    v.count += entry != 0


cdef object packed(Lines lines, int rows, int columns):
    cdef Csc A = new_csc(rows, columns, lines.used)
    cdef int j
    cdef int64_t p, count = 0
    for j in range(columns):
        for p in range(lines.line[j].start, end_of(lines, j)):
            A.index[count], A.value[count] = lines.index[p], lines.value[p]
            count += 1
        A.start[j + 1] = count
    return A.transpose().transpose().to_scipy()
