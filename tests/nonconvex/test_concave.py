"""`method="concave"` and `minimize_concave`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from local_optima import assert_local_optimum, assert_ray, assert_stationary, indefinite
from problems import INF, assert_infeasible, assert_optimal, planted, seeds
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, State, Status, minimize_concave, solve

SQUARE = Problem(lower=[-1, -1], upper=[2, 2])


def is_vertex(result):
    return State.SUPERBASIC not in np.r_[result.working_set.columns, result.working_set.rows]


@given(seeds, st.booleans(), st.booleans(), st.sampled_from([1, 1000]), st.booleans())
def test_quadratics_end_at_a_vertex_or_on_a_ray(seed, bounded, from_saddle, limit, as_function):
    arguments, x = indefinite(seed, concave=True, bounded=bounded)
    problem, H, c = Problem(**arguments), arguments["H"], arguments["c"]
    options = {"start": x if from_saddle else None, "superbasics_limit": limit}
    if as_function:
        result = minimize_concave(lambda x: x @ (c + H @ x / 2), lambda x: c + H @ x, problem, **options)
    else:
        result = solve(problem, method="concave", presolve=False, **options)
    if result.status is Status.UNBOUNDED and not bounded:
        assert_ray(problem, result)
        return
    assert result.success and (is_vertex(result) or not bounded)
    (assert_stationary if as_function else assert_local_optimum)(problem, result)


def test_the_first_steps_follow_the_projected_gradient():
    """From (1, 1, 1) along (1, 2, 3) to the row, along (-1, 0, 1) in it to x = 0, and along (0, -1, 1) to y = 0."""
    problem = Problem(c=[-1, -2, -3], A=[[1, 1, 1]], row_upper=9, lower=0)
    result = solve(problem, method="concave", start=np.ones(3), scale=0)
    assert result.history.objective == pytest.approx([-20, -24, -27])
    assert result.history.degrees_of_freedom.tolist() == [2, 1, 0]


@pytest.mark.parametrize("seed", range(10))
def test_an_lp_is_solved(seed):
    arguments, optimum = planted(seed, rank=0)
    problem = Problem(**arguments)
    assert_optimal(problem, solve(problem, method="concave"), optimum)


@pytest.mark.parametrize("H", [np.eye(2), aslinearoperator(np.eye(2))])
def test_a_convex_function_is_maximized(H):
    result = solve(SQUARE._replace(H=H, maximize=True), method="concave", start=[0.5, -0.5])
    assert (result.status, result.x.tolist()) == (Status.LOCAL_OPTIMUM, [2, -1])


@pytest.mark.parametrize("H", [np.eye(2), np.diag([1, -1]), [[-1, 2], [2, -1]], aslinearoperator(np.diag([1.0, -1]))])
def test_other_hessians_are_refused(H):
    with pytest.raises(ValueError, match="concave needs a negative semidefinite H; primal"):
        solve(SQUARE._replace(H=H), method="concave")


class TestFunctions:
    def test_economies_of_scale(self):
        """Three plants, of which the cheapest takes all that it can."""
        weights = np.array([3.0, 2, 4])
        problem = Problem(A=[[1, 1, 1]], row_lower=10, row_upper=10, lower=0, upper=8)

        def cost(x):
            assert x.min() >= 0 and abs(x.sum() - 10) < 1e-6
            return weights @ np.log1p(x)

        result = minimize_concave(cost, lambda x: weights / (1 + x), problem, start=[0, 2, 8], multistart=20)
        assert (result.status, result.method, result.bound) == (Status.LOCAL_OPTIMUM, "concave", -INF)
        assert result.x == pytest.approx([2, 8, 0]) and result.objective == cost(result.x)
        assert weights / (1 + result.x) + result.y + result.z == pytest.approx(0)

    @pytest.mark.parametrize(
        ("fun", "gradient"),
        [
            (lambda x: 1 - np.cosh(x), lambda x: -np.sinh(x)),
            (lambda x: 1 - math.cosh(x[0]), lambda x: -np.sinh(x)),
            (lambda x: -np.exp(10 * x - 9000), lambda x: -10 * np.exp(10 * x - 9000)),
        ],
    )
    def test_overflow_far_along_a_level_edge(self, fun, gradient):
        result = minimize_concave(fun, gradient, Problem(lower=[0]))
        assert result.status is Status.UNBOUNDED and result.certificate[0] > 0

    def test_the_history_holds_its_values(self):
        result = minimize_concave(lambda x: -np.exp(x).sum(), lambda x: -np.exp(x), SQUARE, start=[1, 0])
        assert result.history.objective[-1] == pytest.approx(-2 * np.exp(2))

    @pytest.mark.parametrize("lower", [-1, 0])
    def test_a_maximum_without_curvature_is_left(self, lower):
        problem = Problem(lower=[lower] * 3, upper=1)
        result = minimize_concave(lambda x: -(x**4).sum(), lambda x: -4 * x**3, problem, start=np.zeros(3))
        assert (result.status, result.objective) == (Status.LOCAL_OPTIMUM, -3)

    def test_a_ray_that_begins_level(self):
        result = minimize_concave(lambda x: -(x**4).sum(), lambda x: -4 * x**3, Problem(lower=[0]))
        assert (result.status, result.certificate.tolist()) == (Status.UNBOUNDED, [1])

    def test_a_level_line_is_no_ray(self):
        result = minimize_concave(
            lambda x: -(x[0] ** 2), lambda x: [-2 * x[0], 0], Problem(lower=[0, -INF], upper=[1, INF])
        )
        assert (result.status, result.objective) == (Status.LOCAL_OPTIMUM, -1)

    def test_it_is_not_called_without_a_feasible_point(self):
        problem = Problem(A=[[1, 1]], row_lower=3, lower=0, upper=1)
        result = minimize_concave(pytest.fail, pytest.fail, problem)
        assert_infeasible(problem, result)
        assert np.isnan(result.objective)

    def test_its_argument_may_be_overwritten(self):
        def spoiling(result):
            return lambda x: (result(x), x.fill(np.nan))[0]

        result = minimize_concave(spoiling(lambda x: -x @ x), spoiling(lambda x: -2 * x), SQUARE, start=[1, 1])
        assert result.objective == -8

    def test_a_limit_leaves_a_feasible_point_and_its_value(self):
        result = minimize_concave(lambda x: -x @ x, lambda x: -2 * x, SQUARE, start=[1, 0.5], iteration_limit=1)
        assert (result.status, result.x.tolist(), result.objective) == (Status.ITERATION_LIMIT, [2, 1], -5)

    @pytest.mark.parametrize(
        ("fun", "gradient", "problem", "error", "complaint"),
        [
            (1, np.negative, SQUARE, TypeError, "fun must be a function"),
            (np.sum, None, SQUARE, TypeError, "gradient must be a function"),
            (np.sum, np.ones_like, {}, TypeError, "problem must be"),
            (np.sum, np.ones_like, SQUARE._replace(maximize=True), ValueError, "only minimizes"),
            (np.negative, np.ones_like, SQUARE, ValueError, "must be one number"),
            (lambda x: np.nan, np.ones_like, SQUARE, ValueError, r"fun\(x\) is nan"),
            (np.sum, lambda x: [1], SQUARE, ValueError, r"gradient\(x\)"),
            (np.sum, lambda x: [1, INF], SQUARE, ValueError, r"gradient\(x\)\[1\] is inf"),
            (lambda x: x @ x, lambda x: 2 * x, SQUARE, ValueError, "not concave"),
            (lambda x: -x @ x, lambda x: 2 * x, SQUARE, ValueError, "not its gradient"),
            (lambda x: 1 // 0, np.ones_like, SQUARE, ZeroDivisionError, "zero"),
        ],
    )
    def test_bad_input(self, fun, gradient, problem, error, complaint):
        with pytest.raises(error, match=complaint):
            minimize_concave(fun, gradient, problem, start=[0.5, 0.25])
