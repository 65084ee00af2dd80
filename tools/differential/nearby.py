"""What exact arithmetic says of the problems within the tolerance of a case.

A status is a claim about those, so it may differ from the exact one. These questions cost an exact solve each, and are
asked only then, or when the objective is off.
"""

from functools import cached_property

import numpy as np

from tools.differential.exact import feasible_point, minimizer, normals, objective_of, rational, value_at

TOLERANCE = 1e-9  # the solver's default
WELL_WITHIN, WELL_BEYOND = TOLERANCE / 10, TOLERANCE * 10  # between the two, either verdict will do
FAR = 1e7  # times the data. A point that must be so far out owes its existence to the last digits of A or H


class Nearby:
    def __init__(self, case, truth, point):
        self.case, self.truth = case, truth
        self.point = None if point is None else point.astype(float)  # a minimizer, or else a feasible point
        self.bounds = np.array([case.lower, case.upper])
        self.bound_sizes = np.where(np.isfinite(self.bounds), abs(self.bounds), 0)
        self.data_size = 1 + max(self.bound_sizes.max(), abs(case.c).max())

    @cached_property
    def objective(self):
        return objective_of(self.case)

    def value_at(self, x):
        return float(value_at(*self.objective, rational(x)))

    def row_terms(self, x):
        return 1 + abs(self.case.A) @ abs(x)

    def widened(self, slack):
        """The region with so much more room in each row."""
        room = rational(np.concatenate([np.zeros(self.case.n), slack]))
        return self.case.A, rational(self.case.lower) - room, rational(self.case.upper) + room

    @cached_property
    def is_clearly_feasible(self):
        """Whether a point that is not far out satisfies the rows well within the tolerance."""
        n, reach = self.case.n, FAR * (1 + self.bound_sizes.max())
        if self.point is not None and abs(self.point).max() <= reach:
            return True
        # Where a row misses its bound by little, its terms are no smaller than that bound.
        least_terms = 1 + abs(self.bounds[:, n:]).min(axis=0)
        A, lower, upper = self.widened(WELL_WITHIN * np.where(np.isfinite(least_terms), least_terms, 0))
        lower[:n], upper[:n] = np.maximum(lower[:n], -int(reach)), np.minimum(upper[:n], int(reach))
        return feasible_point(A, lower, upper) is not None

    def is_nearly_feasible(self, x):
        """Given that x is so. Far enough out the terms of any two parallel rows hide their contradiction, so the
        question is asked again with the terms of the smallest such point.
        """
        values = normals(self.case) @ x
        violation = np.maximum(self.case.lower - values, values - self.case.upper)
        if self.point is not None or (abs(x).max() < 100 and violation.max(initial=0) < 100 * WELL_BEYOND):
            return True
        identity, zero = np.eye(self.case.n), np.zeros(self.case.n)
        for _ in range(3):
            x = minimizer(identity, zero, *self.widened(2 * WELL_BEYOND * self.row_terms(x)))
            if x is None:
                return False
            x = x.astype(float)
        return True

    @property
    def has_distant_optimum(self):
        return abs(self.point).max() > FAR * self.data_size

    @cached_property
    def sensitivity(self):
        """By how much the optimum falls when each row is given the tolerance."""
        x = minimizer(*self.objective, *self.widened(WELL_BEYOND * self.row_terms(self.point)))
        return float(self.truth.optimum - value_at(*self.objective, x))

    def is_nearly_optimal(self, x):
        """Whether x is exactly optimal once the costs, the bounds and H have moved by the tolerance, entry by entry.

        The multipliers are sought anew and exactly, so huge ones excuse nothing. Nor does going far out along a ray.
        """
        case, N = self.case, normals(self.case)
        slack = WELL_BEYOND * np.concatenate([abs(x), self.row_terms(x)])
        least = np.where(N @ x - slack <= case.lower, -np.inf, 0)
        most = np.where(N @ x + slack >= case.upper, np.inf, 0)
        size = np.minimum(abs(x), 1e4 * self.data_size if self.truth.status == "unbounded" else np.inf)
        # A zero cost and a zero of x have no terms to measure their rounding errors by.
        noise = 1e-4 * (abs(case.c[case.c != 0]).min(initial=1) + np.minimum(abs(case.H).sum(axis=1), 1))
        room = rational(WELL_BEYOND * (abs(case.c) + abs(case.H) @ size + noise))
        gradient = self.objective[0] @ rational(x) + self.objective[1]
        held = least < most
        limits = np.r_[rational(least[held]), -gradient - room], np.r_[rational(most[held]), -gradient + room]
        return feasible_point(N[held].T, *limits) is not None
