from typing import Self, final

from qpsolve.options import Options
from qpsolve.problem import Problem

@final
class Model:
    def __new__(cls, problem: Problem, options: Options, form: int = ...) -> Self: ...
    @property
    def units(self) -> list[float]: ...
