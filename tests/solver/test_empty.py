"""Problems without rows or without variables, for every method."""

import numpy as np
import pytest

from qpsolve import Problem, Status, solve
from qpsolve.methods.registry import METHODS

pytestmark = pytest.mark.parametrize("presolve", [False, True])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (Problem(offset=2), Status.OPTIMAL),
        (Problem(A=np.zeros((1, 0)), row_lower=-1), Status.OPTIMAL),
        (Problem(A=np.zeros((1, 0)), row_lower=1), Status.INFEASIBLE),
        (Problem(c=[1]), Status.UNBOUNDED),
        (Problem(c=[1], lower=2), Status.OPTIMAL),
    ],
)
def test_a_linear_objective(problem, status, method, presolve):
    assert solve(problem, method=method, presolve=presolve).status is status


@pytest.mark.parametrize("method", [method for method in METHODS if method != "concave"])
@pytest.mark.parametrize(("c", "status"), [([1, 0], Status.UNBOUNDED), ([1, 1], Status.OPTIMAL)])
def test_a_singular_hessian(c, status, method, presolve):
    assert solve(Problem(np.ones((2, 2)), c), method=method, presolve=presolve).status is status
