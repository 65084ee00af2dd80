from typing import final

from qpsolve.answer import Answer
from qpsolve.problem import Problem
from qpsolve.start import Start
from sparsela.hints import Array
from sparsela.watch import Watch

def rebalanced(problem: Problem, nearest: int = 2, watch: Watch | None = None) -> Rebalancing | None: ...

@final
class Rebalancing:
    @property
    def problem(self) -> Problem: ...
    @property
    def units(self) -> Array: ...
    @property
    def objective_unit(self) -> float: ...
    def start(self, given: Start) -> Start: ...
    def undo(self, answer: Answer, noise: float = 0.0) -> Answer: ...
