"""The checks of indices, options, vectors and right-hand sides, so that all factors take and refuse the same."""

cimport numpy as cnp
from libc.math cimport isfinite

from sparsela.arrays cimport doubles_of, real_array, real_vector, require_finite
from sparsela.csc cimport Csc, as_csc

import operator
import sys
from numbers import Real

import numpy as np
from scipy.sparse import csc_array, issparse

from sparsela.errors import SingularMatrixError
from sparsela.limits import require_room
from sparsela.soundness import require_sound

cnp.import_array()


cdef object as_integer(object value, str name):
    if type(value) is int:
        return value
    if isinstance(value, (bool, np.bool_)) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    return operator.index(value)


cpdef Py_ssize_t as_index(object k, Py_ssize_t count, str what) except -1:
    """Of a "row" or a "column". No index counts from the end, since -1 is as often a failed search."""
    k = as_integer(k, "an index")
    if not 0 <= k < count:
        raise IndexError(f"{what} {k} is out of range: it must be at least 0 and less than {count}")
    return k


cdef int require_index(Py_ssize_t k, Py_ssize_t count, const char* what) except -1 nogil:
    if not 0 <= k < count:
        with gil:
            as_index(k, count, what.decode())
    return 0


def as_count(value, str name):
    count = as_integer(value, name)
    if count < 0:
        raise ValueError(f"{name} must not be negative, but is {count}")
    return min(count, sys.maxsize)


def as_magnitude(value, str name):
    """A real number from 0 to infinity."""
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    if not value >= 0:
        raise ValueError(f"{name} must not be negative or NaN, but is {value}")
    return float(value)


def as_flag(value, str name):
    """Refuses a string, since the "N" of BLAS and of `splu` would be true."""
    if not isinstance(value, (int, np.bool_, np.integer)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def require_among(value, allowed, str name):
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


cdef bint is_sparse(object values) except -1:
    return not cnp.PyArray_CheckExact(values) and issparse(values)


def as_dense(values, str name):
    """A vector or a matrix, which may be the caller's own array."""
    if not is_sparse(values):
        return real_array(values, name)
    if values.ndim == 1:
        return real_vector(values, -1, name)
    require_room(values.shape[0] * values.shape[1], f"{name}, of shape {values.shape}, as a dense matrix")
    return as_csc(values, name).to_scipy().toarray()


cpdef Csc as_column(object values, Py_ssize_t size, str name):
    """A vector in any orientation, as a matrix of one column. A sparse one costs only its nonzeros."""
    if is_sparse(values):
        shape = values.shape
        if shape == (size, 1):
            return as_csc(values, name)
        if shape == (size,) or shape == (1, size):  # SciPy's own reshaping would take longer than most updates.
            require_sound(values, name)
            line = values if values.format == "csr" else values.tocoo()
            index, start = (line.indices, line.indptr) if line.format == "csr" else (line.col, [0, line.nnz])
            try:
                return as_csc(csc_array((line.data, index, start), shape=(size, 1)), name)
            except ValueError:
                pass  # An entry is not finite, and is named below by its place in the vector.
    cdef cnp.ndarray vector = real_vector(values, size, name)
    require_finite(vector, name)
    return as_csc(vector.reshape(size, 1), name)


def as_columns(W, Py_ssize_t size, str name):
    """A matrix of `size` rows, or one vector in any orientation."""
    W = W if is_sparse(W) else real_array(W, name)
    shape = W.shape
    if len(shape) == 1 or (shape == (1, size) and size != 1):
        return as_column(W, size, name)
    cdef Csc columns = as_csc(W, name)
    if columns.rows != size:
        raise ValueError(f"{name} has shape {shape}, but needs {size} rows")
    return columns


def as_right_sides(b, Py_ssize_t size):
    """A vector, or a matrix in Fortran order, which may be the caller's own array.

    A sparse row counts as a vector, because SciPy's sparse matrices have no other kind.
    """
    is_row = is_sparse(b) and size != 1 and b.shape == (1, size)
    cdef cnp.ndarray B = real_vector(b, size, "b") if is_row else as_dense(b, "b")
    if B.ndim not in (1, 2) or B.shape[0] != size:
        raise ValueError(f"b has shape {np.shape(B)}, but needs {size} rows")
    require_finite(B, "b")
    return B if cnp.PyArray_IS_F_CONTIGUOUS(B) else np.asfortranarray(B)


def checked_solution(cnp.ndarray X not None):
    """X, which is contiguous, unless it has overflowed."""
    cdef const double* value = doubles_of(X)
    cdef Py_ssize_t k
    for k in range(cnp.PyArray_SIZE(X)):
        if not isfinite(value[k]):
            raise SingularMatrixError("the solution overflows")
    return X
