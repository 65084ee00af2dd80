"""Checks of what callers pass to `Cholesky` and `LDL`."""

import operator
from typing import Any

import numpy as np
from scipy.sparse import csc_array, diags_array, issparse, tril, triu

from sparsela.arrays import real_array, real_vector, require_finite
from sparsela.csc import Csc, as_csc
from sparsela.hints import Array
from sparsela.ldl.matrix import DenseSymmetric, SparseSymmetric, upper_triangle

# What rounding explains, relative to an entry and to the diagonals of its row and column.
DOUBLE_ASYMMETRY = 1e-9
SINGLE_ASYMMETRY = 1e-5


def as_symmetric(A: Any, is_dense: bool) -> DenseSymmetric | SparseSymmetric:
    """A copy of the matrix, with the asymmetry of rounding averaged away."""
    allowed = SINGLE_ASYMMETRY if getattr(A, "dtype", None) == np.float32 else DOUBLE_ASYMMETRY
    if is_dense:
        array = as_dense(A, "A")
        require_square(array.shape)
        require_finite(array, "A")
        if not np.array_equal(array, array.T):
            array = averaged(array, allowed)
        return DenseSymmetric(np.array(array if array.flags.f_contiguous else array.T, order="F"))
    matrix = as_csc(A, "A")
    require_square((matrix.rows, matrix.columns))
    upper = upper_triangle(matrix)
    if upper is None:
        upper = as_csc(triu(averaged(matrix.to_scipy(), allowed), format="csc"), "A")
    return SparseSymmetric(upper)


def as_dense(values: Any, name: str) -> Array:
    is_sparse: bool = issparse(values)
    if not is_sparse:
        return real_array(values, name)
    return real_vector(values, -1, name) if values.ndim == 1 else as_csc(values, name).to_scipy().toarray()


def require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"A must be a square matrix, but has shape {shape}")


def averaged(A: Any, allowed: float) -> Any:
    """(A + A')/2, of an array or a sparse array."""
    half = A / 2
    mean, skew = half + half.T, abs(half - half.T)
    # An entry that cancelled to nothing may keep the rounding of far larger terms.
    scale = diags_array(1 / np.sqrt(np.maximum(abs(A.diagonal()), max(1e-5 * abs(A).max(), 1e-300))))
    excess = (scale @ skew @ scale > allowed) * (skew > allowed * abs(mean))
    rows, columns = excess.nonzero()
    if len(rows) > 0:
        i, j = sorted((rows[0], columns[0]))
        is_triangle = 0 in (tril(A, -1).count_nonzero(), triu(A, 1).count_nonzero())
        hint = ". One triangle is empty, but both are needed" if is_triangle else ""
        raise ValueError(f"A is not symmetric: A[{i}, {j}] is {A[i, j]} and A[{j}, {i}] is {A[j, i]}{hint}")
    return mean


def as_columns(W: Any, size: int, name: str) -> Csc:
    """A matrix of `size` rows, or one vector in any orientation."""
    is_sparse: bool = issparse(W)
    W = W if is_sparse else real_array(W, name)
    shape = W.shape
    if len(shape) == 1 or (shape == (1, size) and size != 1):
        if is_sparse:  # SciPy's own reshaping would take longer than most updates.
            entries = W.tocoo()
            W = csc_array((entries.data, entries.coords[-1], [0, entries.nnz]), shape=(shape[-1], 1))
        else:
            require_finite(W, name)
            W = W.reshape((shape[-1], 1))
    columns = as_csc(W, name)
    if columns.rows != size:
        raise ValueError(f"{name} has shape {shape}, but needs {size} {'entries' if len(shape) == 1 else 'rows'}")
    return columns


def as_row(values: Any, size: int) -> Csc:
    row = as_columns(values, size, "values")
    if row.columns != 1:
        raise ValueError(f"values must be a vector, but has shape {(row.rows, row.columns)}")
    return row


def as_right_sides(b: Any, size: int) -> Array:
    """A vector or a matrix, which may be the caller's own array."""
    array = as_dense(b, "b")
    if array.ndim not in (1, 2) or len(array) != size:
        raise ValueError(f"b has shape {array.shape}, but needs shape ({size},) or ({size}, k)")
    require_finite(array, "b")
    return array


def as_integer(value: Any, name: str) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    return operator.index(value)


def as_row_index(k: Any, size: int) -> int:
    index = as_integer(k, "k")
    if not 0 <= index < size:
        raise IndexError(f"row {index} is out of range: it must be at least 0 and less than {size}")
    return index
