from collections.abc import Callable
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from qpsolve.prepare.convexity import Examiner
from qpsolve.problem import Problem
from sparsela.hints import Array

SHIFT: float
LONG_ROW: int

@final
class ScaledProblem:
    def __new__(cls, problem: Problem, examiner: Examiner, sizes: Array | None = None) -> Self: ...
    @property
    def unit(self) -> Array: ...
    @property
    def row_factor(self) -> Array: ...
    def inverse_if_definite(self, held: NDArray[np.bool_], penalty: float) -> Callable[[Array], Array] | None: ...
    def multiplier_terms(self, x: Array, y: Array, product: Array | None = None) -> Array: ...
