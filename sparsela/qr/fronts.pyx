"""Sparse triangularization by plane rotations, without Q: Liu's merging of rows (1986), a supernode at a time.

R has the pattern of the Cholesky factor of B'B, whose values are never formed. Each panel of that factor has a dense
upper triangular front, into which are rotated the rows of B that start in the panel, and the rows that its children
left over. The front's leading rows are then rows of R, and the others are left over for its parent.
"""

cimport cython
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc, as_csc
from sparsela.dense.simd cimport Rotation, givens, rotate, scale_vector
from sparsela.ldl.analysis cimport SUPERNODAL, Analysis, Panel, analyse
from sparsela.ldl.kernel cimport Ldl
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

import numpy as np

# A smaller entry is dropped rather than made a diagonal, whose square must not underflow.
cdef double LEAST_DIAGONAL = 1e-100

cdef enum:
    BATCH = 12  # rows that go through a front together, so that each of its rows is fetched once for them all


cdef struct Row:
    # Allocated by itself. A row of a front has its values right behind it.
    Row* next  # among those that wait for the same panel
    const int* index  # in the order of elimination
    double* value
    int count


cdef Ldl triangularize(Csc rows, const int* order):
    cdef Watch watch = Watch()
    pattern = rows.to_scipy()
    pattern.data = np.ones(pattern.nnz, bool)
    cdef Ldl factor = Ldl(analyse(as_csc((pattern @ pattern.T).T, "A'A"), order, SUPERNODAL, watch))
    cdef Fronts fronts = Fronts(factor, watch)
    cdef int s
    with nogil:
        factor.expect_positive()
        factor.is_factorized = True
        fronts.distribute(rows)
        for s in range(factor.analysis.panels):
            fronts.merge(s)
    return factor


@cython.final
cdef class Fronts:
    cdef Ldl factor
    cdef Analysis analysis
    cdef Watch watch
    cdef Arena memory
    cdef int* panel_of  # each column
    cdef Row** waiting  # for each panel
    cdef int* place  # of each column in the present front
    cdef Row** front  # the row whose first nonzero is at each place, or NULL

    def __cinit__(self, Ldl factor, Watch watch):
        cdef int j, s
        self.factor, self.analysis, self.watch, self.memory = factor, factor.analysis, watch, Arena()
        self.panel_of, self.place = self.memory.ints(factor.size), self.memory.ints(factor.size)
        self.waiting = <Row**>self.memory.allocate(self.analysis.panels, sizeof(Row*))
        self.front = <Row**>self.memory.allocate(factor.size, sizeof(Row*))
        for s in range(self.analysis.panels):
            for j in range(self.analysis.panel[s].width):
                self.panel_of[self.analysis.panel[s].first + j] = s

    cdef int distribute(self, Csc rows) except -1 nogil:
        cdef int i, first
        cdef int64_t p, start
        cdef Row* row
        for i in range(rows.columns):
            first, start = rows.rows, rows.start[i]
            for p in range(start, rows.start[i + 1]):
                rows.index[p] = self.analysis.position[rows.index[p]]
                first = min(first, rows.index[p])
            if first < rows.rows:
                row = <Row*>self.memory.allocate(1, sizeof(Row))
                row[0] = Row(NULL, rows.index + start, rows.value + start, <int>(rows.start[i + 1] - start))
                self.send(row, first)
        return 0

    cdef void send(self, Row* row, int column) noexcept nogil:
        cdef int s = self.panel_of[column]
        row.next, self.waiting[s] = self.waiting[s], row

    cdef int merge(self, int s) except -1 nogil:
        cdef const Panel* panel = &self.analysis.panel[s]
        cdef const int* index = self.analysis.index + panel.rows
        cdef Row* row
        cdef Row* batch[BATCH]
        cdef int k, count
        for k in range(panel.height):
            self.place[index[k]] = k
        while self.waiting[s] != NULL:
            self.watch.poll()
            count = 0
            while self.waiting[s] != NULL and count < BATCH:
                row, self.waiting[s] = self.waiting[s], self.waiting[s].next
                batch[count] = self.widened(row, index, panel.height)
                count += 1
            self.absorb(batch, count)
        for k in range(panel.width):
            self.store(panel.first + k, k)
        for k in range(panel.width, panel.height):
            row, self.front[k] = self.front[k], NULL
            if row != NULL:
                row.index, row.value, row.count = index + k, row.value + k, panel.height - k
                self.send(row, index[panel.width])
        return 0

    cdef Row* widened(self, Row* row, const int* index, int count) except NULL nogil:
        """The same row over all the columns of the front. The old one is released."""
        cdef int t
        cdef Row* wide = <Row*>self.memory.allocate(sizeof(Row) + count * sizeof(double), 1)
        wide[0] = Row(NULL, index, <double*>(wide + 1), count)
        for t in range(row.count):
            wide.value[self.place[row.index[t]]] = row.value[t]
        self.memory.release(&row)
        return wide

    cdef void absorb(self, Row** batch, int count) noexcept nogil:
        """Eliminate entries until each row has filled a gap in the front, or nothing is left of it."""
        cdef int k, t, height = batch[0].count
        for k in range(height):
            for t in reversed(range(count)):
                if abs(batch[t].value[k]) < LEAST_DIAGONAL:
                    continue
                if self.front[k] == NULL:
                    count -= 1
                    self.front[k], batch[t] = batch[t], batch[count]
                else:
                    eliminate(height - k, self.front[k].value + k, batch[t].value + k)
        for t in range(count):
            self.memory.release(batch + t)

    cdef void store(self, int j, int k) noexcept nogil:
        """Row k of the front is row j of R."""
        if self.front[k] == NULL:
            self.factor.is_factorized = False
            return
        cdef double* row = self.front[k].value + k
        self.factor.pivot[j], self.factor.reciprocal[j] = row[0] * row[0], 1 / (row[0] * row[0])
        scale_vector(self.factor.column[j].length, 1 / row[0], row + 1, self.factor.column[j].value)
        self.memory.release(&self.front[k])


cdef inline void eliminate(int n, double* upper, double* lower) noexcept nogil:
    """The first entry of `lower`, which is left with no meaning."""
    cdef Rotation g
    upper[0] = givens(upper[0], lower[0], &g)
    rotate(n - 1, upper + 1, lower + 1, g)
