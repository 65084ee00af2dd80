"""Other rays near one that is proved in natural units, but fails in the caller's.

There the check's tolerance is absolute. Huge rows magnify the rounding of a ray that runs along them, and a tiny H
hides its negative curvature. A ray that leans away from those rows, or downhill, may be spared both.
"""

from collections.abc import Iterator

import numpy as np

from qpsolve.problem import Problem
from qpsolve.solver import solve
from sparsela.hints import Array

SLIGHT = 2.0**-40  # more than rounding, and far less than the tolerance
STRONG = (1 / 16, 16)  # which only negative curvature can bear


def tilted(problem: Problem, ray: Array, seconds: float) -> Iterator[Array]:
    """The ray itself, and then sums of it and other directions that no bound stops, for the check to judge."""
    yield ray
    cone = recession_cone(problem)
    inward = solve(cone, method="interior", presolve=False, time_limit=seconds / 2).x
    yield ray + SLIGHT * inward
    if problem.H is not None and (ray @ (problem.H @ ray) < 0) != problem.maximize:
        downhill = solve(cone._replace(c=problem.c), time_limit=seconds / 2).x
        for share in STRONG:
            yield ray + share * (downhill + inward / 1024)


def recession_cone(problem: Problem) -> Problem:
    """Its part within the unit box, with no objective."""
    lower, upper = np.where(np.isinf(problem.lower), -1, 0), np.where(np.isinf(problem.upper), 1, 0)
    row_lower, row_upper = (np.where(np.isinf(bounds), bounds, 0) for bounds in (problem.row_lower, problem.row_upper))
    return Problem(
        A=problem.A, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, maximize=problem.maximize
    )
