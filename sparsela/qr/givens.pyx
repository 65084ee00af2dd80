"""Changes to a dense QR factorization by plane rotations.

Where Q is not square, it first gains a column so that it spans the vector in question, as in Daniel, Gragg, Kaufman
and Stewart, Reorthogonalization and stable algorithms for updating the Gram-Schmidt QR factorization (1976).
R's rotations are found first, and Q takes them afterwards as whole chains.
"""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport M_SQRT1_2
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from sparsela.dense.blocked cimport geqrf, orgqr
from sparsela.dense.panel cimport Panel, whole_lines
from sparsela.dense.simd cimport (
    Rotation, dots, norm, rotate_backward, rotate_forward, scale_vector, subtract_combination,
)
from sparsela.dense.trapezoid cimport (
    add_outer_product, clear_subdiagonal, fill_subdiagonal, gather, place_column, remove_column,
)
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef enum:
    BLOCK = 4  # columns of Q that are projected out together, while they are in the cache


@cython.final
cdef class Factors:
    def __cinit__(self, bint is_full):
        self.memory, self.watch = Arena(), Watch()
        self.Q, self.R, self.is_full = Panel(), Panel(), is_full

    cdef int reserve(self, int rows, int columns) except -1 nogil:
        cdef int count = width(self, rows, columns) + 1
        self.Q.reserve(count, rows)
        self.R.reserve(count, columns)
        if count > self.capacity:
            self.memory.resize(&self.backward, self.Q.capacity, sizeof(Rotation))
            self.memory.resize(&self.forward, self.Q.capacity, sizeof(Rotation))
            self.memory.resize(&self.coordinates, self.Q.capacity, sizeof(double))
            self.capacity = self.Q.capacity
        return 0

    cdef int factorize(self, Panel columns) except -1 nogil:
        cdef int m = columns.length, n = columns.count
        self.reserve(m, n)
        cdef int64_t size = <int64_t>m * max(n, width(self, m, n)) + <int64_t>min(m, n) * n
        cdef double* work = self.memory.doubles(size)
        try:
            return factorize_in(self, columns, work)
        finally:
            self.memory.release(&work)

    cdef void add_rank_one(self, const double* u, const double* v) noexcept nogil:
        express(self, u)
        cdef int last = add_outer_product(self.R, self.coordinates, v, self.backward, self.forward)
        turn_backward(self, 0, last)
        turn_forward(self, 0, min(last, self.R.length))
        trim(self)

    cdef void insert_column(self, int k, const double* column) noexcept nogil:
        express(self, column)
        turn_backward(self, k, place_column(self.R, k, self.coordinates, self.backward))

    cdef void delete_column(self, int k) noexcept nogil:
        turn_forward(self, k, remove_column(self.R, k, self.forward))
        trim(self)

    cdef void append_row(self, const double* row) noexcept nogil:
        """The row goes on top of R, which makes the old diagonal a subdiagonal."""
        cdef int j, m = self.Q.length, count = self.Q.count, last = min(count, self.R.length)
        self.Q.move(count, 0)
        self.R.move(count, 0)
        self.Q.count = self.R.count = count + 1
        self.Q.length = m + 1
        set_to_unit_vector(self.Q.vector[0], m + 1, m)
        for j in range(1, count + 1):
            self.Q.vector[j][m] = 0
        memcpy(self.R.vector[0], row, self.R.length * sizeof(double))
        clear_subdiagonal(self.R, 0, last, self.forward)
        turn_forward(self, 0, last)
        trim(self)

    cdef void delete_row(self, int k) noexcept nogil:
        """Rotates row k of Q into its first column, which then is a unit vector and goes with R's first row."""
        cdef int j, m = self.Q.length - 1
        if self.Q.count <= m:
            extend(self, project_unit_vector(self.Q, k, self.coordinates), 1)
        cdef int last = self.Q.count - 1
        for j in range(last + 1):
            self.coordinates[j] = self.Q.vector[j][k]
        gather(self.coordinates, 0, last, self.backward)
        fill_subdiagonal(self.R, 0, last, self.backward)
        turn_backward(self, 0, last)
        self.Q.move(0, last)
        self.R.move(0, last)
        self.Q.count = self.R.count = last
        self.Q.length = m
        for j in range(last):
            self.Q.vector[j][k], self.Q.vector[j][m] = self.Q.vector[j][m], 0


cdef inline int width(Factors self, int rows, int columns) noexcept nogil:
    """The number of Q's columns."""
    return rows if self.is_full else min(rows, columns)


cdef inline void trim(Factors self) noexcept nogil:
    """Drop a column of Q whose row of R is zero."""
    self.Q.count = self.R.count = width(self, self.Q.length, self.R.length)


cdef inline void turn_forward(Factors self, int first, int last) noexcept nogil:
    rotate_forward(whole_lines(self.Q.length), self.Q.vector, self.forward, first, last)


cdef inline void turn_backward(Factors self, int first, int last) noexcept nogil:
    rotate_backward(whole_lines(self.Q.length), self.Q.vector, self.backward, first, last)


cdef int factorize_in(Factors self, Panel columns, double* work) except -1 nogil:
    """By LAPACK's reflections. R waits after Q in `work` until nothing can fail."""
    cdef int64_t i, j, m = columns.length, n = columns.count, count = width(self, m, n)
    cdef double* R = work + m * max(n, count)
    for j in range(n):
        memcpy(work + j * m, columns.vector[j], m * sizeof(double))
    geqrf(m, n, work, m, self.coordinates, self.memory, self.watch)
    for j in range(n):
        for i in range(min(j + 1, m)):
            R[i * n + j] = work[i + j * m]
    orgqr(m, count, min(m, n), work, m, self.coordinates, self.memory, self.watch)
    for i in range(count):
        memcpy(self.Q.vector[i], work + i * m, m * sizeof(double))
    for i in range(min(m, n)):
        memcpy(self.R.vector[i], R + i * n, n * sizeof(double))
    self.Q.length, self.R.length = m, n
    trim(self)
    return 0


cdef void express(Factors self, const double* x) noexcept nogil:
    """Find x's coordinates, after giving Q another column unless it is square."""
    cdef int m = self.Q.length, count = self.Q.count
    if count == m:
        dots(0, m, count, self.Q.vector, x, self.coordinates)
        return
    cdef double size = norm(m, x), scale = max(size, DBL_MIN)  # so that the remainder does not underflow
    scale_vector(m, 1 / scale, x, self.Q.vector[count])
    memset(self.coordinates, 0, count * sizeof(double))
    extend(self, project(self.Q, self.coordinates), size / scale)
    scale_vector(count + 1, scale, self.coordinates, self.coordinates)


cdef double project(Panel Q, double* coordinates) noexcept nogil:
    """Move the part of the spare column that Q spans into the coordinates, and return the norm of the remainder."""
    cdef int j, size, first = 0, m = Q.length, count = Q.count
    cdef double* x = Q.vector[count]
    cdef double part[BLOCK]
    while first < count:
        size = min(BLOCK, count - first)
        dots(0, m, size, Q.vector + first, x, part)
        subtract_combination(0, m, size, Q.vector + first, part, x)
        for j in range(size):
            coordinates[first + j] += part[j]
        first += size
    return norm(m, x)


cdef double project_unit_vector(Panel Q, int k, double* coordinates) noexcept nogil:
    """The same for the k-th unit vector, whose coordinates need only be read."""
    cdef int j, m = Q.length, count = Q.count
    cdef double* x = Q.vector[count]
    set_to_unit_vector(x, m, k)
    for j in range(count):
        coordinates[j] = Q.vector[j][k]
    subtract_combination(0, m, count, Q.vector, coordinates, x)
    return norm(m, x)


cdef void extend(Factors self, double remainder, double original) noexcept nogil:
    """Make a new column of Q from the spare one, which a projection has taken from one norm to the other.

    A remainder that lost much is projected again. If it loses much again, it was all rounding error: then Q spans
    the vector already, and any new column will do.
    """
    cdef int count = self.Q.count
    cdef double* x = self.Q.vector[count]
    if remainder <= M_SQRT1_2 * original:
        original, remainder = remainder, project(self.Q, self.coordinates)
    if remainder <= max(M_SQRT1_2 * original, 1e-100):
        self.coordinates[count], remainder = 0, find_complement(self.Q, <double*>self.forward)
    else:
        self.coordinates[count] = remainder
    scale_vector(self.Q.length, 1 / remainder, x, x)
    self.Q.count = self.R.count = count + 1


cdef double find_complement(Panel Q, double* work) noexcept nogil:
    """Put any vector orthogonal to Q in the spare column, and return its norm. Q's shortest row leaves the most."""
    cdef int i, j, shortest = 0, m = Q.length, count = Q.count
    cdef double* x = Q.vector[count]
    memset(x, 0, m * sizeof(double))
    for j in range(count):
        for i in range(m):
            x[i] += Q.vector[j][i] ** 2
    for i in range(m):
        if x[i] < x[shortest]:
            shortest = i
    project_unit_vector(Q, shortest, work)
    return project(Q, work)


cdef inline void set_to_unit_vector(double* x, int n, int k) noexcept nogil:
    memset(x, 0, n * sizeof(double))
    x[k] = 1
