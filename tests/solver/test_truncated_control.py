"""Tůma's problem 4.1, from the generator in tools/tuma.py."""

import pytest
from local_optima import assert_local_optimum
from problems import assert_optimal

from qpsolve import solve
from tools import tuma


@pytest.mark.parametrize("n", tuma.PUBLISHED)
def test_his_sizes(n):
    """The shifted dynamics let x only rise from 10, so the point of linearization is the solution."""
    problem, k = tuma.control_problem(n), n // 3 - 1
    result, (gradient_directions, iterations, cg_iterations) = tuma.measure(problem)
    assert problem.shape == (2 * k, n)
    assert_optimal(problem, result, (100 * k + k - 1) / 2)
    assert result.x[: 2 * k + 2] == pytest.approx(tuma.linearization_point(n)[: 2 * k + 2])
    assert 0 < gradient_directions < iterations <= 5 * n
    assert 0 < cg_iterations <= 10 * n


@pytest.mark.parametrize("n", [180, 690])
def test_the_unshifted_dynamics_give_what_primal_finds(n):
    problem = tuma.control_problem(n, shifted=False)
    assert_optimal(problem, solve(problem, method="truncated-newton"), solve(problem, method="primal").objective)


@pytest.mark.parametrize("shifted", [False, True])
def test_the_other_sign_is_not_convex(shifted):
    problem = tuma.control_problem(180, sign=-1, shifted=shifted)
    assert_local_optimum(problem, solve(problem, method="truncated-newton"))


@pytest.mark.parametrize(("arguments", "complaint"), [({"n": 100}, "multiple of 3"), ({"n": 9, "sign": 0}, "sign")])
def test_bad_arguments(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        tuma.control_problem(**arguments)
