"""The checks that only `Cholesky` and `LDL` need: of their matrix, and of a caller's ordering."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import triu

from sparsela.arguments import as_dense
from sparsela.arrays import require_finite, unlabelled
from sparsela.csc import as_csc
from sparsela.hints import Indices
from sparsela.ldl.matrix import DenseSymmetric, SparseSymmetric, upper_triangle
from sparsela.symmetry import DOUBLE_ASYMMETRY, SINGLE_ASYMMETRY, require_symmetric


def as_symmetric(A: Any, is_dense: bool) -> DenseSymmetric | SparseSymmetric:
    """A copy of the matrix, with the asymmetry of rounding averaged away."""
    A = unlabelled(A)
    allowed = SINGLE_ASYMMETRY if getattr(A, "dtype", None) == np.float32 else DOUBLE_ASYMMETRY
    if is_dense:
        array = as_dense(A, "A")
        require_square(array.shape)
        require_finite(array, "A")
        if not require_symmetric(array, allowed, "A"):
            array = array / 2 + array.T / 2
        return DenseSymmetric(np.array(array if array.flags.f_contiguous else array.T, order="F"))
    matrix = as_csc(A, "A")
    require_square((matrix.rows, matrix.columns))
    upper = upper_triangle(matrix)
    if upper is None:
        require_symmetric(matrix, allowed, "A")
        half = matrix.to_scipy() / 2
        upper = as_csc(triu(half + half.T, format="csc"), "A")
    return SparseSymmetric(upper)


def require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"A must be a square matrix, but has shape {shape}")


def as_permutation(ordering: ArrayLike, size: int) -> Indices:
    order = np.asarray(ordering)
    if order.size > 0 and order.dtype.kind not in "iu":
        raise TypeError(f"ordering must be a name or an array of integers, but holds {order.dtype}")
    if order.shape != (size,):
        raise ValueError(f"ordering has shape {order.shape}, but needs {size} entries")
    is_present = np.zeros(size, bool)
    is_present[order[(order >= 0) & (order < size)].astype(np.intp)] = True
    if not is_present.all():
        raise ValueError(f"ordering is not a permutation of 0 to {size - 1}: it lacks {is_present.argmin()}")
    return order.astype(np.int32)
