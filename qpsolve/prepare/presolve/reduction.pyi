from typing import final

from qpsolve.answer import Answer
from qpsolve.problem import Problem
from sparsela.watch import Watch

@final
class Reduction:
    @property
    def problem(self) -> Problem: ...
    def original_index(self, j: int) -> int: ...
    def undo(self, answer: Answer) -> Answer: ...

def presolve(problem: Problem, watch: Watch | None = None) -> Reduction | None: ...
