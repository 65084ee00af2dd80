"""The bounds that a Farkas vector shows to conflict, and an irreducible set among them.

A conflict is a vector of weights over the variables and then the rows. A positive weight stands for the upper bound and
a negative one for the lower; the weighted sum of those inequalities says that 0 is negative.

The irreducible conflicts are the vertices of the polyhedron of all proofs (Gleeson and Ryan, 1990), so one LP does most
of the reduction. The deletion filter (Chinneck and Dravnieks, 1991) then makes sure: it leaves out each bound in turn.
"""

from math import inf
from time import monotonic
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import diags_array, eye_array

from qpsolve.adapters.scipy_forms import one_above_another, side_by_side
from qpsolve.methods.monitor import stop_request
from qpsolve.problem import Problem
from qpsolve.result import Result, Status
from qpsolve.solver import solve
from sparsela.hints import Array

Mask: TypeAlias = NDArray[np.bool_]

PATIENCE = 5  # iterations for each row and variable, before a solve is given up
ROUNDING = 1e-12  # of the terms beside it: a weight that may be nothing but rounding error
SLIGHT = 1e-3  # of the contradiction: what all such weights together may contribute to it


def conflict_of(problem: Problem, y: Array) -> Array:
    """Without the weights that are rounding errors. All are 0 if `y` proves nothing."""
    A, n = problem.A, problem.shape[1]
    sizes = abs(A)
    weights = np.concatenate([-(A.T @ y), y])
    bounds = bounds_of(problem, weights)
    weights[np.isinf(bounds)] = 0
    terms = weights * np.where(weights == 0, 0, bounds)
    if not terms.sum() < 0:
        return np.zeros_like(weights)
    is_slight = abs(terms) <= SLIGHT * -terms.sum() / len(terms)
    in_rows = abs(y) * np.asarray(sizes.sum(axis=1))
    weights[n:][is_slight[n:] & (in_rows <= ROUNDING * in_rows.max(initial=0))] = 0
    in_columns = sizes.T @ abs(weights[n:])
    weights[:n][is_slight[:n] & ((abs(weights[:n]) <= ROUNDING * in_columns) | (in_columns == 0))] = 0
    return weights


def bounds_of(problem: Problem, weights: Array) -> Array:
    lower = np.concatenate([problem.lower, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    return np.where(weights > 0, upper, lower)


class Subsystem:
    """The rows of a conflict and the variables in them. `origin` gives each one's place in the whole problem."""

    def __init__(self, problem: Problem, weights: Array) -> None:
        n = problem.shape[1]
        rows = np.flatnonzero(weights[n:])
        A = problem.A[rows]
        columns = np.flatnonzero(np.diff(A.indptr))
        self.A, self.origin = A[:, columns], np.r_[columns, n + rows]
        self.bounds, self.signs = bounds_of(problem, weights)[self.origin], np.sign(weights[self.origin])

    def with_only(self, members: Mask) -> Problem:
        """With those bounds in force, and no objective."""
        n = self.A.shape[1]
        lower = np.where(members & (self.signs < 0), self.bounds, -inf)
        upper = np.where(members & (self.signs > 0), self.bounds, inf)
        return Problem(A=self.A, lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])

    def proofs(self) -> Problem:
        """The LP whose points are the sizes of the weights in a proof. Its objective favours proofs with few."""
        n, signs = self.A.shape[1], diags_array(self.signs)
        normals = side_by_side(eye_array(n), self.A.T) @ signs
        contradiction = np.where(self.signs == 0, 0, self.bounds)[None, :] @ signs
        sums = np.r_[np.zeros(n), -1]
        lengths = abs(normals).T @ np.ones(n)
        return Problem(c=lengths, A=one_above_another(normals, contradiction), row_lower=sums, row_upper=sums, lower=0)


class Reduction:
    """A conflict that only shrinks. Each new one comes from a certificate that a solve has checked."""

    def __init__(self, problem: Problem, weights: Array, tolerance: float, deadline: float) -> None:
        self.problem, self.weights, self.tolerance, self.deadline = problem, weights, tolerance, deadline
        self.part = Subsystem(problem, weights)
        self.start: Result | None = None

    def run(self) -> bool:
        """Whether each bound that is left was shown to be needed."""
        vertex = self.solve(self.part.proofs(), None)
        if vertex.success:
            self.try_with(vertex.x > 0)
        # A bound that a set needs is needed by each infeasible part of that set too, so none is tried twice.
        is_tried, is_needed = np.zeros((2, len(self.weights)), bool)
        while (untried := np.flatnonzero((self.weights != 0) & ~is_tried)).size and time_left(self.deadline) > 0:
            lightest, origin = untried[abs(self.weights[untried]).argmin()], self.part.origin
            is_tried[lightest] = True
            is_needed[lightest] = self.try_with((self.weights[origin] != 0) & (origin != lightest))
        return bool(is_needed[self.weights != 0].all())

    def try_with(self, members: Mask) -> bool:
        """Whether those bounds can be met. If they are proved to conflict, that proof takes over."""
        trial = self.part.with_only(members)
        result = self.solve(trial, self.start)
        if result.certificate is not None and (smaller := conflict_of(trial, result.certificate)).any():
            self.weights, self.start = np.zeros_like(self.weights), result
            self.weights[self.part.origin] = smaller
            if 2 * np.count_nonzero(smaller[trial.shape[1] :]) < trial.shape[0]:
                self.part, self.start = Subsystem(self.problem, self.weights), None
        elif self.start is None and result.success:
            self.start = result
        return result.success

    def solve(self, problem: Problem, start: Result | None) -> Result:
        """On a basis, which leaves the next trial a few steps from its answer. Failing that, by any means."""
        limits: dict[str, Any] = {"tolerance": self.tolerance, "iteration_limit": PATIENCE * (sum(problem.shape) + 10)}
        result = solve(problem, method="primal", start=start, time_limit=time_left(self.deadline), **limits)
        if result.status in (Status.NUMERICAL_ERROR, Status.ITERATION_LIMIT):
            return solve(problem, time_limit=time_left(self.deadline), **limits)
        return result


def time_left(deadline: float) -> float:
    request = stop_request.get()
    return 0 if request is not None and request.is_set() else max(deadline - monotonic(), 0)
