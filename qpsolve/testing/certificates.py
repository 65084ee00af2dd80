"""Proofs of infeasibility and rays. Each function returns what is wrong, or None."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qpsolve.testing.data import ROUNDING, Data, exact_dot, exact_product
from sparsela.hints import Array


def fault_without_noise(fault_of: Callable[[Array], str | None], certificate: Array, tolerance: float) -> str | None:
    """A certificate will do if it is a proof once its smallest entries are 0."""
    fault = fault_of(certificate)
    sizes = abs(certificate) / (abs(certificate).max(initial=0) or 1)
    for noise in np.geomspace(tolerance, min(tolerance, ROUNDING / 10), 7) if fault else ():
        if fault_of(certificate * (sizes > noise)) is None:
            return None
    return fault


def noise_in(matrix: Any, certificate: Array, tolerance: float) -> Array:
    """Of their product. A solve gets the small entries of a certificate right only relative to its largest."""
    error = max(ROUNDING, tolerance / 100) * abs(certificate).max(initial=0)
    noise: Array = error * (abs(matrix) @ (certificate != 0).astype(float))
    return noise


def fault_of_farkas(data: Data, y: Array, tolerance: float, margin: float) -> str | None:
    """With z = -A'y the sum y'Ax + z'x is 0 for every x, and yet the bounds must make it negative.

    They must do so even if each row's are wider by `margin` times (1 + their size).
    """
    n = len(data.c)
    transpose = data.N[n:].T
    weights, terms = np.append(-exact_product(transpose, y), y), np.append(abs(transpose) @ abs(y), 0 * y)
    bounds = np.where(weights > 0, data.upper, data.lower)
    is_open, noise = np.isinf(bounds), np.append(noise_in(transpose, y, tolerance), 0 * y)
    for k in np.flatnonzero(is_open & (abs(weights) > tolerance * terms + noise)):
        return f"{data.name(k)} has the weight {weights[k]:.3g}, but no bound on that side"
    bounds = np.where(is_open, 0, bounds)
    weights[(abs(weights) <= ROUNDING * terms) & (weights * bounds > 0)] = 0  # or a huge bound would magnify them
    total, needed = exact_dot(weights, bounds), margin * (abs(y) @ (1 + abs(bounds[n:])))
    if total >= 0:
        return f"the bounds allow the weighted sum to be {total:.3g}, which is no contradiction"
    return None if total < -needed else f"the rows contradict each other by only {-total:.3g}, within the tolerance"


def fault_of_ray(data: Data, x: Array, ray: Array, tolerance: float, rounding: float = ROUNDING) -> str | None:
    """No bound may stop it, and the objective must fall for ever, by more than `rounding` in the data explains."""
    rates, terms = exact_product(data.N, ray), abs(data.N) @ abs(ray)
    is_bounded = np.isfinite(np.where(rates > 0, data.upper, data.lower))
    for k in np.flatnonzero(is_bounded & (abs(rates) > tolerance * terms + noise_in(data.N, ray, tolerance))):
        return f"the bound of {data.name(k)} stops the ray"
    if (is_stopped := is_bounded[: len(ray)] & (ray != 0)).any():  # noise, which a huge cost would make a descent
        return fault_of_ray(data, x, ray * ~is_stopped, tolerance, rounding)
    bend, bend_terms = exact_product(data.H, ray), abs(data.H) @ abs(ray)
    curvature, curvature_terms = exact_dot(ray, bend), abs(ray) @ bend_terms
    if curvature < -rounding * curvature_terms:
        return None
    slope, slope_terms = exact_dot(data.c, ray), abs(data.c) @ abs(ray)
    if (abs(bend) > tolerance * bend_terms).any():
        if curvature > rounding * curvature_terms:
            return f"the objective curves upward along the ray, by {curvature:.3g}"
        slope, slope_terms = slope + exact_dot(x, bend), slope_terms + abs(x) @ bend_terms
    if slope >= 0:
        return f"the objective does not fall along the ray: its slope is {slope:.3g}"
    return None if slope < -rounding * slope_terms else f"rounding in the data explains the slope of {slope:.3g}"
