"""Statuses at scales where rounding could fake one, or hide one."""

import numpy as np
import pytest
from problems import assert_optimal

from qpsolve import Problem, solve

pytestmark = pytest.mark.parametrize("method", ["auto", "primal", "interior", "truncated-newton"])


def test_an_exact_optimum_far_from_the_origin_is_accepted(method):
    problem = Problem([[2, -2], [-2, 2]], lower=[2e6, 0])
    assert_optimal(problem, solve(problem, method=method), 0)


def test_the_objective_of_a_far_optimum_is_not_lost_in_rounding(method):
    problem = Problem(2.0**36 * np.outer([7, -3], [7, -3]), lower=[np.e, -np.inf])
    result = solve(problem, method=method)
    assert result.status == "optimal" and 0 <= result.objective < 1e-12


def test_slight_curvature_beside_great_curvature_is_no_ray(method):
    problem = Problem(np.diag([1e16, 1e-12]), [0, -1e-3])
    assert_optimal(problem, solve(problem, method=method), -5e5)


def test_a_negative_diagonal_is_not_put_down_to_the_rounding_of_a_large_one(method):
    problem = Problem(np.diag([1e12, -1e-3]), lower=-1e3, upper=1e3)
    if method == "interior":
        with pytest.raises(ValueError, match="not convex"):
            solve(problem, method=method)
    else:
        result = solve(problem, method=method, start=[0, 0])
        assert (result.status, result.objective) == ("local_optimum", pytest.approx(-500, rel=1e-14))


def test_a_far_bound_is_no_infinite_step(method):
    problem = Problem(c=[-1, 0], A=[[1, 1]], row_lower=1e-9, lower=0, upper=1e12)
    assert_optimal(problem, solve(problem, method=method), -1e12)
