from qpsolve.options import Options
from qpsolve.problem import Problem

class Model:
    def __init__(self, problem: Problem, options: Options, for_kkt: bool = False) -> None: ...
    @property
    def units(self) -> list[float]: ...
