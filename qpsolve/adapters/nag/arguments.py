"""From e04nk's arguments to a Problem and a start. Complaints count from 1, as its indices do."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import LinearOperator

from qpsolve.problem import Problem, as_names
from qpsolve.result import State, WorkingSet
from qpsolve.start import working_set_at
from sparsela.arrays import real_vector, require_finite
from sparsela.hints import Array

MOST_STORED = 200  # an H of up to so many columns is formed, and the solve then needs no more products
KEPT_AT_LOWER, KEPT_AT_UPPER = 4, 5  # istate on a cold start. 0 to 3 are the values of State


class Product:
    """The caller's `qphx`, with the `nstate` that each call is due."""

    def __init__(self, qphx: Callable[..., ArrayLike] | None, ncolh: int, data: object) -> None:
        if not callable(qphx):
            raise ValueError(f"ncolh is {ncolh}, so qphx must be a function, not {qphx!r}")
        self.qphx, self.size, self.data = qphx, ncolh, () if data is None else (data,)
        self.nstate = 1
        self.has_raised = False

    def __call__(self, x: Array) -> Array:
        nstate, self.nstate, self.has_raised = self.nstate, 0, True
        hx = real_vector(self.qphx(nstate, x.flatten(), *self.data), self.size, "the result of qphx")
        require_finite(hx, "qphx(x)")
        self.has_raised = False
        return hx.copy()

    def hessian(self) -> "Array | LinearOperator[np.float64]":
        if self.size <= MOST_STORED:
            return np.array([self(unit) for unit in np.eye(self.size)]).T
        return LinearOperator((self.size, self.size), matvec=self, dtype=np.float64)

    def finish(self, x: Array, errno: int) -> None:
        self.qphx(2 + errno, x[: self.size].copy(), *self.data)


def whole_numbers(given: ArrayLike, size: int, name: str, least: int, most: int) -> NDArray[np.int64]:
    values = real_vector(given, size, name)
    for k in np.flatnonzero(~((least <= values) & (values <= most) & (values == np.floor(values))))[:1]:
        raise ValueError(f"entry {k + 1} of {name} is {values[k]:g}, but must be a whole number from {least} to {most}")
    return values.astype(np.int64)


def constraint_matrix(m: int, a: ArrayLike, ha: ArrayLike, ka: ArrayLike) -> "csc_array[np.float64]":
    values = real_vector(a, -1, "a")
    require_finite(values, "a")
    count = len(values)
    rows, starts = whole_numbers(ha, count, "ha", 1, m) - 1, whole_numbers(ka, -1, "ka", 1, count + 1) - 1
    if len(starts) < 2 or starts[0] != 0 or starts[-1] != count:
        raise ValueError(f"ka must have n + 1 entries, that run from 1 to len(a) + 1 = {count + 1}")
    lengths = np.diff(starts)
    for j in np.flatnonzero(lengths < 0)[:1]:
        raise ValueError(f"ka must not fall, but goes from {starts[j] + 1} to {starts[j + 1] + 1} at entry {j + 2}")
    places = np.sort(np.repeat(np.arange(len(lengths)), lengths) * m + rows)
    for place in places[1:][np.diff(places) == 0][:1]:
        raise ValueError(f"there are two elements in row {place % m + 1}, column {place // m + 1}")
    return csc_array((values, rows, starts), shape=(m, len(lengths)))


def checked_bounds(bl: ArrayLike, bu: ArrayLike, m: int, n: int, iobj: int, infinite: float) -> tuple[Array, Array]:
    lower, upper = real_vector(bl, n + m, "bl"), real_vector(bu, n + m, "bu")
    for j in np.flatnonzero(~((lower <= upper) & (lower < infinite) & (upper > -infinite)))[:1]:
        owner = f"variable {j + 1}" if j < n else f"row {j - n + 1}"
        raise ValueError(f"no finite value is within the bounds on {owner}: bl is {lower[j]:g} and bu is {upper[j]:g}")
    lower, upper = np.where(lower <= -infinite, -np.inf, lower), np.where(upper >= infinite, np.inf, upper)
    if iobj > 0 and np.isfinite([lower[n + iobj - 1], upper[n + iobj - 1]]).any():
        raise ValueError(f"row iobj = {iobj} holds the objective, so its bounds must be infinite (±{infinite:g})")
    return lower, upper


def checked_names(names: Sequence[str], crname: Sequence[str], m: int, n: int, iobj: int) -> dict[str, Any]:
    """As arguments of Problem. A blank name gets a default, and one that repeats gets its number."""
    names, crname = as_names(names, "names"), as_names(crname, "crname")
    for given, what, sizes in ((names, "names", (5,)), (crname, "crname", (1, n + m))):
        if len(given) not in sizes:
            raise ValueError(f"{what} has {len(given)} entries, but needs {' or '.join(map(str, sizes))}")
    labels = [name.strip() for name in crname] if len(crname) > 1 else [""] * (n + m)
    if iobj > 0:
        labels[n + iobj - 1] = labels[n + iobj - 1] or names[1].strip()
    return {"column_names": distinct(labels[:n], "Column"), "row_names": distinct(labels[n:], "Row")}


def distinct(labels: list[str], kind: str) -> list[str]:
    names: dict[str, None] = {}
    for number, label in enumerate(labels, 1):
        name = label or f"{kind} {number}"
        while name in names:
            name += f" ({number})"
        names[name] = None
    return list(names)


def checked_start(problem: Problem, start: str, xs: ArrayLike, istate: ArrayLike) -> WorkingSet | Array:
    m, n = problem.shape
    if not isinstance(start, str) or start.upper() not in ("C", "W", "COLD", "WARM"):
        raise ValueError(f"start must be 'C' or 'W', not {start!r}")
    x, states = real_vector(xs, n + m, "xs")[:n].copy(), real_vector(istate, n + m, "istate")
    require_finite(x, "xs")
    if start.upper().startswith("W"):
        given = whole_numbers(states, -1, "istate", 0, State.BASIC)
        return working_set_at(given[n:], given[:n], x, np.zeros(m))

    hints = whole_numbers(states[:n], -1, "istate", 0, KEPT_AT_UPPER)
    for hint, bound in ((KEPT_AT_LOWER, problem.lower), (KEPT_AT_UPPER, problem.upper)):
        x = np.where((hints == hint) & np.isfinite(bound), bound, x)
    x = np.clip(x, problem.lower, problem.upper)
    if hints.max() < State.SUPERBASIC:  # nothing is known, and the crash has a free hand
        return x
    columns = states_at(x, problem.lower, problem.upper, State.SUPERBASIC)
    rows = states_at(np.asarray(problem.A @ x), problem.row_lower, problem.row_upper, State.BASIC)
    columns = np.where(np.isin(hints, (State.SUPERBASIC, State.BASIC)), hints, columns)
    return working_set_at(rows, columns, x, np.zeros(m))


def states_at(values: Array, lower: Array, upper: Array, between: State) -> NDArray[np.int64]:
    return np.where(values <= lower, State.AT_LOWER, np.where(values >= upper, State.AT_UPPER, between))
