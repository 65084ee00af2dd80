from qpsolve.answer import Answer
from qpsolve.problem import Problem

def check(problem: Problem, answer: Answer, tolerance: float) -> int: ...
