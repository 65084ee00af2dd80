"""A nonlinear program with a known optimum, from its formulas."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from sparsela.hints import Array

OBJECTIVE, EQUALITIES, INEQUALITIES = range(3)


@dataclass(frozen=True)
class Example:
    formulas: Callable[..., tuple[Any, list[Any], list[Any]]]
    start: Array
    optimum: float
    bounds: Bounds

    def values(self, x: Array, part: int) -> Array:
        return np.array(self.formulas(*x)[part])

    def slopes(self, x: Array, part: int) -> Array:
        return np.array([self.values(x + 1e-100j * unit, part).imag for unit in np.eye(len(x))]).T * 1e100

    def violation(self, x: Array) -> float:
        excesses = (
            abs(self.values(x, EQUALITIES)),
            -self.values(x, INEQUALITIES),
            self.bounds.lb - x,
            x - self.bounds.ub,
        )
        return float(np.concatenate(excesses).max(initial=0))

    def is_solved_by(self, x: Array) -> bool:
        excess = self.values(x, OBJECTIVE) - self.optimum
        return self.violation(x) <= 1e-6 and bool(excess <= 1e-5 * max(1, abs(self.optimum)))

    def in_units(self, x: ArrayLike = 1, f: float = 1, rows: ArrayLike = 1, offset: float = 0) -> "Example":
        """The same problem with its variables, objective and constraints multiplied by so much. `rows` is repeated."""
        factors = np.broadcast_to(x, len(self.start))

        def formulas(*scaled: Any) -> tuple[Any, Any, Any]:
            objective, *parts = self.formulas(*(scaled / factors))
            equalities, inequalities = (np.resize(rows, len(part)) * part for part in parts)
            return f * (objective + offset), equalities, inequalities

        bounds = Bounds(self.bounds.lb * factors, self.bounds.ub * factors)
        return Example(formulas, self.start * factors, f * (self.optimum + offset), bounds)

    def arguments(self, derivatives: bool = True) -> dict[str, Any]:
        """For `scipy.optimize.minimize`."""
        slopes = self.slopes if derivatives else None
        constraints = [
            {"type": kind, "fun": self.values, "jac": slopes, "args": (part,)}
            for kind, part in (("eq", EQUALITIES), ("ineq", INEQUALITIES))
            if self.values(self.start, part).size
        ]
        objective = {"fun": self.values, "jac": slopes, "args": (OBJECTIVE,)}
        return objective | {"x0": self.start, "bounds": self.bounds, "constraints": constraints}


def example(start: ArrayLike, optimum: float, lower: ArrayLike = -inf, upper: ArrayLike = inf) -> Callable[..., Any]:
    """Turns the function of the formulas into an Example."""
    x = np.array(start, float)
    bounds = Bounds(np.broadcast_to(lower, len(x)), np.broadcast_to(upper, len(x)))
    return lambda formulas: Example(formulas, x, optimum, bounds)
