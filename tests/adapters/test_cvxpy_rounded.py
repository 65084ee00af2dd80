"""Covariances that CVXPY takes for semidefinite, although rounding has left them indefinite."""

import cvxpy as cp
import numpy as np
import pytest
from covariances import ROUNDINGS, expected_returns, factor_covariance, sample_covariance

from qpsolve.adapters.cvxpy import QPSOLVE
from qpsolve.methods.registry import METHODS

MODELS = ["long", "mean-variance", "leverage", "box", "free"]
single = ROUNDINGS["single"]


def portfolio(model, S, scale=1.0):
    """The returns are in proportion to `scale`, as S is."""
    w = cp.Variable(S.shape[0])
    gain = 0.2 * scale * expected_returns(w.size) @ w if model == "mean-variance" else 0
    limits = {"leverage": [cp.norm1(w) <= 1.6], "box": [cp.abs(w) <= 0.3], "free": []}.get(model, [w >= 0])
    return cp.Problem(cp.Minimize(cp.quad_form(w, S) - gain), [cp.sum(w) == 1, *limits])


def assert_like_its_twin(model, S, rounded, given, scale=1.0, method="auto"):
    problem, twin = portfolio(model, given, scale), portfolio(model, cp.psd_wrap(S), scale)
    assert problem.is_dcp() and np.linalg.eigvalsh(rounded)[0] < 0
    problem.solve(solver=QPSOLVE(method=method))
    twin.solve(solver=QPSOLVE())
    assert problem.status == twin.status == "optimal"
    assert max(constraint.violation().max() for constraint in problem.constraints) < 1e-9
    allowed = sum(w @ abs(rounded - S) @ w for w in (abs(each.variables()[0].value) for each in (problem, twin)))
    assert abs(problem.value - twin.value) <= 2 * allowed


@pytest.mark.parametrize("method", [method for method in METHODS if method != "concave"])
@pytest.mark.parametrize("model", MODELS)
def test_single_precision_by_every_method(model, method):
    S = sample_covariance(40) / 252
    assert_like_its_twin(model, S, single(S), single(S), 1 / 252, method)


@pytest.mark.parametrize("method", ["auto", "dual"])
@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("covariance", [sample_covariance, factor_covariance])
@pytest.mark.parametrize("model", MODELS)
def test_any_rounding_on_the_users_word(model, covariance, rounding, method):
    rounded = ROUNDINGS[rounding](covariance(30))
    assert_like_its_twin(model, covariance(30), rounded, cp.psd_wrap(rounded), method=method)


@pytest.mark.parametrize("model", MODELS)
def test_entries_so_tiny_that_cvxpy_overlooks_a_large_share_of_them(model):
    S = 1e-8 * sample_covariance(30)
    assert_like_its_twin(model, S, S.round(11), S.round(11), 1e-8)


def test_a_tiny_negative_diagonal():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, np.diag([1, -5e-11])) - 2 * x[0]))
    assert problem.solve(solver=QPSOLVE()) == pytest.approx(-1) and problem.status == "optimal"


def test_a_coarse_rounding_leaves_no_bias():
    S = sample_covariance(80).round(3)
    problem = portfolio("long", cp.psd_wrap(S))
    problem.solve(solver=QPSOLVE())
    w, (budget, long) = problem.variables()[0].value, problem.constraints
    assert abs(2 * S @ w + budget.dual_value - long.dual_value).max() < 1e-12
    result = problem.solver_stats.extra_stats
    assert result.history.iteration.tolist() == list(range(1, result.iterations + 1))
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=QPSOLVE(), iteration_limit=result.iterations - 1, warm_start=False)
    assert (problem.status, problem.solver_stats.num_iters) == ("user_limit", result.iterations - 1)


def test_least_squares_from_a_gram_matrix_in_single_precision():
    rng = np.random.default_rng(0)
    X, y, x = rng.normal(size=(60, 8)) @ rng.normal(size=(8, 20)), rng.normal(size=60), cp.Variable(20)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(single(X.T @ X))) - 2 * single(X.T @ y) @ x))
    problem.solve(solver=QPSOLVE())
    assert problem.status == "optimal"
    assert X @ x.value == pytest.approx(X @ np.linalg.lstsq(X, y)[0], abs=1e-4)


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_gain_without_risk_is_still_unbounded(rounding):
    S, w = ROUNDINGS[rounding](sample_covariance(30)), cp.Variable(30)
    problem = cp.Problem(cp.Minimize(cp.quad_form(w, cp.psd_wrap(S)) - expected_returns(30) @ w), [cp.sum(w) == 1])
    problem.solve(solver=QPSOLVE())
    assert problem.status == "unbounded"


def test_a_parameter_that_scales_the_covariance():
    S, w, aversion = single(sample_covariance(30) / 252), cp.Variable(30), cp.Parameter(nonneg=True)
    objective = cp.Minimize(aversion * cp.quad_form(w, S) - expected_returns(30) @ w)
    problem = cp.Problem(objective, [cp.sum(w) == 1, w >= 0])
    for aversion.value in 1e3, 0, 1e5, 10:
        value = problem.solve(solver=QPSOLVE())
        assert problem.status == "optimal"
        assert value == pytest.approx(cp.Problem(objective, problem.constraints).solve(solver="CLARABEL"), abs=1e-7)


@pytest.mark.parametrize("H", [np.diag([1.0, -0.01]), np.array([[1.0, 2], [2, 1]])])
def test_a_false_word_is_not_taken(H):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(H))), [cp.abs(x) <= 1])
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=QPSOLVE())
    assert problem.status == "optimal_inaccurate" and problem.value < 0
