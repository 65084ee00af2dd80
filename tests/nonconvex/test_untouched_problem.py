"""A solve leaves no trace in the caller's Problem, so the next one repeats it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from covariances import portfolio, sample_covariance
from local_optima import box_problem
from scipy.sparse.linalg import LinearOperator

from qpsolve import Problem, Solver, Status, solve, solve_many
from qpsolve.prepare.convexity import is_convex


def bits(result):
    history = result.history
    arrays = result.x, result.y, result.z, history.objective, history.degrees_of_freedom
    return result.status, result.method, result.iterations, [array.tobytes() for array in arrays]


def missed_by_the_test():
    """An operator that has passed as convex. Only the method meets its negative curvature."""
    diagonal = np.linspace(0, 1, 30)
    H = LinearOperator((30, 30), lambda x: diagonal * x.ravel(), dtype=float)
    problem = Problem(H, np.full(30, -0.1), lower=0, upper=1)
    assert is_convex(problem, None)
    diagonal[0] = -1e-3
    return problem


def rounded():
    return portfolio("turnover", sample_covariance(30).round(4))


@pytest.mark.parametrize("make", [missed_by_the_test, rounded, lambda: box_problem(0, 12)])
def test_every_later_solve_repeats_the_first(make):
    problem = make()
    first = solve(problem)
    assert first.status is Status.LOCAL_OPTIMUM
    with ThreadPoolExecutor(4) as threads:
        later = [solve(problem), Solver(problem).solve(), *solve_many([problem] * 8, threads)]
    assert all(bits(result) == bits(first) for result in later)


def test_no_verdict_outlives_its_solve():
    """A Problem cannot copy an operator, which may change between solves."""
    diagonal = np.ones(2)
    problem = Problem(LinearOperator((2, 2), lambda x: diagonal * x.ravel(), dtype=float), lower=-1, upper=1)
    solver = Solver(problem)
    assert solve(problem).status is solver.solve().status is Status.OPTIMAL
    diagonal[0] = -1
    for same in problem, solver.problem:
        assert solve(same).objective == -0.5
    diagonal[0] = 1
    assert solve(problem, method="adaptive").status is Status.OPTIMAL
