"""Whether a point is exactly optimal for costs that differ, entry by entry, by the tolerance at most.

That is Oettli and Prager's backward error, for the first-order conditions. Multipliers in doubles can be so large that
their rounding hides the costs. So they are a sum of corrections here, whose residual is exact: iterative refinement,
with a linear program to keep their signs. HiGHS only proposes each correction, and is trusted with nothing.
"""

from math import fsum

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, hstack, vstack

from qpsolve.testing.data import Data, exact_product
from sparsela.hints import Array

MOST_CORRECTIONS = 8
FAR = 1e9  # times the residual. A limit beyond that is left out of a correction, and a later one sees to it


def gradient_terms(data: Data, x: Array) -> Array:
    """A zero cost has no size of its own. It gets the median one, which no single cost can move far, but at most 1."""
    sizes = abs(data.c) + abs(data.H.diagonal())
    usual = min(1, np.quantile(sizes[sizes > 0], 0.5, method="lower")) if sizes.any() else 1
    terms: Array = np.where(data.c == 0, usual, abs(data.c)) + abs(data.H) @ abs(x)
    return terms


def allowed_signs(data: Data, x: Array, tolerance: float) -> tuple[Array, Array]:
    """The least and the most that each multiplier may be."""
    values, slack = data.N @ x, data.slack(x, tolerance)
    return np.where(values - slack <= data.lower, -np.inf, 0), np.where(values + slack >= data.upper, np.inf, 0)


def fault_of_multipliers(data: Data, x: Array, multipliers: Array, tolerance: float) -> str | None:
    """Those of inactive bounds are left out, so they must be too small to matter."""
    kept = np.clip(multipliers, *allowed_signs(data, x, tolerance))
    allowed = tolerance * (gradient_terms(data, x) + abs(data.N.T) @ abs(kept))
    residual = data.H @ x + data.c + data.N.T @ multipliers
    for j in np.flatnonzero(~(abs(residual) <= allowed)):
        return f"Hx + c + A'y + z is {residual[j]:.3g} for variable {j}, where {allowed[j]:.3g} is allowed"
    stray = multipliers - kept
    for j in np.flatnonzero(abs(data.N.T) @ abs(stray) > allowed):
        k = int(np.argmax(abs(data.N[:, [j]].toarray().ravel() * stray)))
        side = "upper" if stray[k] > 0 else "lower"
        return f"{data.name(k)} has a multiplier of size {abs(stray[k]):.3g} for its {side} bound, but is not there"
    return None


def fault_of_point(data: Data, x: Array, guess: Array, tolerance: float) -> str | None:
    """`guess` is where the search for multipliers begins."""
    least, most = allowed_signs(data, x, tolerance)
    allowed, pieces = tolerance * gradient_terms(data, x), guess[None].copy()
    constant = hstack([data.H, csr_array(data.c[:, None])])
    for corrections_left in range(MOST_CORRECTIONS, -1, -1):
        multipliers = np.array([fsum(column) for column in pieces.T.tolist()])
        has_wrong_sign = (multipliers < least) | (multipliers > most)
        pieces[:, has_wrong_sign] = multipliers[has_wrong_sign] = 0
        residual = exact_product(hstack([constant, *[data.N.T] * len(pieces)]), np.r_[x, 1, pieces.ravel()])
        if (abs(residual) <= allowed).all():
            return None
        step = (
            correction(data, residual, allowed, least - multipliers, most - multipliers) if corrections_left else None
        )
        if step is None:
            break
        pieces = np.vstack([pieces, step])
    j = int(np.argmax(abs(residual) / allowed))
    return (
        f"x is not optimal: no multipliers balance the gradient. The nearest leave {residual[j]:.3g} "
        f"for variable {j}, where {allowed[j]:.3g} is allowed"
    )


def correction(data: Data, residual: Array, allowed: Array, least: Array, most: Array) -> Array | None:
    """A change of the multipliers that makes the residual's largest excess least, or None if that stays as it is."""
    allowed = 0.9 * allowed
    scale = (abs(residual) - allowed).max()

    def scaled(limits: Array) -> Array:
        return np.where(abs(limits) / FAR > scale, np.copysign(np.inf, limits), limits) / float(scale)

    # The unknowns are the change, and last the excess. Each normal is scaled to a largest entry of 1.
    sizes = abs(data.N).max(axis=1).toarray().ravel()
    sizes[sizes == 0] = 1
    normals, ones = data.N.T / sizes, csr_array(np.ones((len(residual), 1)))
    rows = vstack([hstack([normals, -ones]), hstack([-normals, -ones])])
    found = milp(
        np.append(0 * sizes, 1),
        constraints=LinearConstraint(rows, ub=scaled(np.append(allowed - residual, allowed + residual))),
        bounds=Bounds(np.append(scaled(least * sizes), 0), np.append(scaled(most * sizes), np.inf)),
    )
    if found.x is None or found.x[-1] > 0.99:
        return None
    step: Array = found.x[:-1] * scale / sizes
    return step
