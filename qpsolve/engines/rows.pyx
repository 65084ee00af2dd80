"""A by rows: products N'y that cost in proportion to the nonzeros of y, and the choice of independent rows."""

cimport cython
from libc.stdint cimport int64_t

from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, FIXED
from sparsela.csc cimport Csc, new_csc, nonzeros
from sparsela.lu.kernel cimport LUKernel
from sparsela.vector cimport SparseVector, accumulate
from sparsela.watch cimport Watch

cdef double STRICT_THRESHOLD = 3
cdef double DEPENDENT = 1e-8  # a KKT matrix has the square of such a pivot, which is lost in rounding


@cython.final
cdef class MovableRows:
    def __cinit__(self, Csc A):
        self.A, self.rows = A, A.transpose()
        self.end = self.rows.memory.offsets(A.rows)

    cdef void sort(self, const char* state) noexcept nogil:
        cdef int i
        cdef int64_t p, end
        for i in range(self.A.rows):
            end = self.rows.start[i]
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                if not state[self.rows.index[p]] & (BASIC | FIXED):
                    swap(self.rows, p, end)
                    end += 1
            self.end[i] = end

    cdef void add(self, int j) noexcept nogil:
        cdef int i
        cdef int64_t p
        for p in range(self.A.start[j], self.A.start[j + 1]):
            i = self.A.index[p]
            swap(self.rows, find(self.rows, j, self.end[i]), self.end[i])
            self.end[i] += 1

    cdef void remove(self, int j) noexcept nogil:
        cdef int i
        cdef int64_t p
        for p in range(self.A.start[j], self.A.start[j + 1]):
            i = self.A.index[p]
            self.end[i] -= 1
            swap(self.rows, find(self.rows, j, self.rows.start[i]), self.end[i])

    cdef int64_t work(self, SparseVector y) noexcept nogil:
        cdef int k
        cdef int64_t entries = 0
        for k in range(y.count):
            entries += self.end[y.index[k]] - self.rows.start[y.index[k]]
        return entries

    cdef void add_product(self, SparseVector y, SparseVector product) noexcept nogil:
        if 2 * self.work(y) > product.size:
            self.scatter_product(y, product.value)
            product.reindex()
            return
        cdef int i, k
        cdef int64_t p
        cdef double factor
        for k in range(y.count):
            i = y.index[k]
            factor = y.value[i]
            for p in range(self.rows.start[i], self.end[i]):
                accumulate(product, self.rows.index[p], factor * self.rows.value[p])

    cdef void scatter_product(self, SparseVector y, double* product) noexcept nogil:
        cdef const int* index = self.rows.index
        cdef const double* value = self.rows.value
        cdef int i, k
        cdef int64_t p
        cdef double factor
        for k in range(y.count):
            i = y.index[k]
            factor = y.value[i]
            for p in range(self.rows.start[i], self.end[i]):
                product[index[p]] += factor * value[p]


cdef LUKernel factorize_working_rows(Csc rows, const char* state, Watch watch):
    cdef int i, m = rows.columns, n = rows.rows - m
    cdef Csc normals = new_csc(n, m, nonzeros(rows))
    cdef int64_t p, count = 0
    for i in range(m):
        if is_working(state[n + i]):
            for p in range(rows.start[i], rows.start[i + 1]):
                if rows.value[p] != 0 and not is_working(state[rows.index[p]]):
                    normals.index[count], normals.value[count] = rows.index[p], rows.value[p]
                    count += 1
        normals.start[i + 1] = count

    cdef LUKernel lu = LUKernel(n, m)
    lu.watch, lu.factor_tolerance, lu.singularity_tolerance = watch, STRICT_THRESHOLD, DEPENDENT
    with nogil:
        lu.factorize(normals, NULL)
    return lu


cdef inline bint is_working(char state) noexcept nogil:
    return state == AT_LOWER or state == AT_UPPER or state == FIXED


cdef inline int64_t find(Csc rows, int j, int64_t p) noexcept nogil:
    while rows.index[p] != j:
        p += 1
    return p


cdef inline void swap(Csc rows, int64_t p, int64_t q) noexcept nogil:
    rows.index[p], rows.index[q] = rows.index[q], rows.index[p]
    rows.value[p], rows.value[q] = rows.value[q], rows.value[p]
