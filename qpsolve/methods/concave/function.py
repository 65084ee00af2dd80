"""The caller's concave function, whose every value is checked."""

from collections.abc import Callable
from math import inf, isfinite

import numpy as np
from numpy.typing import ArrayLike

from sparsela.arrays import real_array, real_vector
from sparsela.hints import Array

ROUNDING = 1e-12  # of a value's terms
# What a value may exceed its tangent by: of those terms, and of the change, for a gradient from differences.
VALUE_ERROR, GRADIENT_ERROR = 1e-6, 1e-4
HUGE = 1e100  # a value beyond this is too near overflow to compute with
MOST_HALVINGS = 100


class ConcaveFunction:
    """Holds the tangent at one point. The callables get arrays of their own, which they may keep or overwrite."""

    def __init__(self, fun: Callable[[Array], float], gradient: Callable[[Array], ArrayLike]) -> None:
        for name, given in ("fun", fun), ("gradient", gradient):
            if not callable(given):
                raise TypeError(f"{name} must be a function, not {type(given).__name__}")
        self.fun, self.gradient = fun, gradient
        self.x: Array | None = None
        self.value, self.slopes, self.terms = 0.0, np.zeros(0), 0.0

    def touch(self, x: Array) -> None:
        """Take the tangent at x."""
        if self.x is not None and np.array_equal(x, self.x):
            return
        value = self.value_at(x)
        slopes = real_vector(self.gradient(x.copy()), len(x), "gradient(x)").copy()
        if not np.isfinite(slopes).all():
            j = np.isfinite(slopes).argmin()
            raise ValueError(
                f"gradient(x)[{j}] is {slopes[j]} where x[{j}] = {x[j]}; fun must be differentiable on the bounds too, "
                "as sqrt(x + 1e-9) is at 0"
            )
        terms = abs(value) + float(abs(slopes) @ abs(x))
        if self.x is not None:
            self.require_below_tangent(x, value, terms)
        self.x, self.value, self.slopes, self.terms = x, value, slopes, terms

    def is_lower_at(self, x: Array) -> bool:
        """Than at the point of the tangent, by more than rounding."""
        value = self.value_at(x)
        return bool(value < self.value - ROUNDING * (self.terms + abs(self.slopes) @ abs(x)))

    def length_that_lowers(self, point_at: Callable[[float], Array], far: float) -> float:
        """`far` if the function is lower there, and else infinity. Where it overflows, bisection finds a nearer one."""
        if not self.overflows_at(point_at(far)):
            return far if self.is_lower_at(point_at(far)) else inf
        level = 0.0
        for _ in range(MOST_HALVINGS):
            middle = (level + far) / 2
            if self.overflows_at(point_at(middle)):
                far = middle
            elif self.is_lower_at(point_at(middle)):
                return middle
            else:
                level = middle
        return far if self.is_lower_at(point_at(far)) else inf

    @np.errstate(over="ignore", invalid="ignore")
    def overflows_at(self, x: Array) -> bool:
        try:
            return not np.all(abs(real_array(self.fun(x.copy()), "fun(x)")) <= max(HUGE, 2 * abs(self.value)))
        except OverflowError:
            return True

    def value_at(self, x: Array) -> float:
        value = real_array(self.fun(x.copy()), "fun(x)")
        if value.size != 1:
            raise ValueError(f"fun(x) must be one number, but has shape {value.shape}")
        if not isfinite(value.item()):
            raise ValueError(f"fun(x) is {value.item()} at a feasible point")
        return float(value.item())

    def require_below_tangent(self, x: Array, value: float, terms: float) -> None:
        assert self.x is not None
        excess = value - self.value - self.slopes @ (x - self.x)
        allowed = VALUE_ERROR * (1 + terms + self.terms) + GRADIENT_ERROR * abs(self.slopes) @ abs(x - self.x)
        if excess > allowed:
            raise ValueError(
                f"fun is not concave, or gradient is not its gradient: it lies {excess:.3g} above a tangent"
            )
