from typing import Any

from numpy.typing import ArrayLike

from qpsolve.options import Options
from qpsolve.problem import Problem
from qpsolve.result import Result, WorkingSet

def solve(
    problem: Problem, *, method: str = "auto", start: Result | WorkingSet | ArrayLike | None = None, **options: Any
) -> Result: ...
def checked_arguments(problem: Problem, method: str, options: dict[str, Any]) -> tuple[Problem, Options]: ...
