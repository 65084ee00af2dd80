"""A dense triangular factor that gains and loses columns and takes changes of rank one."""

cimport cython
cimport numpy as cnp
from libc.string cimport memset

from sparsela.arrays cimport doubles_of, real_vector, zeros
from sparsela.dense.blocked cimport pstrf
from sparsela.dense.panel cimport Panel
from sparsela.dense.simd cimport Rotation
from sparsela.dense.trapezoid cimport add_outer_product, back_substitute, forward_substitute, remove_column
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

import numpy as np

cnp.import_array()


@cython.final
@cython.no_gc
cdef class Triangular:
    def __cinit__(self):
        self.memory = Arena()
        self.rows = Panel.__new__(Panel, True)

    cdef void clear(self) noexcept nogil:
        set_size(self, 0)

    cdef int reserve(self, int size) except -1 nogil:
        self.rows.reserve(size, size)
        if self.chain_capacity < size:
            self.memory.resize(&self.backward, self.rows.capacity, sizeof(Rotation))
            self.memory.resize(&self.forward, self.rows.capacity, sizeof(Rotation))
            self.chain_capacity = self.rows.capacity
        return 0

    cdef int append_column(self, const double* above, double diagonal) except -1 nogil:
        cdef int i, k = self.size
        self.reserve(k + 1)
        for i in range(k):
            self.rows.vector[i][k] = above[i]
        self.rows.vector[k][k] = diagonal
        set_size(self, k + 1)
        return 0

    cdef void delete_column(self, int k) noexcept nogil:
        remove_column(self.rows, k, self.forward)
        set_size(self, self.size - 1)

    cdef void add_rank_one(self, double* u, const double* v) noexcept nogil:
        add_outer_product(self.rows, u, v, self.backward, self.forward)

    cdef void get_column(self, int k, double* column) noexcept nogil:
        cdef int i
        for i in range(k + 1):
            column[i] = self.rows.vector[i][k]
        memset(column + k + 1, 0, (self.size - k - 1) * sizeof(double))

    cdef double diagonal(self, int k) noexcept nogil:
        return self.rows.vector[k][k]

    cdef void set_diagonal(self, int k, double value) noexcept nogil:
        self.rows.vector[k][k] = value

    cdef void solve(self, double* x, int order) noexcept nogil:
        back_substitute(self.rows, x, order)

    cdef void solve_transposed(self, double* x, int order) noexcept nogil:
        forward_substitute(self.rows, x, order)

    cdef int begin_matrix(self, int n) except -1 nogil:
        self.reserve(n)
        set_size(self, n)
        return 0

    cdef double* matrix_row(self, int k) noexcept nogil:
        return self.rows.vector[k]

    cdef int factorize(self, int* order, double negligible, Watch watch) except -1 nogil:
        cdef double* work = <double*>self.forward  # two numbers a row
        if self.size > 0:
            set_size(self, pstrf(self.size, self.rows.vector[0], self.rows.stride, order, negligible, work, watch))
        return self.size


cdef inline void set_size(Triangular R, int size) noexcept nogil:
    R.size = R.rows.count = R.rows.length = size


cdef class TriangularProbe:
    """Each operation of a Triangular from Python, for its tests."""

    cdef readonly Triangular R

    def __cinit__(self):
        self.R = Triangular()

    def to_array(self):
        columns = [zeros(self.R.size) for _ in range(self.R.size)]
        for k, column in enumerate(columns):
            self.R.get_column(k, doubles_of(column))
        return np.reshape(columns, (self.R.size, self.R.size)).T

    def clear(self):
        self.R.clear()

    def append_column(self, above, double diagonal):
        above = real_vector(above, self.R.size, "above")
        self.R.append_column(doubles_of(above), diagonal)

    def delete_column(self, k):
        self.R.delete_column(range(self.R.size)[k])

    def add_rank_one(self, u, v):
        u, v = real_vector(u, self.R.size, "u").copy(), real_vector(v, self.R.size, "v")
        self.R.add_rank_one(doubles_of(u), doubles_of(v))

    def scale_diagonal(self, k, double factor):
        k = range(self.R.size)[k]
        self.R.set_diagonal(k, factor * self.R.diagonal(k))

    def solve(self, b, bint transpose):
        x = real_vector(b, min(len(b), self.R.size), "b").copy()
        if transpose:
            self.R.solve_transposed(doubles_of(x), len(x))
        else:
            self.R.solve(doubles_of(x), len(x))
        return x

    def factorize(self, M, double negligible):
        cdef int j, k, n = len(M)
        cdef cnp.ndarray order = np.empty(n, np.intc)
        self.R.begin_matrix(n)
        for k in range(n):
            for j in range(k, n):
                self.R.matrix_row(k)[j] = M[k, j]
        self.R.factorize(<int*>cnp.PyArray_DATA(order), negligible, Watch())
        return order
