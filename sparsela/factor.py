"""What all factors have in common, as seen from Python."""

import copy
from collections.abc import Callable
from threading import RLock
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from sparsela.arguments import as_dense
from sparsela.hints import Array, DenseOrSparse
from sparsela.soundness import require_sound_indices

Operator = LinearOperator[np.float64] if TYPE_CHECKING else LinearOperator
PICKLE_VERSION = 1


class Factor(Operator):  # type: ignore[misc, valid-type]
    """A factorization. As a `LinearOperator` it is the matrix that it now stands for, and `inverse` solves with it.

    Kernels run without the GIL and keep work vectors, so every method that reaches one holds `_lock`.
    A subclass gives `_multiply` and the two solves, and keeps `shape` current.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(np.dtype(np.float64), shape)
        self._lock = RLock()

    def solve(self, b: DenseOrSparse) -> Array:
        raise NotImplementedError

    def _solve_transposed(self, b: DenseOrSparse) -> Array:
        raise NotImplementedError

    def _multiply(self, X: Array, transpose: bool) -> Array:
        """For a matrix in Fortran order, with the lock held."""
        raise NotImplementedError

    @property
    def inverse(self) -> "LinearOperator[Any]":
        """`solve` as an operator, such as SciPy's iterative methods take for a preconditioner."""
        plain, transposed = self.solve, self._solve_transposed
        return LinearOperator(
            self.shape[::-1], matvec=plain, rmatvec=transposed, matmat=plain, rmatmat=transposed, dtype=self.dtype
        )

    def dot(self, x: Any) -> Any:
        """`self @ x`. SciPy's own takes no sparse vector."""
        is_sparse: bool = issparse(x)
        if is_sparse:
            require_sound_indices(x, "x")
        return super().dot(x.toarray() if is_sparse else x)

    def _matmat(self, X: Any, transpose: bool = False) -> Any:
        if np.iscomplexobj(X):
            return self._matmat(X.real, transpose) + 1j * self._matmat(X.imag, transpose)
        with self._lock:
            X = np.asfortranarray(as_dense(X, "x"))
            if len(X) != self.shape[not transpose]:  # SciPy's check came before the lock.
                raise ValueError(f"x has {len(X)} rows, but needs {self.shape[not transpose]}")
            return self._multiply(X, transpose)

    def _rmatmat(self, X: Any) -> Any:
        return self._matmat(X, True)

    def _matvec(self, x: Any) -> Any:
        return self._matmat(x.reshape(len(x), 1))

    def _rmatvec(self, x: Any) -> Any:
        return self._matmat(x.reshape(len(x), 1), True)

    def copy(self) -> Self:
        """A factor that can be modified without changing this one."""
        with self._lock:
            return copy.deepcopy(self)

    def __copy__(self) -> Self:
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"} | {"_version": PICKLE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state["_version"]) != PICKLE_VERSION:
            raise ValueError(f"a factor was pickled in format {version}, but only format {PICKLE_VERSION} can be read")
        self.__dict__.update(state, _lock=RLock())


def by_columns(multiply: Callable[[Array, bool], Array], X: Array, transpose: bool, shape: tuple[int, ...]) -> Array:
    """`_multiply` for a matrix of that shape which multiplies one vector at a time."""
    product = np.empty((shape[transpose], X.shape[1]), order="F")
    for k in range(X.shape[1]):
        product[:, k] = multiply(X[:, k], transpose)
    return product
