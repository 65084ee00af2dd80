"""Covariances that rounding has left indefinite."""

from itertools import product

import numpy as np
import pytest
from covariances import MODELS, ROUNDINGS, factor_covariance, mixed_covariance, portfolio, sample_covariance, to_digits
from local_optima import assert_ray, assert_stationary, dense_hessian, least_curvature
from problems import INF, assert_infeasible

from qpsolve import Problem, Solver, Status, solve
from qpsolve.nonconvex import opening, second_order

each_rounding = pytest.mark.parametrize("rounding", ROUNDINGS)


def refuse(*_):
    pytest.fail("a rounded covariance was treated as any indefinite matrix")


@pytest.fixture
def no_search(monkeypatch):
    """The opening and the search for a way off a saddle each cost many times a convex solve."""
    monkeypatch.setattr(opening.Opening, "__init__", refuse)
    monkeypatch.setattr(second_order.StationaryPoint, "__init__", refuse)


def assert_minimum(problem, result):
    assert result.status in (Status.OPTIMAL, Status.LOCAL_OPTIMUM)
    assert_stationary(problem, result)
    normals = np.vstack([np.eye(len(result.x)), problem.A.toarray()])
    is_equality = np.r_[problem.lower == problem.upper, problem.row_lower == problem.row_upper]
    assert least_curvature(dense_hessian(problem), normals[is_equality | (np.r_[result.z, result.y] != 0)]) > -1e-9
    assert np.isfinite(result.bound) == (result.status is Status.OPTIMAL)


def assert_as_good(problem, result, exact):
    """As the exact covariance's solution, up to what the rounding changes in the objective at either point."""
    error = abs(problem.H - exact.H)
    twin = solve(exact)
    allowed = sum(abs(x) @ error @ abs(x) for x in (result.x, twin.x))
    assert abs(result.objective - twin.objective) <= allowed + 1e-12


@each_rounding
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("covariance", [sample_covariance, factor_covariance])
@pytest.mark.parametrize("n", [20, 120])
def test_a_portfolio_takes_the_steps_of_a_convex_one(no_search, n, covariance, model, rounding):
    problem = portfolio(model, ROUNDINGS[rounding](covariance(n)))
    result = solve(problem)
    assert_minimum(problem, result)
    assert_as_good(problem, result, portfolio(model, covariance(n)))
    assert result.iterations <= (15 if "variance" in model and result.objective < 0 else 4) * n


@each_rounding
@pytest.mark.parametrize("model", MODELS)
def test_assets_of_very_different_risk_need_no_opening(monkeypatch, model, rounding):
    monkeypatch.setattr(opening.Opening, "__init__", refuse)
    problem = portfolio(model, ROUNDINGS[rounding](mixed_covariance(60)))
    result = solve(problem)
    assert result.success
    assert_stationary(problem, result)
    assert_as_good(problem, result, portfolio(model, mixed_covariance(60)))


@pytest.mark.parametrize("rounding", ["single", "5 decimals"])
def test_a_high_rank_is_left_to_the_barrier(no_search, rounding):
    S = sample_covariance(620, days=600)
    problem = portfolio("long-short", ROUNDINGS[rounding](S))
    result = solve(problem)
    assert_minimum(problem, result)
    assert result.iterations < 60  # where the primal method alone needs one for each asset


def test_many_assets_between_their_bounds_are_not_left_to_conjugate_gradients(no_search):
    S = factor_covariance(1050).round(4)
    result = solve(portfolio("long-short", S), iteration_limit=3)
    assert result.history.degrees_of_freedom.max() < 700  # with CG, all 1,050 would be superbasic


def with_scenarios(S, count=300):
    """Few assets, and a linear part that is much larger: the mean loss beyond 0."""
    n = len(S)
    returns = np.random.default_rng(0).normal(0.01, 0.1, (count, n))
    A = np.block([[np.ones((1, n)), np.zeros((1, count))], [returns, np.eye(count)]])
    rows = {"row_lower": np.r_[1, np.zeros(count)], "row_upper": np.r_[1, np.full(count, INF)]}
    return Problem(S, np.r_[np.zeros(n), np.full(count, 1 / count)], hessian_columns=n, A=A, lower=0, **rows)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_large_linear_part_is_left_to_the_barrier(no_search, sense):
    problem = with_scenarios(sample_covariance(30).round(4))
    problem = problem._replace(H=sense * problem.H, c=sense * problem.c, maximize=sense < 0)
    result = solve(problem)
    assert_minimum(problem, result)
    assert result.iterations == len(result.history) < 40
    for limit in range(result.iterations):
        stopped = solve(problem, iteration_limit=limit)
        assert (stopped.status, stopped.iterations) == (Status.ITERATION_LIMIT, limit)


def test_other_verdicts_pass_through_the_convexified_start():
    problem = with_scenarios(sample_covariance(30).round(4))
    capped = problem._replace(upper=0.01)
    assert_infeasible(capped, solve(capped))
    rewarded = problem._replace(c=-problem.c)
    assert_ray(rewarded, solve(rewarded))


@each_rounding
@pytest.mark.parametrize("model", ["mean-variance", "long-short", "turnover"])
def test_re_solves_take_few_steps(no_search, model, rounding):
    solver = Solver(portfolio(model, ROUNDINGS[rounding](sample_covariance(80))))
    solver.solve()
    for change in np.random.default_rng(0).normal(1, 0.01, (3, solver.problem.shape[1])):
        solver.update(c=solver.problem.c * change)
        result = solver.solve()
        assert_minimum(solver.problem, result)
        assert result.iterations <= 15


@each_rounding
def test_without_bounds_the_data_as_given_have_a_ray(rounding):
    problem = portfolio("variance", ROUNDINGS[rounding](sample_covariance(40)))._replace(lower=None)
    result = solve(problem)
    assert result.status is Status.UNBOUNDED and result.certificate @ problem.H @ result.certificate < 0


@pytest.mark.parametrize("seed", range(6))
def test_optimal_is_claimed_only_for_the_least_of_all_local_optima(seed):
    S, statuses = sample_covariance(14, seed=seed).round(3), set()
    starts = np.random.default_rng(seed).dirichlet(np.full(14, 0.2), 12)
    for model in "variance", "mean-variance", "long-short variance":
        results = [solve(portfolio(model, S), start=start) for start in starts]
        least = min(result.objective for result in results)
        assert all(result.objective <= least + 1e-12 for result in results if result.status is Status.OPTIMAL)
        statuses |= {result.status for result in results}
    assert statuses == {Status.OPTIMAL, Status.LOCAL_OPTIMUM}


def test_a_saddle_of_the_rounding_is_left():
    S = sample_covariance(30).round(4)
    benchmark = np.full(30, 1 / 30)
    problem = portfolio("variance", S)._replace(c=-S @ benchmark)
    result = solve(problem, start=benchmark)
    assert_minimum(problem, result)
    assert result.objective < -benchmark @ S @ benchmark / 2 - 1e-7


@pytest.mark.parametrize(("second", "is_pinned"), [([1, -1], True), ([2, 2], False)])
def test_two_rows_on_two_variables_hold_them_unless_parallel(second, is_pinned):
    H = [[1, 1 + 1e-6], [1 + 1e-6, 1]]
    result = solve(Problem(H, A=[[1, 1], second], row_lower=0, row_upper=0, lower=-1e3, upper=1e3), start=[0, 0])
    assert result.objective == pytest.approx(0 if is_pinned else -1)


def test_several_starts_are_still_tried():
    problem = portfolio("long-short variance", sample_covariance(60, seed=4).round(3))
    assert solve(problem, multistart=20).objective < solve(problem).objective - 1e-6


def truly_indefinite():
    rng = np.random.default_rng(0)
    for n, shift in product([30, 200], [0.03, 0.3]):
        G = rng.normal(size=(n // 2, n))
        yield G.T @ G / len(G) - shift * np.eye(n)
        edges = np.triu(rng.random((n, n)) < 0.5 + shift, 1)
        yield edges + edges.T + np.eye(n)


@pytest.mark.parametrize("H", list(truly_indefinite()))
def test_a_matrix_that_rounding_does_not_explain_keeps_its_opening(monkeypatch, H):
    openings = []
    monkeypatch.setattr(opening.Opening, "from_centre", lambda self: openings.append(self))
    solve(Problem(H, np.ones(len(H)), lower=0, upper=1))
    assert len(openings) == 1


@pytest.mark.parametrize("n", [60, 200])
@pytest.mark.parametrize("model", ["variance", "mean-variance"])
def test_entries_of_one_digit_need_no_opening(monkeypatch, model, n):
    """As in a daily covariance at three decimals."""
    monkeypatch.setattr(opening.Opening, "__init__", refuse)
    problem = portfolio(model, (factor_covariance(n) / 40).round(3))
    result = solve(problem)
    assert result.success
    assert_stationary(problem, result)


@pytest.mark.parametrize("unit", [1, 1e-4, 1e4, 1e-9, 1e9])
@pytest.mark.parametrize("excess", [1e-7, 1e-4])
@pytest.mark.parametrize("has_slack", [False, True])
def test_units_hide_no_slight_negative_curvature(has_slack, excess, unit):
    H = np.array([[1, (1 + excess) * unit], [(1 + excess) * unit, unit**2]])
    rows = {"A": [[1, 0, -unit]], "row_lower": 0, "row_upper": 0, "hessian_columns": 2} if has_slack else {}
    reach = 1e3 / np.array([1, unit, unit][: 2 + has_slack])
    result = solve(Problem(H, lower=-reach, upper=reach, **rows))
    assert result.success and result.objective == pytest.approx(-1e6 * excess, rel=1e-6)


@pytest.mark.parametrize("digits", [6, 7])
@pytest.mark.parametrize("model", MODELS)
def test_a_re_solve_has_the_status_of_a_cold_solve(model, digits):
    problem = portfolio(model, to_digits(sample_covariance(80), digits))
    solver, rng = Solver(problem), np.random.default_rng(0)
    solver.solve()
    for size in 1e-3, 1e-3, 1e-2, 0, 1e-3, 1e-1, 1e-3:
        solver.update(c=problem.c + np.pad(rng.normal(0, size, 80), (0, len(problem.c) - 80)))
        assert solver.solve().status is solve(solver.problem).status


def test_a_kept_proof_follows_the_problem():
    """Without its costs the problem has many local optima, unless most assets are fixed."""
    problem = portfolio("long-short", to_digits(sample_covariance(80), 6))
    is_free, solver = np.arange(80) < 10, Solver(problem)
    narrow = {"lower": np.where(is_free, -1, 0), "upper": np.where(is_free, 1, 0)}
    wide = {"lower": problem.lower, "upper": problem.upper}
    for changes, status in [
        ({}, Status.OPTIMAL),
        ({"c": 1.01 * problem.c}, Status.OPTIMAL),
        ({"c": np.zeros(80)}, Status.LOCAL_OPTIMUM),
        ({"row_lower": 1.01, "row_upper": 1.01}, Status.LOCAL_OPTIMUM),
        (narrow, Status.OPTIMAL),
        ({"row_lower": 1, "row_upper": 1}, Status.OPTIMAL),
        (wide, Status.LOCAL_OPTIMUM),
        ({"c": problem.c}, Status.OPTIMAL),
        ({"H": to_digits(sample_covariance(80, seed=1), 6)}, Status.OPTIMAL),
        ({"c": np.zeros(80)}, Status.LOCAL_OPTIMUM),
    ]:
        solver.update(**changes)
        assert solver.solve().status is status


def test_the_history_grows_with_the_steps_of_many_starts():
    """Its buffer begins with 16 records, and both the method and the search write to it."""
    heard = []
    problem = portfolio("long-short variance", sample_covariance(30).round(3))
    result = solve(problem, multistart=4, callback=lambda progress: heard.append(progress.objective))
    assert result.iterations > 112  # which takes four allocations
    assert result.history.objective.tolist() == heard
    assert result.history.iteration.tolist() == list(range(1, result.iterations + 1))
