"""A problem that is built around its answer. With whole numbers for ingredients, nothing here rounds."""

from dataclasses import dataclass, replace

import numpy as np

from qpsolve.problem import Problem
from sparsela.hints import Array


@dataclass(frozen=True, eq=False)
class Planted:
    """A convex problem with its exact answer.

    arguments: H, c, A, lower, upper, row_lower and row_upper, as dense arrays.
    status: "optimal", "infeasible" or "unbounded".
    x: a solution, or a feasible point of an unbounded problem.
    y, z, objective: the multipliers of rows and bounds, with Hx + c + A'y + z = 0, and the optimum.
    certificate: weights of the rows that prove infeasibility, or a ray.

    What does not apply to the status is None.
    """

    arguments: dict[str, Array]
    status: str
    x: Array | None = None
    y: Array | None = None
    z: Array | None = None
    objective: float | None = None
    certificate: Array | None = None

    @property
    def problem(self) -> Problem:
        """A new `Problem` of the arguments."""
        return Problem(**self.arguments)  # type: ignore[arg-type]


@dataclass
class Ingredients:
    """The vectors after x have an entry for each variable and then for each row."""

    H: Array
    A: Array
    x: Array
    below: Array  # how far the lower bound is from x or Ax
    above: Array
    multipliers: Array  # positive only where `above` is 0, and negative only where `below` is

    @property
    def normals(self) -> Array:
        return np.vstack([np.eye(len(self.x)), self.A])

    @property
    def bounds(self) -> tuple[Array, Array]:
        values = self.normals @ self.x
        return values - self.below, values + self.above


def with_solution(parts: Ingredients) -> Planted:
    H, A, x, n = parts.H, parts.A, parts.x, len(parts.x)
    (lower, upper), (z, y) = parts.bounds, np.split(parts.multipliers, [n])
    c = -H @ x - A.T @ y - z
    bounds = {"lower": lower[:n], "upper": upper[:n], "row_lower": lower[n:], "row_upper": upper[n:]}
    return Planted({"H": H, "c": c, "A": A, **bounds}, "optimal", x, y, z, float(c @ x + x @ H @ x / 2))


def with_contradiction(parts: Ingredients, weights: Array) -> Planted:
    """A last row asks for 1 more of a weighted sum of variables and rows than their bounds allow."""
    lower, upper = parts.bounds
    bounds = np.where(weights > 0, upper, lower)
    weights = np.where(np.isfinite(bounds), weights, 0)
    most = weights @ np.where(weights != 0, bounds, 0)
    arguments = with_row(with_solution(parts).arguments, weights @ parts.normals, most + 1, np.inf)
    return Planted(arguments, "infeasible", certificate=np.append(weights[len(parts.x) :], -1))


def with_row(arguments: dict[str, Array], row: Array, lower: Array | float, upper: Array | float) -> dict[str, Array]:
    return arguments | {
        "A": np.vstack([arguments["A"], row]),
        "row_lower": np.append(arguments["row_lower"], lower),
        "row_upper": np.append(arguments["row_upper"], upper),
    }


def with_ray(parts: Ingredients, column: Array, curvature: float) -> Planted:
    """Two more variables, whose columns cancel in A and in H, and whose costs do not."""
    arguments, H = with_solution(parts).arguments, np.pad(parts.H, (0, 2))
    H[-2:, -2:] = curvature * np.array([[1, -1], [-1, 1]])
    arguments |= {
        "H": H,
        "c": np.append(arguments["c"], [1, -2]),
        "A": np.column_stack([parts.A, column, -column]),
        "lower": np.append(arguments["lower"], [0, 0]),
        "upper": np.append(arguments["upper"], [np.inf, np.inf]),
    }
    return Planted(arguments, "unbounded", np.append(parts.x, [0, 0]), certificate=np.append(0 * parts.x, [1, 1]))


def without_degeneracy(parts: Ingredients) -> Ingredients:
    """The active constraints become independent, each gets a multiplier, and with H they leave no direction free.

    So x, y and z are all unique.
    """
    below, above, multipliers, n = parts.below.copy(), parts.above.copy(), parts.multipliers.copy(), len(parts.x)
    active, normals = Span(n), parts.normals
    for k in np.flatnonzero((below == 0) | (above == 0))[::-1]:  # the rows first, or bounds would crowd them out
        if not active.grows_by(normals[k]):
            below[k], above[k], multipliers[k] = max(below[k], 1), max(above[k], 1), 0
    for row in parts.H:
        active.grows_by(row)
    for j in range(n):
        if active.grows_by(normals[j]):
            below[j] = 0
    multipliers = np.where(multipliers != 0, multipliers, np.where(below == 0, -1, above == 0))
    return replace(parts, below=below, above=above, multipliers=multipliers)


class Span:
    """Of some vectors, by Gram and Schmidt's method done twice."""

    def __init__(self, length: int) -> None:
        self.basis, self.size = np.zeros((length, length)), 0

    def grows_by(self, vector: Array) -> bool:
        """Add the vector, unless it is in the span or within 1e-6 of its length."""
        rest, basis = vector, self.basis[: self.size]
        for _ in range(2):
            rest = rest - basis @ rest @ basis
        if np.linalg.norm(rest) <= 1e-6 * np.linalg.norm(vector):
            return False
        self.basis[self.size] = rest / np.linalg.norm(rest)
        self.size += 1
        return True


def in_units(planted: Planted, rows: Array, columns: Array) -> Planted:
    """Each row and each column of A is multiplied by its factor. The objective stays as it is."""
    given = planted.arguments
    arguments = {
        "H": columns[:, None] * given["H"] * columns,
        "c": given["c"] * columns,
        "A": rows[:, None] * given["A"] * columns,
        **{name: given[name] / columns for name in ("lower", "upper")},
        **{name: given[name] * rows for name in ("row_lower", "row_upper")},
    }

    def over(vector: Array | None, factors: Array) -> Array | None:
        return None if vector is None else vector / factors

    x, y, z = over(planted.x, columns), over(planted.y, rows), over(planted.z, 1 / columns)
    certificate = over(planted.certificate, rows if planted.status == "infeasible" else columns)
    return replace(planted, arguments=arguments, x=x, y=y, z=z, certificate=certificate)
