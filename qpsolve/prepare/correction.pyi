from typing import final

from qpsolve.answer import Answer
from qpsolve.problem import Problem
from qpsolve.start import Start

@final
class Correction:
    problem: Problem
    holds_any: bool
    def start(self, given: Start) -> Start: ...
    def undo(self, answer: Answer) -> Answer: ...

def without_outliers(problem: Problem) -> Correction | None: ...
def correction_of(problem: Problem, estimate: Answer) -> Correction | None: ...
