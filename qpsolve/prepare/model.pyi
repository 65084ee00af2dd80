from qpsolve.options import Options
from qpsolve.problem import Problem

class Model:
    def __init__(self, problem: Problem, options: Options) -> None: ...
    @property
    def units(self) -> list[float]: ...
