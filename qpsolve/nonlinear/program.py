"""A nonlinear program:  minimize f(x)  subject to bounds on x and on c(x)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qpsolve.adapters.scipy_forms import Matrix, checked_box, spread, stacked
from qpsolve.nonlinear.differences import EPSILON
from qpsolve.nonlinear.functions import Function, part_of
from sparsela.hints import Array

GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples have fractions that never repeat


@dataclass(frozen=True)
class Trial:
    """A place, and the values there. `violation` is how far each entry of c is outside its bounds."""

    x: Array
    f: float
    c: Array
    violation: Array


@dataclass(frozen=True)
class Point(Trial):
    """With the first derivatives."""

    g: Array
    J: Matrix

    @cached_property
    def absolute_jacobian(self) -> Any:
        J: Any = self.J
        return abs(J)

    def spans(self, sizes: Array) -> Array:
        """How much each entry of c can change, to first order, when the variables move by so much."""
        return np.asarray(self.absolute_jacobian @ sizes)

    @cached_property
    def terms(self) -> Array:
        """The size of what was added up in each entry of c, as far as can be told. Rounding errors go with it."""
        return abs(self.c) + self.spans(abs(self.x))


class Program:
    """The rows of c come in parts, each a `Function` or the matrix of a linear constraint."""

    def __init__(self, objective: Function, constraints: dict[str, Any], x: Array) -> None:
        self.objective, self.lower, self.upper = objective, objective.differences.lower, objective.differences.upper
        self.given_parts: list[tuple[slice, Function | Matrix]] = []
        columns, first = [np.empty((4, 0))], 0
        for name, constraint in constraints.items():
            part = part_of(constraint, name, objective.differences)
            c = values_of(part, x)
            if not np.isfinite(c).all():
                raise ValueError(f"{name} is not finite at x0, in entry {np.isfinite(c).argmin()}")
            is_curved = np.full(len(c), isinstance(part, Function))
            columns.append(np.array([c, *checked_limits(constraint, len(c), name), is_curved]))
            self.given_parts.append((slice(first, first + len(c)), part))
            first += len(c)
        self.parts = [(rows, part) for rows, part in self.given_parts if rows.stop > rows.start]
        c, self.row_lower, self.row_upper, is_curved = np.hstack(columns)
        self.is_curved = is_curved != 0
        self.start = self.trial(x, c)
        if not np.isfinite(self.start.f):
            raise ValueError("fun is not finite at x0")

    @property
    def functions(self) -> list[Function]:
        return [self.objective, *(part for _, part in self.parts if isinstance(part, Function))]

    @property
    def is_differenced(self) -> bool:
        return any(function.is_differenced for function in self.functions)

    @property
    def is_differenced_row(self) -> NDArray[np.bool_]:
        mask = np.zeros(len(self.row_lower), bool)
        for rows, part in self.parts:
            mask[rows] = isinstance(part, Function) and part.is_differenced
        return mask

    def evaluate(self, x: Array) -> Trial:
        return self.trial(x, self.constraints(x))

    def constraints(self, x: Array) -> Array:
        return np.concatenate([np.empty(0), *(values_of(part, x) for _, part in self.parts)])

    def trial(self, x: Array, c: Array) -> Trial:
        return Trial(x, self.objective.values(x).item(), c, abs(self.excess(c)))

    def excess(self, c: Array) -> Array:
        return c - np.clip(c, self.row_lower, self.row_upper)

    def differentiate(self, trial: Trial) -> Point | None:
        """None if a derivative is not finite."""
        x = trial.x
        g = self.objective.jacobian(x, np.array([trial.f]))
        blocks = [part.jacobian(x, trial.c[rows]) if isinstance(part, Function) else part for rows, part in self.parts]
        J = stacked(blocks) if blocks else np.empty((0, len(x)))
        gradient = (g if isinstance(g, np.ndarray) else g.toarray())[0]
        return Point(x, trial.f, trial.c, trial.violation, gradient, J) if is_finite(g) and is_finite(J) else None

    def first_point(self) -> Point:
        point = self.differentiate(self.start)
        if point is None:
            x = self.start.x
            for function in self.functions:
                J = csr_array(function.jacobian(x, function.values(x))).tocoo()
                for k in np.flatnonzero(~np.isfinite(J.data))[:1]:
                    raise ValueError(f"the jac of {function.name} is not finite at x0, in [{J.row[k]}, {J.col[k]}]")
            raise ValueError("a first derivative is not finite at x0")
        return point

    def rounding(self, point: Point, weights: Array) -> float:
        """A bound on the rounding errors in f + weights'c."""
        return float(10 * (self.objective.differences.epsilon * abs(point.f) + EPSILON * weights @ point.terms))

    def moved(self, x: Array, d: Array) -> Array:
        """A step to a bound ends exactly on it."""
        within = np.clip(x + d, self.lower, self.upper)
        return np.where(d <= self.lower - x, self.lower, np.where(d >= self.upper - x, self.upper, within))

    def displaced(self, x: Array, d: Array) -> Array:
        """A point in general position: each variable moves by its own share of d, the other way if it is at a bound."""
        d = d * (0.5 + np.arange(1, len(x) + 1) * GOLDEN % 0.5)
        ahead = self.moved(x, d)
        return np.where(ahead == x, self.moved(x, -d), ahead)

    def scale_differences(self, typical: Array) -> None:
        for function in self.functions:
            function.differences = replace(function.differences, typical=typical)

    def reset_differences(self, typical: Array) -> None:
        """Forget how the steps were fitted to the noise."""
        for function in self.functions:
            function.differences = replace(function.differences, typical=typical, stretch=1.0)
            function.is_settled[:] = False

    def refine_differences(self) -> bool:
        """Go over from forward to central differences. False if there were none."""
        coarse = [function for function in self.functions if function.jac == "2-point"]
        for function in coarse:
            function.jac = "3-point"
        return bool(coarse)

    def is_within_differences(self, x: Array, d: Array) -> bool:
        """Whether the step d is so short that the error of forward differences may be all that there is to it."""
        coarse = [function.differences for function in self.functions if function.jac == "2-point"]
        return bool(coarse) and bool(np.all(abs(d) <= 3 * abs(coarse[0].offsets(x, "2-point")[0])))

    @property
    def has_hessian(self) -> bool:
        """Whether the caller asked for second derivatives, and each can be had without differences of differences."""
        is_asked = callable(self.objective.hess) or isinstance(self.objective.hess, str)
        return is_asked and all(callable(function.hess) or callable(function.jac) for function in self.functions)

    def objective_hessian(self, point: Point) -> "csr_array[np.float64]":
        return symmetric(csr_array(self.objective.hessian(point.x, point.g[None], np.ones(1))))

    def constraints_hessian(self, point: Point, y: Array) -> "csr_array[np.float64]":
        """Of y'c."""
        H = csr_array((len(point.x), len(point.x)))
        for rows, part in self.parts:
            if isinstance(part, Function) and y[rows].any():
                H = H + csr_array(part.hessian(point.x, point.J[rows], y[rows]))
        return symmetric(H)


def symmetric(H: "csr_array[np.float64]") -> "csr_array[np.float64]":
    """Entries that are not finite count as 0."""
    H = csr_array((H + H.T) * 0.5)
    H.data[~np.isfinite(H.data)] = 0
    return H


def values_of(part: Function | Matrix, x: Array) -> Array:
    return part.values(x) if isinstance(part, Function) else np.asarray(part @ x)


def is_finite(matrix: Matrix) -> bool:
    return bool(np.isfinite(matrix if isinstance(matrix, np.ndarray) else matrix.data).all())


def checked_limits(constraint: Any, size: int, name: str) -> tuple[Array, Array]:
    if isinstance(constraint, Mapping):
        kind = str(constraint.get("type")).lower()
        if kind not in ("eq", "ineq"):
            raise ValueError(f"the type of {name} must be 'eq' or 'ineq', not {constraint.get('type')!r}")
        return np.zeros(size), np.full(size, 0 if kind == "eq" else np.inf)
    return checked_range(
        spread(constraint.lb, size, f"{name}.lb"), spread(constraint.ub, size, f"{name}.ub"), name, size
    )


def checked_range(lower: Array | float, upper: Array | float, name: str, size: int) -> tuple[Array, Array]:
    """As in SciPy, and unlike in a Problem, only an infinite limit is none."""
    lower, upper = np.array(spread(lower, size, name)), np.array(spread(upper, size, name))
    for j in np.flatnonzero(lower > upper)[:1]:
        raise ValueError(f"in {name}, lower[{j}] = {lower[j]} is above upper[{j}] = {upper[j]}")
    checked_box(np.where(np.isfinite(lower), -np.inf, lower), np.where(np.isfinite(upper), np.inf, upper), name, size)
    return lower, upper
