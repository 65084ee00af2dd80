from qpsolve.prepare.convexity import Examiner
from qpsolve.problem import Problem
from sparsela.hints import Array

def implied_bounds(problem: Problem, examiner: Examiner) -> tuple[Array, Array]: ...
