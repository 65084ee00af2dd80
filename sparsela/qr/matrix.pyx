"""A dense matrix under the same changes as its QR factor, and a record of how far each column has shrunk."""

cimport cython
from libc.string cimport memcpy, memmove

from sparsela.dense.panel cimport Panel
from sparsela.dense.simd cimport hypotenuse, norm, subtract_combination
from sparsela.memory cimport Arena
from sparsela.qr.base cimport norm_without

cdef enum:
    MAX_PENDING = 8


@cython.final
cdef class KeptMatrix:
    def __cinit__(self):
        self.memory = Arena()
        self.columns, self.pending_u, self.pending_v = Panel(), Panel(), Panel()

    cdef int reserve(self, int rows, int columns) except -1 nogil:
        self.columns.reserve(columns, rows)
        self.pending_u.reserve(MAX_PENDING, rows)
        self.pending_v.reserve(MAX_PENDING, columns)
        if rows > self.row_capacity:
            self.memory.resize(&self.row_at, self.columns.stride, sizeof(int))
            self.row_capacity = self.columns.stride
        if columns > self.column_capacity:
            self.memory.resize(&self.norms, self.columns.capacity, sizeof(double))
            self.memory.resize(&self.peaks, self.columns.capacity, sizeof(double))
            self.column_capacity = self.columns.capacity
        return 0

    cdef void to_stored_order(self, const double* given, double* stored) noexcept nogil:
        cdef int i
        for i in range(self.columns.length):
            stored[i] = given[self.row_at[i]]

    cdef int place_of(self, int row) noexcept nogil:
        cdef int place = 0
        while self.row_at[place] != row:
            place += 1
        return place

    cdef void flush(self) noexcept nogil:
        cdef int j, k, count = self.pending_u.count, m = self.columns.length
        cdef double weight[MAX_PENDING]
        if count == 0:
            return
        for j in range(self.columns.count):
            for k in range(count):
                weight[k] = -self.pending_v.vector[k][j]
            subtract_combination(0, m, count, self.pending_u.vector, weight, self.columns.vector[j])
            self.norms[j] = norm(m, self.columns.vector[j])
        self.pending_u.count = self.pending_v.count = 0

    cdef void add_rank_one(self, const double* u, double u_norm, const double* v) noexcept nogil:
        cdef int j
        append(self.pending_u, u, self.columns.length)
        append(self.pending_v, v, self.columns.count)
        for j in range(self.columns.count):
            self.norms[j] += u_norm * abs(v[j])
            self.peaks[j] = max(self.peaks[j], self.norms[j])
        if self.pending_u.count == MAX_PENDING:
            self.flush()

    cdef void insert_column(self, int k, const double* column) noexcept nogil:
        cdef int n = self.columns.count
        self.flush()
        append(self.columns, column, self.columns.length)
        self.columns.move(n, k)
        memmove(self.norms + k + 1, self.norms + k, (n - k) * sizeof(double))
        memmove(self.peaks + k + 1, self.peaks + k, (n - k) * sizeof(double))
        self.norms[k] = self.peaks[k] = norm(self.columns.length, column)

    cdef void delete_column(self, int k) noexcept nogil:
        cdef int n = self.columns.count - 1
        self.flush()
        self.columns.move(k, n)
        self.columns.count = n
        memmove(self.norms + k, self.norms + k + 1, (n - k) * sizeof(double))
        memmove(self.peaks + k, self.peaks + k + 1, (n - k) * sizeof(double))

    cdef void insert_row(self, int k, const double* row) noexcept nogil:
        cdef int i, j, m = self.columns.length
        self.flush()
        for i in range(m):
            self.row_at[i] += self.row_at[i] >= k
        self.row_at[m] = k
        self.columns.length = m + 1
        for j in range(self.columns.count):
            self.columns.vector[j][m] = row[j]
            self.norms[j] = hypotenuse(self.norms[j], row[j])
            self.peaks[j] = max(self.peaks[j], self.norms[j])

    cdef void delete_row(self, int place) noexcept nogil:
        cdef int i, j, k = self.row_at[place], m = self.columns.length - 1
        cdef double* column
        self.flush()
        self.row_at[place] = self.row_at[m]
        for i in range(m):
            self.row_at[i] -= self.row_at[i] > k
        self.columns.length = m
        for j in range(self.columns.count):
            column = self.columns.vector[j]
            self.norms[j] = norm_without(self.norms[j], column[place])
            column[place] = column[m]


cdef void append(Panel panel, const double* vector, int length) noexcept nogil:
    memcpy(panel.vector[panel.count], vector, length * sizeof(double))
    panel.count, panel.length = panel.count + 1, length
