"""What is wrong with a result on integer data, if anything.

The result is taken back to the case's own units, where the data are small whole numbers. So a scaled copy is held to
the same accuracy as the original, however little the solver's own tolerances would ask of it. Residuals are summed in
integers, as multiples of 1 / ONE.
"""

import numpy as np

from tools.differential.exact import curves_upward, normals, whole

ONE = 2**256
PARTS = 10**7  # an error may be one part in so many
UNSOLVED = "numerical_error"  # which is a failure, but no false claim
SENSITIVE = "sensitive"  # the objective is off, but only since the optimum moves that much within the tolerance


def fixed_point(values):
    return np.array([int(value) for value in (values * float(ONE)).tolist()], object)


def largest(values):
    return max(map(abs, values), default=0)


class Verdicts:
    """A judge's memory, since many methods give the very same answer."""

    def __init__(self, case, truth):
        self.case, self.truth, self.verdicts = case, truth, {}

    def fault(self, result):
        """A few words that name it, or None."""
        if result.status == UNSOLVED:
            return UNSOLVED
        arrays = [result.x, result.y, result.z, *([] if result.certificate is None else [result.certificate])]
        numbers = np.concatenate([*arrays, [result.objective]])
        key = result.status, result.bound, numbers.tobytes()
        if key not in self.verdicts:
            self.verdicts[key] = self.examine(result, abs(numbers).max() < 1e200)
        return self.verdicts[key]


class Judge(Verdicts):
    def __init__(self, case, truth):
        super().__init__(case, truth)
        self.H, self.c, self.normals = whole(case.H), whole(case.c), whole(normals(case))
        self.has_lower, self.has_upper = np.isfinite(case.lower), np.isfinite(case.upper)
        self.lower = whole(np.where(self.has_lower, case.lower, 0)) * ONE
        self.upper = whole(np.where(self.has_upper, case.upper, 0)) * ONE

    def examine(self, result, is_finite):
        status, truth = str(result.status), self.truth.status
        if status not in (("optimal", "local_optimum", "unbounded") if truth == "feasible" else (truth,)):
            return f"false {status}"
        if not is_finite:
            return "overflow"
        if status == "infeasible":
            return None if self.is_farkas(result.certificate) else "bad certificate"
        x = fixed_point(result.x / self.case.factors[: self.case.n])
        values = self.normals @ x
        slack = (ONE + largest(x)) // PARTS
        below = np.where(self.has_lower, values - self.lower, 2 * slack)
        above = np.where(self.has_upper, self.upper - values, 2 * slack)
        if min(below.min(), above.min()) < -slack:
            return "infeasible point"
        if status == "unbounded":
            return None if self.is_ray(x, result.certificate) else "bad ray"
        return self.fault_of_optimum(result, x, below <= slack, above <= slack)

    def fault_of_optimum(self, result, x, at_lower, at_upper):
        case, Hx = self.case, self.H @ x
        objective = (2 * ONE * (self.c @ x) + x @ Hx) / (2 * ONE**2)
        optimum = objective if self.truth.optimum is None else float(self.truth.optimum)
        claimed, bound = result.objective / case.objective_factor, result.bound / case.objective_factor
        if max(abs(objective - optimum), abs(claimed - optimum), bound - optimum) * PARTS > 1 + abs(optimum):
            return "wrong objective"
        multipliers = fixed_point(np.concatenate([result.z, result.y]) * case.factors / case.objective_factor)
        slack = (ONE + largest(Hx)) // PARTS
        rounding = largest(abs(multipliers) @ abs(self.normals)) // PARTS**2  # those of dependent rows can be huge
        if largest(Hx + ONE * self.c + multipliers @ self.normals) > slack + rounding:
            return "not stationary"
        if ((multipliers > 0) & ~at_upper).any() or ((multipliers < 0) & ~at_lower).any():
            return "not complementary"
        if self.truth.is_convex:
            return None
        is_equality, is_active = case.lower == case.upper, at_lower | at_upper
        if result.status == "optimal":
            return None if curves_upward(case, is_equality) else "false optimal"
        weak = np.flatnonzero(is_active & ~is_equality & (abs(multipliers) <= slack // PARTS))
        faces = [is_active & (np.arange(len(is_active)) != k) for k in weak] or [is_active]
        return None if all(curves_upward(case, face) for face in faces) else "saddle"

    def is_farkas(self, certificate):
        """The weights of the bounds on x and Ax cancel, and yet the bounds make their sum negative."""
        n = self.case.n
        y = fixed_point(certificate * self.case.factors[n:])
        weights = np.concatenate([-(y @ self.normals[n:]), y])
        is_bounded = np.where(weights > 0, self.has_upper, self.has_lower)
        total = weights @ np.where(weights > 0, self.upper, self.lower)
        return total < -largest(weights[~is_bounded]) * ONE * PARTS

    def is_ray(self, x, certificate):
        ray = fixed_point(certificate / self.case.factors[: self.case.n])
        rates, bend = self.normals @ ray, self.H @ ray
        blocked = largest(rates[np.where(rates > 0, self.has_upper, self.has_lower)])
        size, curvature = largest(ray), ray @ bend
        if blocked * PARTS > size or curvature * PARTS > size**2:
            return False
        slope = ONE * (self.c @ ray) + (x @ bend if largest(bend) * PARTS > size else 0)
        return curvature < -blocked * size * PARTS or slope < -blocked * ONE * PARTS
