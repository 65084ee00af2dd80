"""What a caller may give as `start`, in the one form that methods take."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qpsolve.answer import Answer
from qpsolve.problem import Problem
from qpsolve.result import Result, WorkingSet, checked_states
from sparsela.arrays import real_vector, require_finite
from sparsela.hints import Array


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
        given = found.working_set
        return cls(found.x, np.concatenate([given.columns, given.rows]), found.y)

    @classmethod
    def checked(cls, start: Result | WorkingSet | ArrayLike | None, problem: Problem) -> Self:
        m, n = problem.shape
        if isinstance(start, Result):
            states = joined_states(start.working_set, m, n)
            return cls(finite_vector(start.x, n, "start.x"), states, finite_vector(start.y, m, "start.y"))
        if isinstance(start, WorkingSet):
            states = joined_states(start, m, n)
            if start._found_at is None or tuple(map(len, start._found_at)) != (n, m):
                return cls(states=states)
            return cls(start._found_at[0], states, start._found_at[1])
        return cls() if start is None else cls(finite_vector(start, n, "start"))


COLD = Start()


def joined_states(given: WorkingSet, m: int, n: int) -> NDArray[np.int8]:
    rows, columns = checked_states(given.rows, "rows"), checked_states(given.columns, "columns")
    if (len(rows), len(columns)) != (m, n):
        raise ValueError(
            f"start has {len(rows)} rows and {len(columns)} variables, but the problem has {m} rows and {n} variables"
        )
    return np.concatenate([columns, rows])


def finite_vector(given: ArrayLike, size: int, name: str) -> Array:
    vector = real_vector(given, size, name)
    require_finite(vector, name)
    return vector
