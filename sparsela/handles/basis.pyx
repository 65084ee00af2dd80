"""A nonsingular matrix whose columns are replaced, and whose LU kernel is kept accurate, all without the GIL."""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport fabs, ilogb, ldexp
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove

from sparsela.arguments cimport require_index
from sparsela.csc cimport Csc, new_csc, nonzeros
from sparsela.handles.entries cimport load, unload
from sparsela.ldl.kernel cimport entries_of
from sparsela.ldl.modify cimport Entries
from sparsela.lu.kernel cimport LUKernel
from sparsela.qr.base cimport checked_norm
from sparsela.vector cimport CANCELLED, SparseVector

from sparsela.errors import SingularMatrixError

cdef double RANGE = 1e50  # of a column's largest entry, and of its reciprocal: the kernel drops what is far smaller
cdef double SAFE_PIVOT = 1e-7  # beside the entering column's solve; a smaller one is judged by a factorization


@cython.final
cdef class Basis:
    def __cinit__(self, Csc A):
        cdef int j, n = A.columns
        if A.rows != n:
            raise ValueError(f"A must be a square matrix, but has shape {(A.rows, n)}")
        self.size, self.capacity = n, 2 * nonzeros(A) + n
        self.kernel, self.work, self.pool = LUKernel(n, n), SparseVector(n + 1), new_csc(n, 2 * n + 1, self.capacity)
        self.kernel.drop_tolerance = 0
        self.chosen, self.position = self.pool.memory.ints(n), self.pool.memory.ints(2 * n + 1)
        for j in range(n):
            self.chosen[j] = self.append(j, entries_of(A, j))
        with nogil:
            self.make_current()

    cdef int solve_dense(self, double* x, bint transpose) except -1 nogil:
        checked_norm(self.size, x, b"x")
        memcpy(self.work.value, x, self.size * sizeof(double))
        self.work.reindex()
        self.solve(transpose)
        memcpy(x, self.work.value, self.size * sizeof(double))
        return 0

    cdef int solve_sparse(self, int count, int* index, double* value, bint transpose) except -1 nogil:
        load(self.work, self.size, Entries(count, index, value))
        self.solve(transpose)
        return unload(self.work, index, value)

    cdef int replace(self, int j, Entries column) except -1 nogil:
        require_index(j, self.size, b"column")
        self.make_current()
        cdef int new = self.append(j, column), old = self.chosen[j]
        self.kernel.solve_entering(self.work)
        cdef double pivot = self.work.value[j]
        self.is_current, self.chosen[j] = False, new
        try:
            if fabs(pivot) > SAFE_PIVOT * self.work.largest() and not self.kernel.is_worn():
                self.is_current = self.kernel.replace_column(j, pivot)
            if not self.is_current and not self.factorize():
                with gil:
                    raise SingularMatrixError(f"replacing column {j} would make the matrix singular")
        finally:
            if not self.is_current:
                self.chosen[j] = old
        return 0

    cdef int append(self, int j, Entries column) except -1 nogil:
        """Check a column for position j, and leave it in `work` and in the pool. Returns its place there."""
        load(self.work, self.size, column)
        if self.work.count > 0 and not 1 / RANGE <= self.work.largest() <= RANGE:
            with gil:
                raise ValueError(f"column {j} needs scaling: its largest entry is {self.work.largest():.3g}")
        if self.used == self.pool.columns or self.pool.start[self.used] + column.count > self.capacity:
            self.compact(column.count)
        self.position[self.used] = j
        self.put(self.used, column)
        self.used += 1
        return self.used - 1

    cdef void put(self, int place, Entries column) noexcept nogil:
        cdef int64_t start = self.pool.start[place]
        memmove(self.pool.index + start, column.index, column.count * sizeof(int))
        memmove(self.pool.value + start, column.value, column.count * sizeof(double))
        self.pool.start[place + 1] = start + column.count

    cdef int compact(self, int room) except -1 nogil:
        cdef int place, j, kept = 0
        for place in range(self.used):
            j = self.position[place]
            if self.chosen[j] == place:
                self.put(kept, entries_of(self.pool, place))
                self.chosen[j], self.position[kept] = kept, j
                kept += 1
        self.used = kept
        cdef int64_t capacity = 2 * self.pool.start[kept] + room
        if capacity > self.capacity:
            self.pool.memory.resize(&self.pool.index, capacity, sizeof(int))
            self.pool.memory.resize(&self.pool.value, capacity, sizeof(double))
            self.capacity = capacity
        return 0

    cdef bint factorize(self) except -1 nogil:
        """False if the matrix is singular."""
        self.is_current = False
        self.kernel.factorize(self.pool, self.chosen)
        self.is_current = self.kernel.rank == self.size
        return self.is_current

    cdef int make_current(self) except -1 nogil:
        if not self.is_current and not self.factorize():
            with gil:
                raise SingularMatrixError(f"A is singular: its order is {self.size} and its rank {self.kernel.rank}")
        return 0

    cdef int solve(self, bint transpose) except -1 nogil:
        """For the vector in `work`, which the kernel gets at a size near 1."""
        cdef double unit = ldexp(1, ilogb(max(self.work.largest(), DBL_MIN)))
        self.make_current()
        self.work.scale(1 / unit)
        if transpose:
            self.kernel.solve_transposed(self.work)
        else:
            self.kernel.solve(self.work)
        self.work.prune(CANCELLED)
        cdef int t
        cdef double* x = self.work.value
        for t in range(self.work.count):
            x[self.work.index[t]] *= unit
        self.work.prune(0)
        return 0
