"""What a solve gives back."""

from enum import EnumType, IntEnum, StrEnum
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qpsolve.answer import Findings
from sparsela.arrays import real_array
from sparsela.hints import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Status(StrEnum):
    OPTIMAL = "optimal"
    LOCAL_OPTIMUM = "local_optimum"
    SUBOPTIMAL = "suboptimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"


SOLVED = (Status.OPTIMAL, Status.LOCAL_OPTIMUM, Status.SUBOPTIMAL)
LIMITS = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)


class PlainLookup(EnumType):
    """NumPy asks an operand's class for special attributes, and drops any exception. In Python 3.11 an Enum answers
    with Python code, where Ctrl-C could strike and so be lost.
    """

    __getattr__ = type.__getattribute__


class State(IntEnum, metaclass=PlainLookup):
    """Where a variable or a row stands. The first two make up the working set."""

    AT_LOWER = 0
    AT_UPPER = 1
    SUPERBASIC = 2
    BASIC = 3


class WorkingSet:
    """The `State` of every row and of every variable, as two arrays of small integers.

    States do not fix the point if H is singular on them, nor the multipliers if their rows are dependent. So the
    working set of a `Result` also remembers those, for a solve that starts from it.
    """

    __slots__ = ("_found_at", "columns", "rows")
    _found_at: tuple[Array, Array] | None
    rows: NDArray[np.int8]
    columns: NDArray[np.int8]

    def __init__(self, rows: ArrayLike, columns: ArrayLike) -> None:
        self.rows = checked_states(rows, "rows")
        self.columns = checked_states(columns, "columns")
        self._found_at = None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, WorkingSet):
            return NotImplemented
        return np.array_equal(self.rows, other.rows) and np.array_equal(self.columns, other.columns)

    def __repr__(self) -> str:
        rows, columns = (f"{np.sum(states <= State.AT_UPPER)} of {len(states)}" for states in (self.rows, self.columns))
        return f"<WorkingSet: {rows} rows and {columns} variables at a bound>"


def checked_states(given: ArrayLike, name: str) -> NDArray[np.int8]:
    states = real_array(given, name)
    if states.ndim != 1:
        raise ValueError(f"{name} must be a vector of states, but has shape {states.shape}")
    known = (states == np.rint(states)) & (states >= 0) & (states < len(State))
    if not known.all():
        raise ValueError(f"{name}[{known.argmin()}] is {states[known.argmin()]:g}, which is no State")
    return states.astype(np.int8)


class Residuals(NamedTuple):
    """Relative errors on the caller's data, beyond what the rounding of their own terms explains."""

    primal: float
    dual: float
    gap: float


class Progress(NamedTuple):
    """The state after one iteration. `infeasibility` is the method's own measure, on the scaled problem."""

    iteration: int
    objective: float
    infeasibility: float
    degrees_of_freedom: int
    bound: float
    time: float


RECORD = np.dtype(list(Progress.__annotations__.items()))


class Result(Findings):
    """What became of a problem: `status`, `x`, `objective`, the multipliers `y` and `z`, and more.

    The multipliers satisfy Hx + c + A'y + z = 0. docs/interface.md describes every field.
    """

    # What few callers read is unpacked on demand, since on a small problem that would take a tenth of the time.

    @property
    def certificate(self) -> Array | None:
        return self._answer.certificate

    @property
    def unique(self) -> bool | None:
        return self._answer.unique

    @property
    def infeasibilities(self) -> int:
        return self._answer.infeasibilities

    @property
    def infeasibility_sum(self) -> float:
        return self._answer.infeasibility_sum

    @cached_property
    def row_activity(self) -> Array:
        return self._answer.row_activity

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals(self._answer.primal_residual, self._answer.dual_residual, self._answer.gap)

    @cached_property
    def working_set(self) -> WorkingSet:
        states, x = self._answer.states, self._answer.x
        made = WorkingSet.__new__(WorkingSet)  # spares these states the check that a caller's get
        made.columns, made.rows, made._found_at = states[: len(x)].copy(), states[len(x) :].copy(), (x, self._answer.y)
        return made

    @cached_property
    def history(self) -> np.recarray[Any, Any]:
        return np.frombuffer(self._records, RECORD).view(np.recarray)

    @property
    def success(self) -> bool:
        return self.status in SOLVED

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the history with matplotlib: into the file at `path`, or else as a figure for `pyplot.show`."""
        from qpsolve.diagnosis.plot import plot

        return plot(self, path)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, objective {self.objective:.12g}, "
            f"{self.iterations} iterations of {self.method} in {self.time:.3g} s>"
        )
