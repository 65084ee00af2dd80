"""Solutions of least norm where R is wide or has lost rank, by a complete orthogonal decomposition."""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from sparsela.dense.blas cimport apply_q, apply_z, trsv
from sparsela.dense.blocked cimport geqp3, tzrzf
from sparsela.dense.panel cimport Panel
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


@cython.final
cdef class MinimumNorm:
    def __cinit__(self):
        self.memory = Arena()

    cdef int factorize(self, Panel R, double negligible, Watch watch) except -1 nogil:
        cdef int64_t i, j
        cdef int m = min(R.count, R.length), n = R.length, rank = 0
        self.memory.resize(&self.packed, <int64_t>m * n, sizeof(double))
        self.memory.resize(&self.order, n, sizeof(int))
        self.memory.resize(&self.u_scalars, m, sizeof(double))
        self.memory.resize(&self.z_scalars, m, sizeof(double))
        self.memory.resize(&self.work, n, sizeof(double))
        for j in range(n):
            for i in range(m):
                self.packed[i + j * m] = R.vector[i][j] if i <= j else 0
        geqp3(m, n, self.packed, m, self.order, self.u_scalars, self.memory, watch)
        while rank < m and abs(self.packed[rank + <int64_t>rank * m]) > negligible * abs(self.packed[0]):
            rank += 1
        tzrzf(rank, n, self.packed, m, self.z_scalars, self.memory, watch)
        self.rows, self.columns, self.rank = m, n, rank
        return 0

    cdef void solve(self, double* x) noexcept nogil:
        cdef int j
        apply_q(b"T", self.rows, self.rank, self.packed, self.rows, self.u_scalars, x)
        trsv(b"U", b"N", b"N", self.rank, self.packed, self.rows, x)
        memset(x + self.rank, 0, (self.columns - self.rank) * sizeof(double))
        apply_z(b"T", self.columns, self.rank, self.packed, self.rows, self.z_scalars, x)
        memcpy(self.work, x, self.columns * sizeof(double))
        for j in range(self.columns):
            x[self.order[j]] = self.work[j]

    cdef void solve_transposed(self, double* x) noexcept nogil:
        cdef int j
        memcpy(self.work, x, self.columns * sizeof(double))
        for j in range(self.columns):
            x[j] = self.work[self.order[j]]
        apply_z(b"N", self.columns, self.rank, self.packed, self.rows, self.z_scalars, x)
        trsv(b"U", b"T", b"N", self.rank, self.packed, self.rows, x)
        memset(x + self.rank, 0, (self.columns - self.rank) * sizeof(double))
        apply_q(b"N", self.rows, self.rank, self.packed, self.rows, self.u_scalars, x)
