from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse import csc_array
from scipy.sparse.linalg import LinearOperator

from sparsela.hints import Array, DenseOrSparse

INFINITE_BOUND: float

def as_names(given: object, what: str) -> tuple[str, ...]: ...

class Problem:
    def __new__(
        cls,
        H: DenseOrSparse | LinearOperator[Any] | None = None,
        c: DenseOrSparse | None = None,
        *,
        A: DenseOrSparse | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
        hessian_columns: int | None = None,
        bounds: Bounds | ArrayLike | Iterable[Iterable[float | None]] | tuple[float | None, float | None] | None = None,
        constraints: LinearConstraint | Iterable[LinearConstraint] | None = None,
    ) -> Self: ...
    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def H(self) -> csc_array[np.float64] | LinearOperator[Any] | None: ...
    @property
    def A(self) -> csc_array[np.float64]: ...
    @property
    def c(self) -> Array: ...
    @property
    def row_lower(self) -> Array: ...
    @property
    def row_upper(self) -> Array: ...
    @property
    def lower(self) -> Array: ...
    @property
    def upper(self) -> Array: ...
    @property
    def offset(self) -> float: ...
    @property
    def maximize(self) -> bool: ...
    @property
    def row_names(self) -> tuple[str, ...] | None: ...
    @property
    def column_names(self) -> tuple[str, ...] | None: ...
    @property
    def _is_linear(self) -> bool: ...
    def _replace(self, **changes: Any) -> Problem: ...
