"""Linear and quadratic programs, solved exactly on a working set."""

import sparsela  # noqa: F401 - first, since it explains what is wrong when a checkout shadows the compiled packages
from qpsolve.formats.reading import read
from qpsolve.formats.writing import write
from qpsolve.problem import Problem
from qpsolve.result import Progress, Result, State, Status, WorkingSet
from qpsolve.solver import solve

__all__ = ["Problem", "Progress", "Result", "State", "Status", "WorkingSet", "read", "solve", "write"]
