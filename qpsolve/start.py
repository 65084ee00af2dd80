"""What a caller may give as `start`, in the one form that methods take."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qpsolve.answer import Answer
from qpsolve.problem import Problem
from qpsolve.result import Result, WorkingSet, checked_states
from sparsela.arrays import real_vector, require_finite
from sparsela.hints import Array

HUGE = 1e100


class Start(NamedTuple):
    """Any part may be missing. All are in the caller's units."""

    x: Array | None = None
    states: NDArray[np.int8] | None = None  # the variables', then the rows'
    y: Array | None = None

    @property
    def is_cold(self) -> bool:
        return self.x is None and self.states is None

    @classmethod
    def of(cls, found: Answer) -> Self:
        return cls(found.x, found.states, found.y)

    @classmethod
    def checked(cls, start: Result | WorkingSet | ArrayLike | None, problem: Problem) -> Self:
        m, n = problem.shape
        if isinstance(start, Result):
            states = joined_states(start.working_set, m, n)
            return cls(usable(start.x, n, "start.x"), states, usable(start.y, m, "start.y"))
        if isinstance(start, WorkingSet):
            x, y = found_at(start, m, n)
            return cls(x, joined_states(start, m, n), y)
        return cls() if start is None else cls(usable(start, n, "start"))


COLD = Start()


def working_set_at(rows: ArrayLike, columns: ArrayLike, x: Array, y: Array) -> WorkingSet:
    """One that remembers a point and multipliers, as that of a Result does."""
    made = WorkingSet(rows, columns)
    made._found_at = usable(x, len(made.columns), "x"), usable(y, len(made.rows), "y")
    return made


def found_at(given: WorkingSet, m: int, n: int) -> tuple[Array, Array] | tuple[None, None]:
    """The x and y that it remembers, unless it has been given other sizes since."""
    kept = given._found_at
    return kept if kept is not None and (len(kept[0]), len(kept[1])) == (n, m) else (None, None)


def joined_states(given: WorkingSet, m: int, n: int) -> NDArray[np.int8]:
    rows, columns = checked_states(given.rows, "rows"), checked_states(given.columns, "columns")
    if (len(rows), len(columns)) != (m, n):
        raise ValueError(
            f"start has {len(rows)} rows and {len(columns)} variables, but the problem has {m} rows and {n} variables"
        )
    return np.concatenate([columns, rows])


def usable(given: ArrayLike, size: int, name: str) -> Array:
    """A start is only a hint, so an entry that would overflow in the first products is dropped."""
    vector = real_vector(given, size, name)
    if np.vdot(vector, vector) < HUGE * HUGE:
        return vector
    require_finite(vector, name)
    return np.where(abs(vector) < HUGE, vector, 0.0)
