from typing import Self, final

from sparsela.cg.operators import Operator
from sparsela.hints import Array, DenseOrSparse

@final
class ConjugateGradients:
    rtol: float
    atol: float
    max_iterations: int
    radius: float
    flatness: float
    def __new__(cls, capacity: int = 0) -> Self: ...
    @property
    def capacity(self) -> int: ...
    @property
    def iterations(self) -> int: ...
    @property
    def residual_norm(self) -> float: ...
    @property
    def decrease(self) -> float: ...
    @property
    def curvature(self) -> float: ...
    def run(
        self, A: Operator, preconditioner: Operator | None, b: DenseOrSparse
    ) -> tuple[int, Array, Array | None]: ...
