from typing import final

from qpsolve.methods.concave.function import ConcaveFunction
from qpsolve.methods.primal import Primal
from qpsolve.problem import Problem

class Concave(Primal): ...

@final
class Tangent(Problem): ...

def tangent_problem(function: ConcaveFunction, constraints: Problem) -> Tangent: ...
