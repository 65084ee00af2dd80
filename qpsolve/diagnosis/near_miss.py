"""By how much an infeasible problem misses, and which tolerance would accept it."""

from math import floor, log10

import numpy as np

from qpsolve.certificates import miss_of
from qpsolve.diagnosis.conflict import bounds_of, time_left
from qpsolve.problem import Problem
from qpsolve.solver import solve
from sparsela.hints import Array

LOOSEST = 1e-3  # tolerance that is worth suggesting. A larger miss is no matter of rounding.


def shortfall_of(problem: Problem, weights: Array) -> float:
    """How far the bound of the heaviest row would have to move, alone, to end the conflict."""
    members, in_rows = np.flatnonzero(weights), weights[problem.shape[1] :]
    return float(-(weights[members] @ bounds_of(problem, weights)[members]) / abs(in_rows).max())


def accepting_tolerance(problem: Problem, certificate: Array, deadline: float) -> float | None:
    """A power of ten at which a solve has found a feasible point, and a tenth of which a certificate rules out."""
    miss = miss_of(problem, certificate)
    while miss > 0 and (tolerance := float(f"1e{floor(log10(miss)) + 1}")) <= LOOSEST:
        constraints = problem._replace(H=None, c=None, hessian_columns=None)
        result = solve(constraints, tolerance=tolerance, time_limit=time_left(deadline))
        if result.certificate is None:
            return tolerance if result.success else None
        miss = max(miss_of(problem, result.certificate), 2 * tolerance)
    return None
