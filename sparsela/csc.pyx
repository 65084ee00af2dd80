"""Column-compressed storage, its products, and the way into it from whatever matrix a caller holds."""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.limits cimport INT_MAX
from libc.math cimport isfinite
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy

from sparsela.arrays cimport doubles_of, real_array, real_vector, require_finite, view, zeros
from sparsela.dense.simd cimport dot
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector

import numpy as np
from scipy.sparse import coo_array, csc_array, issparse

from sparsela.limits import DIMENSION, require_dimensions
from sparsela.soundness import require_sound

cnp.import_array()

cdef int LARGEST_DIMENSION = DIMENSION
cdef int64_t SPARE = 600  # entries of room that are not worth saving

cdef enum:
    LONG_PASS = 1 << 20  # entries between looks for Ctrl-C


@cython.final
@cython.no_gc
cdef class Csc:
    """Made by `as_csc` or `new_csc`."""

    def __cinit__(self, int rows, int columns):
        self.memory = Arena()
        self.start = self.memory.offsets(<int64_t>columns + 1)
        self.rows, self.columns = rows, columns

    def __reduce__(self):
        return as_csc, (self.to_scipy(), "matrix")

    @property
    def nnz(self):
        return nonzeros(self)

    def to_scipy(self):
        """A `csc_array` over the same entries, read-only."""
        start = view(self.start, <Py_ssize_t>self.columns + 1, cnp.NPY_INT64, self)
        index = view(self.index, nonzeros(self), cnp.NPY_INT, self)
        value = view(self.value, nonzeros(self), cnp.NPY_DOUBLE, self)
        if nonzeros(self) <= INT_MAX:
            start = start.astype(np.intc)
        return csc_array((value, index, start), shape=(self.rows, self.columns))

    def multiply(self, x, bint transpose=False):
        """Ax, or A'x."""
        cdef cnp.ndarray vector = real_vector(x, self.rows if transpose else self.columns, "x")
        cdef cnp.ndarray product = zeros(self.columns if transpose else self.rows)
        if transpose:
            self.add_transposed_product(1, doubles_of(vector), doubles_of(product))
        else:
            self.add_product(1, doubles_of(vector), doubles_of(product))
        return product

    cdef void add_product(self, double alpha, const double* x, double* y) noexcept nogil:
        cdef int j
        cdef int64_t p
        cdef double factor
        for j in range(self.columns):
            factor = alpha * x[j]
            if factor != 0:
                for p in range(self.start[j], self.start[j + 1]):
                    y[self.index[p]] += factor * self.value[p]

    cdef void add_transposed_product(self, double alpha, const double* x, double* y) noexcept nogil:
        cdef int j
        for j in range(self.columns):
            y[j] += alpha * column_dot(self, j, x)

    cdef void add_sparse_product(self, SparseVector x, SparseVector y) noexcept nogil:
        cdef int k
        for k in range(x.count):
            add_column(self, x.index[k], x.value[x.index[k]], y)

    cpdef Csc transpose(self):
        cdef Csc T = new_csc(self.columns, self.rows, nonzeros(self))
        cdef int i, j
        cdef int64_t p
        for p in range(nonzeros(self)):
            T.start[self.index[p]] += 1
        for i in range(self.rows):
            T.start[i + 1] += T.start[i]
        # Each start is now its column's end. Filling backwards brings it home and leaves the indices ascending.
        for j in reversed(range(self.columns)):
            if self.start[j] // LONG_PASS != self.start[j + 1] // LONG_PASS:
                PyErr_CheckSignals()
            for p in range(self.start[j], self.start[j + 1]):
                i = self.index[p]
                T.start[i] -= 1
                T.index[T.start[i]] = j
                T.value[T.start[i]] = self.value[p]
        return T

    cpdef Csc copy(self):
        """A matrix that owns its entries."""
        cdef Csc C = new_csc(self.rows, self.columns, nonzeros(self))
        memcpy(C.start, self.start, (<size_t>self.columns + 1) * sizeof(int64_t))
        memcpy(C.index, self.index, nonzeros(self) * sizeof(int))
        memcpy(C.value, self.value, nonzeros(self) * sizeof(double))
        return C


cdef Csc new_csc(int rows, int columns, int64_t capacity):
    cdef Csc A = Csc(rows, columns)
    A.index = A.memory.ints(capacity)
    A.value = A.memory.doubles(capacity)
    return A


cpdef Csc as_csc(object matrix, str name):
    """Shares the entries of a canonical CSC matrix of float64 with 32-bit indices, and converts anything else."""
    if isinstance(matrix, Csc):
        return matrix
    if cnp.PyArray_CheckExact(matrix) or not issparse(matrix):
        return from_dense(real_array(matrix, name), name)
    require_shape(matrix.shape, name)
    if matrix.format == "csc":
        return from_compressed(matrix, False, name)
    if matrix.format == "csr":
        return from_compressed(matrix, True, name).transpose()
    return from_compressed(checked_triplets(matrix, name).tocsc(), False, name)


cdef int require_shape(tuple shape, str name) except -1:
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {shape}")
    if max(shape) > LARGEST_DIMENSION:
        require_dimensions(shape, name)
    return 0


cdef object checked_triplets(object matrix, str name):
    """With values of float64, so that repeated entries add up without overflow."""
    require_sound(matrix, name)
    triplets = matrix.tocoo()
    return coo_array((real_array(triplets.data, name), triplets.coords), shape=triplets.shape)


cdef Csc from_dense(cnp.ndarray array, str name):
    if array.ndim != 2 or max(array.shape[0], array.shape[1]) > LARGEST_DIMENSION:
        require_shape((<object>array).shape, name)
    cdef int rows = array.shape[0], columns = array.shape[1]
    cdef int64_t down = array.strides[0] // 8, across = array.strides[1] // 8, count = <int64_t>rows * columns
    cdef Csc A = Csc(rows, columns)
    if count > 0 and has_no_zero(doubles_of(array), count):
        copy_all(doubles_of(array), cnp.PyArray_IS_F_CONTIGUOUS(array), A)
    else:
        copy_nonzeros(doubles_of(array), down, across, A)
    if nonzeros(A) > INT_MAX or not isfinite(dot(nonzeros(A), A.value, A.value)):
        require_finite(array, name)
    return A


cdef int copy_all(const double* entry, bint is_by_columns, Csc A) except -1:
    cdef int64_t i, j, left, rows = A.rows, columns = A.columns
    set_capacity(A, rows * columns)
    cdef double* value = A.value
    cdef int* index = A.index
    for i in range(rows):
        index[i] = i
    for j in range(1, columns + 1):
        A.start[j] = j * rows
    j = 1
    while j < columns:
        memcpy(index + j * rows, index, min(j, columns - j) * rows * sizeof(int))
        j *= 2
    if is_by_columns:
        memcpy(value, entry, rows * columns * sizeof(double))
        return 0
    for left in range(0, columns - 3, 4):  # four columns at a time, which share cache lines
        for i in range(rows):
            for j in range(4):
                value[i + (left + j) * rows] = entry[i * columns + left + j]
    for j in range(columns & -4, columns):
        for i in range(rows):
            value[i + j * rows] = entry[i * columns + j]
    return 0


cdef int copy_nonzeros(const double* entry, int64_t down, int64_t across, Csc A) except -1:
    """The room grows as it is needed, which is cheaper than counting them."""
    cdef int j, rows = A.rows
    cdef int64_t p = 0, most = <int64_t>rows * A.columns + 1, capacity = min(most, SPARE)
    set_capacity(A, capacity)
    for j in range(A.columns):
        if p + rows >= capacity:
            capacity = min(most, 2 * (p + rows))
            set_capacity(A, capacity)
        if down == 1:  # which the compiler makes use of
            p += compress(entry + j * across, rows, 1, A.index + p, A.value + p)
        else:
            p += compress(entry + j * across, rows, down, A.index + p, A.value + p)
        A.start[j + 1] = p
    return set_capacity(A, p) if capacity - p > SPARE else 0


cdef int set_capacity(Csc A, int64_t capacity) except -1:
    """Room that is added to a buffer is not zeroed, unlike a new one's."""
    if A.value == NULL and capacity > SPARE:
        set_capacity(A, 0)
    A.memory.resize(&A.index, capacity, sizeof(int))
    return A.memory.resize(&A.value, capacity, sizeof(double))


cdef inline int compress(const double* entry, int size, int64_t step, int* index, double* value) noexcept:
    """Returns the number of nonzeros. Zeros are passed eight at a time, and otherwise without a branch."""
    cdef int64_t i = 0, k, end, count = 0
    cdef uint64_t bits
    while i < size:
        while i + 8 <= size and are_zeros(entry + i * step, step):
            i += 8
        end = min(i + 8, size)
        for k in range(i, end):
            memcpy(&bits, entry + k * step, sizeof(double))
            memcpy(value + count, &bits, sizeof(double))
            index[count] = k
            count += bits << 1 != 0  # whatever the sign
        i = end
    return count


cdef inline bint are_zeros(const double* entry, int64_t step) noexcept:
    cdef uint64_t bits, together = 0
    cdef int k
    for k in range(8):
        memcpy(&bits, entry + k * step, sizeof(double))
        together |= bits
    return together << 1 == 0


cdef inline bint has_no_zero(const double* entry, int64_t size) noexcept:
    """Without its sign, only a zero's bits go negative when one is taken away. Compilers vectorize this form."""
    cdef int64_t k, bits, signs = 0, first = 0, end = min(size, 16)
    while first < size and signs >= 0:  # in ever longer stretches, since a zero is usually met early
        for k in range(first, end):
            memcpy(&bits, entry + k, sizeof(double))
            signs |= (bits & INT64_MAX) - 1
        first, end = end, min(size, 4 * end)
    return signs >= 0


cdef Csc from_compressed(object matrix, bint by_rows, str name):
    """A CSC matrix as itself, or a CSR matrix as its transpose."""
    cdef Csc A = Csc(matrix.shape[by_rows], matrix.shape[1 - by_rows])
    cdef cnp.ndarray start = index_array(matrix.indptr, cnp.NPY_INT64, name)
    cdef cnp.ndarray index = index_array(matrix.indices, cnp.NPY_INT, name)
    cdef cnp.ndarray value = cnp.PyArray_FROM_O(matrix.data)
    if value.ndim != 1 or cnp.PyArray_ISCOMPLEX(value):
        require_sound(matrix, name)  # says where
    value = real_array(value, name)
    if start.shape[0] != A.columns + 1:
        raise ValueError(f"{name} has corrupt indices: indptr has {start.shape[0]} entries, not {A.columns + 1}")
    memcpy(A.start, cnp.PyArray_DATA(start), start.shape[0] * sizeof(int64_t))
    A.borrowed = index, value
    A.index, A.value = <int*>cnp.PyArray_DATA(index), doubles_of(value)
    require_ascending_starts(A, min(index.shape[0], value.shape[0]), name)
    if not check_entries(A, by_rows, name):
        A = A.transpose().transpose()
        sum_repeats(A)
        check_entries(A, by_rows, name)
    return A


cdef cnp.ndarray index_array(object indices, int dtype, str name):
    cdef cnp.ndarray array = cnp.PyArray_FROM_O(indices)
    if array.ndim != 1 or not cnp.PyArray_ISINTEGER(array):
        raise ValueError(f"{name} has corrupt indices: they are not a vector of integers")
    if dtype == cnp.NPY_INT and cnp.PyArray_TYPE(array) != dtype and array.shape[0] > 0:
        if array.min() < 0 or array.max() > INT_MAX:
            raise ValueError(f"{name} has corrupt indices: they run from {array.min()} to {array.max()}")
    return cnp.PyArray_FROM_OTF(array, dtype, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST)


cdef int require_ascending_starts(Csc A, int64_t stored, str name) except -1:
    cdef int j
    if A.start[0] != 0 or nonzeros(A) > stored:
        raise ValueError(f"{name} has corrupt indices: indptr spans {A.start[0]} to {nonzeros(A)} of {stored} entries")
    for j in range(A.columns):
        if A.start[j] > A.start[j + 1]:
            raise ValueError(f"{name} has corrupt indices: indptr falls after position {j}")
    return 0


cdef bint check_entries(Csc A, bint by_rows, str name) except -1:
    """Refuse a bad index or value, and say whether the indices ascend in every column."""
    cdef int i, j, last
    cdef int64_t p
    cdef bint ascending = True
    for j in range(A.columns):
        last = -1
        for p in range(A.start[j], A.start[j + 1]):
            i = A.index[p]
            if not (0 <= i < A.rows and isfinite(A.value[p])):
                place = f"{name}[{j}, {i}]" if by_rows else f"{name}[{i}, {j}]"
                raise ValueError(
                    f"{place} is {A.value[p]}" if 0 <= i < A.rows else f"{name} has corrupt indices: it stores {place}"
                )
            ascending &= i > last
            last = i
    return ascending


cdef void sum_repeats(Csc A) noexcept:
    """For sorted columns."""
    cdef int j
    cdef int64_t p, first = 0, kept = 0
    for j in range(A.columns):
        for p in range(first, A.start[j + 1]):
            if kept > A.start[j] and A.index[kept - 1] == A.index[p]:
                A.value[kept - 1] += A.value[p]
            else:
                A.index[kept], A.value[kept] = A.index[p], A.value[p]
                kept += 1
        first, A.start[j + 1] = A.start[j + 1], kept
