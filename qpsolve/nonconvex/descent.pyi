from typing import Self, final

from qpsolve.problem import Problem
from sparsela.hints import Array
from sparsela.watch import Watch

@final
class Descent:
    x: Array
    y: Array
    def __new__(cls, problem: Problem, anchor: Array, metric: Array, row_weight: Array, watch: Watch) -> Self: ...
    def move_to(self, x: Array, y: Array) -> None: ...
    def spectral_radius(self, of_rows: bool, vector: Array) -> float: ...
    def advance(self, steps: int, pull: float, penalty: float, length: float, momentum: float) -> float: ...
