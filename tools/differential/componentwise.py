"""What is wrong with a result on data that are not small integers, if anything.

Each row and each variable is judged by its own terms, in the units of the plain copy. A status that differs from the
exact one, or an objective that is off, must be right for a problem within the tolerance.
"""

from functools import partial

import numpy as np
from scipy.optimize import milp

from qpsolve.testing.certificates import fault_of_farkas, fault_of_ray, fault_without_noise
from qpsolve.testing.data import Data
from tools.differential.exact import curves_upward, is_semidefinite, normals
from tools.differential.nearby import TOLERANCE, WELL_BEYOND
from tools.differential.verdict import PARTS, SENSITIVE, Verdicts

EPSILON = np.finfo(float).eps
LEAST_TERMS = 1e-4  # of an objective, since a zero of x may come with a rounding error


class ComponentwiseJudge(Verdicts):
    def __init__(self, case, nearby):
        super().__init__(case, nearby.truth)
        self.nearby, self.normals = nearby, normals(case)
        self.data = Data(case.H, case.c, self.normals, case.lower, case.upper)
        self.sizes = abs(self.normals)
        self.order = slice(None) if case.places is None else np.argsort(case.places[: case.n])  # back to the original's

    def examine(self, result, is_finite):
        case, status = self.case, str(result.status)
        if not self.is_possible(status):
            return f"false {status}"
        if not is_finite:
            return "overflow"
        if status == "infeasible":
            check = partial(fault_of_farkas, self.data, tolerance=WELL_BEYOND, margin=0)
            y = result.certificate * case.factors[case.n :]
            return fault_without_noise(check, y, TOLERANCE) and "bad certificate"
        x = result.x / case.factors[: case.n]
        values, slack = self.normals @ x, WELL_BEYOND * (1 + self.sizes @ abs(x))
        slack[: case.n] = 0
        if (values + slack < case.lower).any() or (values - slack > case.upper).any():
            return "infeasible point"
        if not self.nearby.is_nearly_feasible(x[self.order]):
            return f"false {status}"
        if status == "unbounded":
            check = partial(fault_of_ray, self.data, x, tolerance=WELL_BEYOND, rounding=EPSILON)
            fault = fault_without_noise(check, result.certificate / case.factors[: case.n], TOLERANCE)
            return fault and ("false unbounded" if fault.startswith("rounding") else "bad ray")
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
        unit = max(1, min(abs(case.c[case.c != 0]), default=1))  # where all costs are huge, none is an outlier
        if (abs(residual) > WELL_BEYOND * terms + TOLERANCE * unit).any():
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
            for j in np.flatnonzero((multipliers * ~is_equality)[: case.n]):
                lift[j] += 2 * abs(multipliers[j]) / feasible_range(case, j)
            return None if curves_upward(case, is_equality, lift) else "false optimal"
        weak = np.flatnonzero(is_active & ~is_equality & (multipliers == 0))
        faces = [is_active & (np.arange(len(is_active)) != k) for k in weak] or [is_active]
        return None if all(curves_upward(case, face, lift) for face in faces) else "saddle"


def feasible_range(case, j):
    """Of a variable, which the rows may narrow. One that they fix gets a range of rounding's size."""
    limits = {"bounds": (case.lower[: case.n], case.upper[: case.n])}
    limits["constraints"] = (case.A, case.lower[case.n :], case.upper[case.n :]) if case.m else None
    least, minus_most = (milp(sign * np.eye(case.n)[j], **limits).fun for sign in (1, -1))
    if least is None or minus_most is None:
        return case.upper[j] - case.lower[j]
    return max(-minus_most - least, np.finfo(float).eps)


def objective_terms(case, x):
    return LEAST_TERMS + abs(case.c) @ abs(x) + abs(x) @ abs(case.H) @ abs(x) / 2
