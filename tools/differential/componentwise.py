"""What is wrong with a result on data that are not small integers, if anything.

Each row and each variable is judged by its own terms, in the units of the plain copy. A status that differs from the
exact one, or an objective that is off, must be right for a problem within the tolerance.
"""

import numpy as np

from tools.differential.exact import curves_upward, is_semidefinite, normals, rational
from tools.differential.nearby import TOLERANCE, WELL_BEYOND
from tools.differential.verdict import PARTS, SENSITIVE, Verdicts

EPSILON = np.finfo(float).eps
NOISE = 1e-13  # of a certificate's largest entry
LEAST_TERMS = 1e-4  # of an objective, since a zero of x may come with a rounding error


class ComponentwiseJudge(Verdicts):
    def __init__(self, case, nearby):
        super().__init__(case, nearby.truth)
        self.nearby, self.normals = nearby, normals(case)
        self.sizes = abs(self.normals)
        self.order = slice(None) if case.places is None else np.argsort(case.places[: case.n])  # back to the original's

    def examine(self, result, is_finite):
        case, status = self.case, str(result.status)
        if not self.is_possible(status):
            return f"false {status}"
        if not is_finite:
            return "overflow"
        if status == "infeasible":
            is_proof = any(map(self.is_farkas, denoised(result.certificate * case.factors[case.n :])))
            return None if is_proof else "bad certificate"
        x = result.x / case.factors[: case.n]
        values, slack = self.normals @ x, WELL_BEYOND * (1 + self.sizes @ abs(x))
        slack[: case.n] = 0
        if (values + slack < case.lower).any() or (values - slack > case.upper).any():
            return "infeasible point"
        if not self.nearby.is_nearly_feasible(x[self.order]):
            return f"false {status}"
        if status == "unbounded":
            faults = [self.fault_of_ray(x, ray) for ray in denoised(result.certificate / case.factors[: case.n])]
            return faults[0] if all(faults) else None
        multipliers = np.concatenate([result.z, result.y]) * case.factors / case.objective_factor
        at_lower, at_upper = values - slack <= case.lower, values + slack >= case.upper
        if (fault := self.fault_of_objective(result, x)) not in (None, SENSITIVE):
            return fault
        return (
            self.fault_of_multipliers(x, multipliers, at_lower, at_upper)
            or self.fault_of_curvature(status, multipliers, at_lower | at_upper)
            or fault
        )

    def is_possible(self, status):
        if status == "infeasible":
            return not self.nearby.is_clearly_feasible
        if status == "unbounded":
            return not self.case.unrounded and (self.truth.status != "optimal" or self.nearby.has_distant_optimum)
        if status == "local_optimum":
            return not self.case.unrounded and not is_semidefinite(self.case.H)
        return status == "optimal"

    def fault_of_objective(self, result, x):
        nearby, x = self.nearby, x[self.order]
        case, own_terms = nearby.case, objective_terms(nearby.case, x)
        claimed, bound = result.objective / self.case.objective_factor, result.bound / self.case.objective_factor
        value = case.c @ x + x @ case.H @ x / 2
        highest = value if self.truth.optimum is None else max(value, self.truth.optimum)
        if max(abs(claimed - value), bound - highest) * PARTS > own_terms:
            return "wrong objective"
        if self.truth.optimum is None:
            return None if not self.truth.is_convex or nearby.is_nearly_optimal(x) else f"false {result.status}"
        optimum, terms = float(self.truth.optimum), objective_terms(case, nearby.point)
        if own_terms > 1e6 * terms:  # so that rounding could matter
            value = nearby.value_at(x)
        error = max(abs(value - optimum), abs(claimed - optimum), bound - optimum)
        if error * PARTS <= terms:
            return None
        if error <= terms / PARTS + nearby.sensitivity and nearby.is_nearly_optimal(x):
            return SENSITIVE
        return "distant optimum" if error * PARTS <= own_terms else "wrong objective"

    def fault_of_multipliers(self, x, multipliers, at_lower, at_upper):
        case = self.case
        residual = case.H @ x + case.c + multipliers @ self.normals
        terms = abs(case.H) @ abs(x) + abs(case.c) + abs(multipliers) @ self.sizes
        if (abs(residual) > WELL_BEYOND * terms + TOLERANCE).any():
            return "not stationary"
        if ((multipliers > 0) & ~at_upper).any() or ((multipliers < 0) & ~at_lower).any():
            return "not complementary"
        return None

    def fault_of_curvature(self, status, multipliers, is_active):
        """A bound's multiplier z makes up for a curvature of -2|z|/w across the variable's range w."""
        case, is_equality = self.case, self.case.lower == self.case.upper
        if self.truth.is_convex:
            return None
        lift = WELL_BEYOND * abs(case.H.diagonal())
        if status == "optimal":
            ranges = np.where(is_equality, np.inf, case.upper - case.lower)
            lift += (2 * abs(multipliers) / ranges)[: case.n]
            return None if curves_upward(case, is_equality, lift) else "false optimal"
        weak = np.flatnonzero(is_active & ~is_equality & (multipliers == 0))
        faces = [is_active & (np.arange(len(is_active)) != k) for k in weak] or [is_active]
        return None if all(curves_upward(case, face, lift) for face in faces) else "saddle"

    def is_farkas(self, y):
        """The weights of the bounds on x and Ax cancel, and yet the bounds make their sum negative."""
        case = self.case
        weights = np.concatenate([-(rational(y) @ rational(case.A)), rational(y)])
        bounds = np.where(weights > 0, case.upper, case.lower)
        terms, noise = np.concatenate([abs(y) @ abs(case.A), abs(y)]), NOISE * abs(y).max(initial=0)
        is_dropped = abs(weights) <= np.where(np.isinf(bounds), WELL_BEYOND, NOISE) * terms + noise
        if np.isinf(bounds[~is_dropped]).any():
            return False
        return min(weights[kept] @ rational(bounds[kept]) for kept in (~is_dropped, np.isfinite(bounds))) < 0

    def fault_of_ray(self, x, ray):
        case, noise = self.case, NOISE * abs(ray).max()
        rates = self.normals @ ray
        is_bounded = np.isfinite(np.where(rates > 0, case.upper, case.lower))
        if (is_bounded & (abs(rates) > WELL_BEYOND * self.sizes @ abs(ray) + noise * self.sizes.sum(axis=1))).any():
            return "bad ray"
        ray = np.where(is_bounded[: case.n], 0, ray)
        exact_ray, bend_terms = rational(ray), abs(case.H) @ abs(ray)
        bend = rational(case.H) @ exact_ray
        curvature, curvature_terms = exact_ray @ bend, abs(ray) @ bend_terms
        if curvature < -EPSILON * curvature_terms:
            return None
        if curvature > WELL_BEYOND * curvature_terms + noise**2 * abs(case.H).sum():
            return "bad ray"
        slope, slope_terms = rational(case.c) @ exact_ray, abs(case.c) @ abs(ray)
        if not self.truth.is_convex:
            slope, slope_terms = slope + rational(x) @ bend, slope_terms + abs(x) @ bend_terms
        return None if slope < -EPSILON * slope_terms else "false unbounded"


def denoised(certificate):
    return certificate, certificate * (abs(certificate) > TOLERANCE * abs(certificate).max(initial=0))


def objective_terms(case, x):
    return LEAST_TERMS + abs(case.c) @ abs(x) + abs(x) @ abs(case.H) @ abs(x) / 2
