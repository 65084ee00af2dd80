"""One role for all that can multiply a vector: matrices, callers' operators, and the solver's implicit products."""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy

from sparsela.arrays cimport doubles_of, real_array, real_vector, require_finite, zeros
from sparsela.csc cimport Csc, as_csc, column_dot
from sparsela.dense.blas cimport gemv

from scipy.sparse import issparse

from sparsela.symmetry import SINGLE_ASYMMETRY, require_symmetric

cnp.import_array()


cdef class Operator:
    cdef int apply(self, const double* x, double* y) except -1 nogil:
        with gil:
            raise NotImplementedError(f"{type(self).__name__} does not define its product")


@cython.final
cdef class SparseOperator(Operator):
    cdef Csc rows

    def __init__(self, Csc matrix, str name):
        self.size = order_of((matrix.rows, matrix.columns), name)
        self.rows = matrix.transpose()

    cdef int apply(self, const double* x, double* y) except -1 nogil:
        cdef int i
        for i in range(self.size):
            y[i] = column_dot(self.rows, i, x)
        return 0


@cython.final
cdef class DenseOperator(Operator):
    cdef cnp.ndarray matrix
    cdef const double* entry
    cdef char trans  # BLAS sees a matrix in C order as its transpose

    def __init__(self, cnp.ndarray matrix, str name):
        self.size = order_of((<object>matrix).shape, name)
        require_finite(matrix, name)
        self.matrix, self.entry = matrix, doubles_of(matrix)
        self.trans = b"T" if cnp.PyArray_IS_C_CONTIGUOUS(matrix) else b"N"

    cdef int apply(self, const double* x, double* y) except -1 nogil:
        gemv(self.trans, self.size, self.size, 1, self.entry, self.size, x, 0, y)
        return 0


@cython.final
cdef class PythonOperator(Operator):
    """Gives `matvec` a fresh array, which it may keep or overwrite, and trusts nothing that comes back."""

    cdef object matvec
    cdef str product_name

    def __init__(self, given, str name):
        self.size = order_of(tuple(given.shape), name)
        self.matvec, self.product_name = given.matvec, f"({name} @ x)"

    cdef int apply(self, const double* x, double* y) except -1 nogil:
        with gil:
            return self.call(x, y)

    cdef int call(self, const double* x, double* y) except -1:
        cdef cnp.ndarray argument = zeros(self.size)
        memcpy(doubles_of(argument), x, self.size * sizeof(double))
        try:
            result = self.matvec(argument)
        except ValueError as error:  # as when a LinearOperator cannot reshape its function's result
            error.add_note(f"while computing {self.product_name}, which needs {self.size} entries")
            raise
        cdef cnp.ndarray product = real_vector(result, self.size, self.product_name)
        require_finite(product, self.product_name)
        memcpy(y, doubles_of(product), self.size * sizeof(double))
        return 0


cpdef Operator as_operator(object given, str name):
    if isinstance(given, Operator):
        return given
    if hasattr(given, "matvec") and hasattr(given, "shape"):
        return PythonOperator(given, name)
    if isinstance(given, Csc) or issparse(given):
        return SparseOperator(as_csc(given, name), name)
    if callable(given):
        raise TypeError(f"{name} is a function: wrap it in a scipy.sparse.linalg.LinearOperator, which has a shape")
    return DenseOperator(real_array(given, name), name)


cpdef Operator as_symmetric_operator(object given, str name):
    """Lenient, since an inverse or a Hessian from differences has more than one rounding in each entry."""
    given = as_csc(given, name) if issparse(given) else given
    cdef Operator A = as_operator(given, name)
    if isinstance(A, SparseOperator):
        require_symmetric(given, SINGLE_ASYMMETRY, name)
    elif isinstance(A, DenseOperator):
        require_symmetric((<DenseOperator>A).matrix, SINGLE_ASYMMETRY, name)
    return A


cdef int order_of(tuple shape, str name) except -1:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 0:
        raise ValueError(f"{name} must be a square matrix or operator, but has shape {shape}")
    return shape[0]
