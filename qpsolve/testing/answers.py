"""Assertions about any solver's answer. Each row and variable is judged by its own terms, and no sum cancels."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.linalg import LinearOperator

from qpsolve.problem import Problem
from qpsolve.testing.certificates import fault_of_farkas, fault_of_ray, fault_without_noise
from qpsolve.testing.data import Data, exact_dot, exact_product
from qpsolve.testing.optimality import fault_of_multipliers, fault_of_point
from sparsela.arguments import as_magnitude
from sparsela.arrays import real_array
from sparsela.hints import Array


def assert_optimal(
    problem: Problem,
    x: ArrayLike,
    *,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    objective: float | None = None,
    tolerance: float = 1e-9,
) -> None:
    """Raise AssertionError unless x is optimal once each cost, bound and entry of H has moved by `tolerance` at most.

    That is the first-order condition, which proves an optimum if the problem is convex. It needs no multipliers. If y
    or z is given, they must satisfy Hx + c + A'y + z = 0 and belong to active bounds, and the one not given is 0.
    If `objective` is given, it must be the value at x.
    """
    data, (m, n) = data_of(problem, tolerance), problem.shape
    point = feasible_point(data, x, tolerance)
    given = np.zeros(n) if z is None else vector(z, n, "z"), np.zeros(m) if y is None else vector(y, m, "y")
    sense = -1 if problem.maximize else 1
    multipliers = sense * np.concatenate(given)
    refuse(fault_of_point(data, point, multipliers, tolerance))
    if y is not None or z is not None:
        refuse(fault_of_multipliers(data, point, multipliers, tolerance))
    if objective is not None:
        claimed = vector([objective], 1, "objective")[0]
        value = problem.offset + sense * (exact_dot(data.c, point) + exact_dot(point, exact_product(data.H, point)) / 2)
        terms = abs(problem.offset) + abs(point) @ (abs(data.c) + abs(data.H) @ abs(point) / 2)
        if abs(claimed - value) > tolerance * terms:
            refuse(f"the objective at x is {value!r}, not {float(claimed)!r}")


def assert_infeasible(problem: Problem, certificate: ArrayLike, *, tolerance: float = 1e-9) -> None:
    """Raise AssertionError unless these weights y of the rows prove that no point is feasible within `tolerance`.

    A positive weight takes a row's upper bound, and a negative one its lower bound. With z = -A'y for the variables,
    the weighted sum of the bounds must be negative.
    """
    data, y = data_of(problem, tolerance), vector(certificate, problem.shape[0], "certificate")
    refuse(fault_without_noise(partial(fault_of_farkas, data, tolerance=tolerance, margin=tolerance), y, tolerance))


def assert_unbounded(problem: Problem, x: ArrayLike, certificate: ArrayLike, *, tolerance: float = 1e-9) -> None:
    """Raise AssertionError unless x is feasible, and from there the objective improves for ever along this ray.

    No bound may stop the ray, and its descent must be more than rounding in the data could explain.
    """
    data = data_of(problem, tolerance)
    point, ray = feasible_point(data, x, tolerance), vector(certificate, problem.shape[1], "certificate")
    refuse(fault_without_noise(partial(fault_of_ray, data, point, tolerance=tolerance), ray, tolerance))


def refuse(fault: str | None) -> None:
    if fault is not None:
        raise AssertionError(fault)


def data_of(problem: Problem, tolerance: float) -> Data:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a qpsolve.Problem, not {type(problem).__name__}")
    if not 0 < as_magnitude(tolerance, "tolerance") < 1:
        raise ValueError(f"tolerance must be between 0 and 1, not {tolerance!r}")
    H, n, sense = problem.H, problem.shape[1], -1 if problem.maximize else 1
    if isinstance(H, LinearOperator):
        raise TypeError("the check needs the entries of H, which a LinearOperator does not show")
    return Data(
        csr_array((n, n)) if H is None else sense * csr_array(H),
        sense * problem.c,
        csr_array(vstack([eye_array(n), problem.A])),
        np.append(problem.lower, problem.row_lower),
        np.append(problem.upper, problem.row_upper),
    )


def vector(given: object, size: int, name: str) -> Array:
    """A wrong shape is the caller's mistake, but a NaN is the solver's."""
    values = real_array(given, name)
    if values.shape != (size,):
        raise ValueError(f"{name} must have shape ({size},), not {values.shape}")
    refuse(None if np.isfinite(values).all() else f"{name} is not finite")
    return values


def feasible_point(data: Data, x: ArrayLike, tolerance: float) -> Array:
    point = vector(x, len(data.c), "x")
    values, slack = exact_product(data.N, point), data.slack(point, tolerance)
    violations = np.maximum(data.lower - values, values - data.upper)
    for k in np.flatnonzero(violations > slack):
        refuse(f"{data.name(k)} misses its bound by {violations[k]:.3g}, where {slack[k]:.3g} is allowed")
    return point
