from qpsolve.problem import Problem
from sparsela.hints import Array

def widened(problem: Problem, certificate: Array, share: float) -> tuple[Array, Array]: ...
