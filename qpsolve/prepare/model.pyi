from typing import Self, final

from qpsolve.options import Options
from qpsolve.problem import Problem
from sparsela.watch import Watch

@final
class Model:
    def __new__(cls, problem: Problem, options: Options, form: int = ..., watch: Watch | None = None) -> Self: ...
    @property
    def units(self) -> list[float]: ...
