from qpsolve.options import Options
from qpsolve.problem import Problem

class Model:
    def __init__(self, problem: Problem, options: Options, form: int = ...) -> None: ...
    @property
    def units(self) -> list[float]: ...
