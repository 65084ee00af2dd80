"""Products with the scaled Hessian, be it absent, stored or the caller's operator."""

cimport cython
from libc.math cimport fabs, sin, sqrt
from libc.stdint cimport int64_t

from qpsolve.prepare.equilibration cimport diagonal_entry
from qpsolve.problem cimport Problem
from sparsela.cg.operators cimport Operator, as_operator
from sparsela.csc cimport Csc, column_length, new_csc, nonzeros
from sparsela.dense.simd cimport largest, subtract_combination
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector

cdef int DENSE_ORDER = 48  # from which on a block that is half full is multiplied faster without indices


cdef Hessian scaled_hessian(Problem problem, const double* unit, double sense):
    cdef int j, size = problem.n + problem.m
    cdef Hessian H
    if problem.operator is not None:
        H = OperatorHessian(size)
        (<OperatorHessian>H).wrap(as_operator(problem.operator, "H"), unit, sense)
    elif unit == NULL:
        H = StoredHessian(size)
        (<StoredHessian>H).share(problem.hessian)
    elif is_dense_block(problem.hessian):
        H = DenseHessian(size)
        (<DenseHessian>H).store(problem.hessian, unit, sense, problem.convexity < 0)
    elif nonzeros(problem.hessian) > 0:
        H = StoredHessian(size)
        (<StoredHessian>H).store(problem.hessian, size, unit, sense)
        if problem.convexity < 0:
            (<StoredHessian>H).take_column_maxima()
    else:
        H = Hessian(size)
        H.is_zero = True
    for j in range(problem.n):
        H.largest = max(H.largest, H.diagonal[j])
    return H


cdef (int, int) filled_range(Csc H) noexcept:
    """From the first column with entries to just past the last."""
    cdef int first = 0, end = H.columns
    while first < end and column_length(H, first) == 0:
        first += 1
    while first < end and column_length(H, end - 1) == 0:
        end -= 1
    return first, end


cdef bint is_dense_block(Csc H) except -1:
    first, end = filled_range(H)
    return end - first >= DENSE_ORDER and 2 * nonzeros(H) >= <int64_t>(end - first) * (end - first)


cdef class Hessian:
    def __cinit__(self, int size):
        self.memory = Arena()
        self.diagonal = self.memory.doubles(size)

    cdef int multiply(self, SparseVector x, SparseVector product) except -1 nogil:
        product.clear()
        return 0

    cdef int add_product(self, const double* x, double* y) except -1 nogil:
        return 0


@cython.final
cdef class StoredHessian(Hessian):
    cdef Csc matrix

    cdef void share(self, Csc given) noexcept:
        cdef int j
        self.matrix = given
        for j in range(given.columns):
            self.diagonal[j] = diagonal_entry(given, j)

    cdef int store(self, Csc given, int size, const double* unit, double sense) except -1:
        cdef Csc H = new_csc(size, size, nonzeros(given))
        cdef int j
        cdef int64_t p
        for j in range(size):
            H.start[j + 1] = given.start[min(j + 1, given.columns)]
            for p in range(H.start[j], H.start[j + 1]):
                H.index[p] = given.index[p]
                H.value[p] = sense * given.value[p] * (unit[j] * unit[H.index[p]])
                if H.index[p] == j:
                    self.diagonal[j] = fabs(H.value[p])
        self.matrix = H
        return 0

    cdef void take_column_maxima(self) noexcept:
        """The diagonal of an indefinite matrix says nothing of its size, by which rounding is judged."""
        cdef int j
        cdef int64_t p
        for j in range(self.matrix.columns):
            for p in range(self.matrix.start[j], self.matrix.start[j + 1]):
                self.diagonal[j] = max(self.diagonal[j], fabs(self.matrix.value[p]))

    cdef int multiply(self, SparseVector x, SparseVector product) except -1 nogil:
        cdef int k
        cdef int64_t work = 0
        product.clear()
        for k in range(x.count):
            work += column_length(self.matrix, x.index[k])
        if work < product.size:
            self.matrix.add_sparse_product(x, product)
        else:
            self.matrix.add_product(1, x.value, product.value)
            product.reindex()
        return 0

    cdef int add_product(self, const double* x, double* y) except -1 nogil:
        self.matrix.add_product(1, x, y)
        return 0


@cython.final
cdef class DenseHessian(Hessian):
    """A stored H whose entries fill most of one block on the diagonal."""

    cdef int first
    cdef int order
    cdef double* block
    cdef double** columns  # those that a product combines,
    cdef double* weights  # and minus their weights

    cdef int store(self, Csc given, const double* unit, double sense, bint is_indefinite) except -1:
        """If H is indefinite, `diagonal` gets the columns' maxima, as in StoredHessian."""
        cdef int i, j, end
        cdef int64_t p
        cdef double* column
        self.first, end = filled_range(given)
        self.order = end - self.first
        self.block = self.memory.doubles(<int64_t>self.order * self.order)
        self.weights = self.memory.doubles(self.order)
        self.columns = <double**>self.memory.allocate(self.order, sizeof(double*))
        for j in range(self.first, end):
            column = self.block + <int64_t>(j - self.first) * self.order
            for p in range(given.start[j], given.start[j + 1]):
                i = given.index[p]
                column[i - self.first] = sense * given.value[p] * (unit[j] * unit[i])
            self.diagonal[j] = largest(self.order, column) if is_indefinite else fabs(column[j - self.first])
        return 0

    cdef int multiply(self, SparseVector x, SparseVector product) except -1 nogil:
        product.clear()
        self.add_product(x.value, product.value)
        product.reindex()
        return 0

    cdef int add_product(self, const double* x, double* y) except -1 nogil:
        cdef int k, count = 0
        for k in range(self.order):
            if x[self.first + k] != 0:
                self.columns[count], self.weights[count] = self.block + <int64_t>k * self.order, -x[self.first + k]
                count += 1
        subtract_combination(0, self.order, count, self.columns, self.weights, y + self.first)
        return 0


@cython.final
cdef class OperatorHessian(Hessian):
    cdef Operator operator
    cdef double sense
    cdef double* unit
    cdef double* argument
    cdef double* result

    cdef int wrap(self, Operator operator, const double* unit, double sense) except -1:
        cdef int j, n = operator.size
        self.operator, self.sense, self.is_operator = operator, sense, True
        self.unit, self.argument, self.result = self.memory.doubles(n), self.memory.doubles(n), self.memory.doubles(n)
        cdef double size = self.probe()
        for j in range(n):
            self.unit[j] = unit[j]
            self.diagonal[j] = size * unit[j] * unit[j]
        return 0

    cdef double probe(self) except -1:
        """Two products tell the operator's size, and whether it is symmetric."""
        cdef int j, n = self.operator.size
        cdef double uHv = 0, vHu = 0, squares = 0
        for j in range(n):
            self.argument[j] = sin(1.0 + j * <double>j)
        self.operator.apply(self.argument, self.result)
        for j in range(n):
            self.argument[j] = sin(2.0 + 3.0 * j * j)
            vHu += self.argument[j] * self.result[j]
            squares += self.result[j] * self.result[j]
        self.operator.apply(self.argument, self.result)
        for j in range(n):
            uHv += sin(1.0 + j * <double>j) * self.result[j]
            squares += self.result[j] * self.result[j]
        if fabs(uHv - vHu) > 1e-5 * sqrt(squares):
            raise ValueError(f"H is not symmetric: for two test vectors, u'Hv is {uHv} and v'Hu is {vHu}")
        return sqrt(squares / max(n, 1))

    cdef int multiply(self, SparseVector x, SparseVector product) except -1 nogil:
        product.clear()
        self.add_product(x.value, product.value)
        product.reindex()
        return 0

    cdef int add_product(self, const double* x, double* y) except -1 nogil:
        cdef int j
        cdef bint is_zero = True
        for j in range(self.operator.size):
            self.argument[j] = x[j] * self.unit[j]
            is_zero &= x[j] == 0
        if not is_zero:
            self.operator.apply(self.argument, self.result)
            for j in range(self.operator.size):
                y[j] += self.sense * self.result[j] * self.unit[j]
        return 0
