"""Data that carry rounding errors: Gram matrices, and totals that miss by little."""

import numpy as np
import pytest
from problems import assert_infeasible

from qpsolve import Problem, Solver, explain, minimize_concave, solve

INF = np.inf
METHODS = ["auto", "primal", "truncated-newton", "dual", "primal-dual", "projection", "kkt", "adaptive", "interior"]
each_method = pytest.mark.parametrize("method", METHODS)


@each_method
@pytest.mark.parametrize("lower", [0, -INF])
def test_least_squares_with_dependent_columns_has_a_minimum(method, lower):
    for seed in range(20, 40):
        rng = np.random.default_rng(seed)
        left, right = rng.standard_normal((100, 12)), rng.standard_normal((12, 28))
        X, b = left @ right, rng.standard_normal(100)
        result = solve(Problem(X.T @ X, -X.T @ b, lower=lower), method=method)
        assert result.status == "optimal"
        slopes = X.T @ (X @ result.x - b)
        assert np.all(np.where(result.x > lower, abs(slopes), -slopes) <= 1e-7)


@each_method
@pytest.mark.parametrize("explained", [0, 1e-8, 1e-5])
def test_so_has_one_in_which_the_columns_explain_next_to_nothing(method, explained):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        group, y = np.arange(400) % 4, rng.standard_normal(400)
        X = np.column_stack([np.ones(400), np.eye(4)[group]])
        b = y - (1 - explained) * y.reshape(-1, 4).mean(axis=0)[group]
        result = solve(Problem(X.T @ X, -X.T @ b), method=method)
        assert result.status == "optimal" and abs(X.T @ (X @ result.x - b)).max() <= 1e-9


@each_method
def test_a_slope_that_rounding_cannot_explain_is_a_ray(method):
    problem = Problem([[1, -1], [-1, 1]], [1, -1 - 1e-7])
    assert solve(problem, method=method).status == "unbounded"


def transport(n=5):
    """Its totals differ by 1.5e-8."""
    sums = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    mass = np.concatenate([np.full(n, 1 / n, np.float32), np.full(n, 1 / n)])
    return Problem(c=np.random.default_rng(0).random(n * n), A=sums, row_lower=mass, row_upper=mass, lower=0)


@each_method
@pytest.mark.parametrize("tolerance", [1e-8, 1e-7, 1e-4])
def test_a_larger_tolerance_accepts_a_small_miss_and_is_not_used_up(method, tolerance):
    problem = transport()
    exact = solve(problem._replace(row_lower=0.2, row_upper=0.2))
    result = solve(problem, method=method, tolerance=tolerance)
    assert result.status == "optimal" and result.objective == pytest.approx(exact.objective, abs=1e-7)
    assert abs(problem.A @ result.x - problem.row_lower).max() <= 2e-8


@each_method
@pytest.mark.parametrize("curvature", [0, 1])
@pytest.mark.parametrize("miss", [1e-11, 1e-8, 1e-5])
def test_the_tolerance_decides_between_optimal_and_infeasible(method, curvature, miss):
    problem = Problem(curvature * np.eye(2), [1, 2], A=[[1, 1], [1, 1]], row_lower=[1 + miss, -INF], row_upper=[INF, 1])
    problem = problem._replace(lower=0)
    assert solve(problem, method=method, tolerance=miss).status == "optimal"
    assert_infeasible(problem, solve(problem, method=method, tolerance=miss / 10), miss / 10)


def test_a_small_conflict_does_not_hide_a_large_one():
    A, lower, upper = [[1, 0], [1, 0], [0, 1], [0, 1]], [1e3 + 1e-4, -INF, 2e-5, -INF], [INF, 1e3, INF, 0]
    problem = Problem(np.eye(2), A=A, row_lower=lower, row_upper=upper)
    assert_infeasible(problem, solve(problem, tolerance=1e-6))
    assert explain(problem, solve(problem)).tolerance == 1e-4


def test_rows_outside_the_conflict_keep_their_bounds():
    weights = np.full(3, 1 / 3, np.float32)
    A, lower, upper = [[1, 1, 1, 0, 0], [0, 0, 0, 1, 1e9]], [*weights, 0, 1], [INF, INF, INF, INF, 1]
    problem = Problem(c=[1, 2, 3, -1, 0], A=A, row_upper=[1, 1e9], lower=lower, upper=upper)
    assert solve(problem, tolerance=1e-7).objective == pytest.approx(2)


def test_many_separate_small_misses_are_all_accepted():
    third = np.float32(1 / 3)
    problem = Problem(np.eye(90), A=np.kron(np.eye(30), np.ones(3)), row_upper=1, lower=third)
    assert solve(problem, tolerance=1e-7).x == pytest.approx(np.full(90, third))


def test_a_ray_is_found_beyond_a_small_miss():
    problem = Problem(c=[0, -1], A=[[1, 0], [1, 0]], row_lower=[1 + 1e-7, -INF], row_upper=[INF, 1])
    assert [solve(problem, tolerance=tolerance).status for tolerance in (1e-9, 1e-6)] == ["infeasible", "unbounded"]


def test_a_concave_function_is_minimized_beyond_a_small_miss():
    constraints = Problem(A=[[1, 1], [1, 1]], row_lower=[1 + 1e-7, -INF], row_upper=[INF, 1], lower=0)
    result = minimize_concave(lambda x: -x @ x, lambda x: -2 * x, constraints, tolerance=1e-6)
    assert result.status == "local_optimum" and result.objective == pytest.approx(-1, abs=1e-6)


def test_a_solver_heeds_the_tolerance_after_a_change():
    problem = transport()
    solver = Solver(problem._replace(row_lower=0.2, row_upper=0.2), tolerance=1e-8)
    exact = solver.solve().objective
    for mass in (problem.row_lower, np.full(10, 0.2)):
        solver.update(row_lower=mass, row_upper=mass)
        assert solver.solve().objective == pytest.approx(exact, abs=1e-7)
    solver.update(row_lower=np.r_[0.21, mass[1:]], row_upper=np.r_[0.21, mass[1:]])
    assert solver.solve().status == "infeasible"


@pytest.mark.parametrize("irreducible", [False, True])
def test_explain_says_by_how_much_and_which_tolerance_would_do(irreducible):
    problem = transport()
    explanation = explain(problem, solve(problem), irreducible)
    assert explanation.shortfall == pytest.approx(problem.row_lower[:5].sum() - 1, rel=1e-6)
    assert str(explanation).endswith("The miss is only 1.5e-08, and tolerance=1e-08 accepts the problem.")


def test_explain_suggests_no_tolerance_for_a_real_conflict():
    problem = Problem(A=[[2, 2]], row_lower=10, upper=[1, 2])
    explanation = explain(problem, solve(problem))
    assert (explanation.shortfall, explanation.tolerance) == (4, None) and "tolerance" not in str(explanation)
