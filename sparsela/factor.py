"""What all factors have in common, as seen from Python."""

import copy
from threading import RLock
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.sparse.linalg import LinearOperator

from sparsela.hints import Array, DenseOrSparse

Operator = LinearOperator[np.float64] if TYPE_CHECKING else LinearOperator


class Factor(Operator):  # type: ignore[misc, valid-type]
    """A factorization. As a `LinearOperator` it is the matrix that it now stands for, and `inverse` solves with it.

    Kernels run without the GIL and keep work vectors, so every method that reaches one holds `_lock`.
    A subclass gives `_matvec`, `_rmatvec` and the two solves, and keeps `shape` current.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(np.dtype(np.float64), shape)
        self._lock = RLock()

    def solve(self, b: DenseOrSparse) -> Array:
        raise NotImplementedError

    def _solve_transposed(self, b: DenseOrSparse) -> Array:
        raise NotImplementedError

    @property
    def inverse(self) -> "LinearOperator[Any]":
        """`solve` as an operator, such as SciPy's iterative methods take for a preconditioner."""
        return LinearOperator(
            self.shape[::-1], matvec=self.solve, rmatvec=self._solve_transposed, matmat=self.solve, dtype=self.dtype
        )

    def copy(self) -> Self:
        """A factor that can be modified without changing this one."""
        with self._lock:
            return copy.deepcopy(self)

    def __copy__(self) -> Self:
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=RLock())
