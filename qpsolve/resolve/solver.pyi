from collections.abc import Sequence, Set
from typing import Any, Self

from numpy.typing import ArrayLike

from qpsolve.problem import Problem
from qpsolve.result import Result, WorkingSet

class Solver:
    def __new__(cls, problem: Problem, *, method: str = "auto", **options: Any) -> Self: ...
    @property
    def problem(self) -> Problem: ...
    def solve(self, start: Result | WorkingSet | ArrayLike | None = None) -> Result: ...
    def update(
        self,
        *,
        c: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        offset: float | None = None,
        H: Any = None,
        A: Any = None,
    ) -> None: ...
    def add_rows(
        self,
        A: Any,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        *,
        row_names: Sequence[str] | None = None,
    ) -> None: ...
    def delete_rows(self, rows: ArrayLike | Set[int] | Set[str]) -> None: ...

def unpickled(version: int, *parts: Any) -> Solver: ...
