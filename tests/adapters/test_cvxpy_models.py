"""Textbook models, against Clarabel. Many scale a product with free variables, whose bounds CVXPY 1.9.4 gets wrong."""

import cvxpy as cp
import numpy as np
import pytest

from qpsolve.adapters.cvxpy import QPSOLVE

M, N = 14, 4
RANDOM = np.random.default_rng(0)
X, NOISE, WEIGHTS = RANDOM.normal(size=(M, N)), RANDOM.normal(size=M), RANDOM.uniform(0.5, 2, M)
Y = X @ [1, -2, 0, 0.5] + NOISE
LABELS, CLASSES = np.sign(Y + 2 * NOISE[::-1]), np.eye(3)[RANDOM.integers(3, size=M)]
RETURNS = 0.05 + X / 10
MEAN, COVARIANCE = RETURNS.mean(axis=0), np.cov(RETURNS.T)
COSTS = RANDOM.uniform(1, 9, (N, N))


def least(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), list(constraints))


def most(objective, *constraints):
    return cp.Problem(cp.Maximize(objective), list(constraints))


def hinge(w):
    return cp.pos(1 - cp.multiply(LABELS, X @ w + cp.Variable()))


def pinball(residual, level):
    return cp.sum(cp.maximum(level * residual, (level - 1) * residual))


def is_portfolio(w):
    return cp.sum(w) == 1, w >= 0


# Each of these is given a free variable of N entries.
FITS = {
    "least squares": lambda w: least(cp.sum_squares(X @ w - Y)),
    "ridge": lambda w: least(cp.sum_squares(X @ w - Y) + 2 * cp.sum_squares(w)),
    "lasso": lambda w: least(cp.sum_squares(X @ w - Y) / M + cp.norm1(w) / 2),
    "elastic net": lambda w: least(cp.sum_squares(X @ w - Y) + 3 * cp.norm1(w) + cp.sum_squares(w)),
    "generalized lasso": lambda w: least(cp.sum_squares(X @ w - Y) + cp.norm1(0.3 * (COSTS @ w))),
    "nonnegative least squares": lambda w: least(cp.sum_squares(X @ w - Y), w >= 0),
    "bounded least squares": lambda w: least(cp.sum_squares(X @ w - Y), w >= -1, w <= 0.5, w[2] == 0.25),
    "Huber": lambda w: least(cp.sum(cp.huber(2 * (X @ w - Y), 0.7))),
    "least absolute deviations": lambda w: least(cp.norm1((X @ w - Y) / M)),
    "weighted deviations": lambda w: least(cp.sum(cp.abs(cp.multiply(WEIGHTS, X @ w - Y)))),
    "Chebyshev fit": lambda w: least(cp.norm_inf(cp.multiply(WEIGHTS, X @ w - Y))),
    "quantile regression": lambda w: least(pinball(Y - X @ w, 0.3)),
    "dead zone": lambda w: least(cp.sum(cp.pos(cp.abs(2 * (X @ w - Y)) - 0.5)) + cp.sum_squares(w)),
    "largest residuals": lambda w: least(cp.sum_largest(cp.abs(0.5 * (X @ w - Y)), 3)),
    "Dantzig selector": lambda w: least(cp.norm1(w), cp.norm_inf(X.T @ (X @ w - Y) / M) <= 0.2),
    "basis pursuit": lambda w: least(cp.norm1(w), X[:2] @ w == Y[:2]),
    "SVM": lambda w: least(cp.sum(hinge(w)) + cp.sum_squares(w) / 2),
    "sparse SVM": lambda w: least(cp.sum(hinge(w)) / M + cp.norm1(w) / 20),
    "squared hinge": lambda w: least(cp.sum_squares(hinge(w)) + cp.sum_squares(w)),
    "piecewise-linear minimum": lambda w: least(cp.max(3 * (X @ w) + Y), cp.abs(w) <= 2),
    "Markowitz": lambda w: most(MEAN @ w - 3 * cp.quad_form(w, COVARIANCE), *is_portfolio(w)),
    "leverage": lambda w: most(MEAN @ w - cp.quad_form(w, COVARIANCE), cp.sum(w) == 1, cp.norm1(w) <= 1.6),
    "turnover": lambda w: most(MEAN @ w - cp.norm1(0.01 * (w - 1 / N)), *is_portfolio(w), w <= 0.6),
    "mean absolute deviation": lambda w: least(cp.sum(cp.abs(100 * ((RETURNS - MEAN) @ w))), cp.sum(w) == 1),
    "worst return": lambda w: most(cp.min(100 * (RETURNS @ w)), *is_portfolio(w)),
    "diet": lambda w: least(COSTS[0] @ w, abs(X) @ w >= WEIGHTS, w >= 0),
}


def conditional_value_at_risk():
    w, level = cp.Variable(N), cp.Variable()
    return least(level + cp.sum(cp.pos(-100 * (RETURNS @ w) - level)) / (0.2 * M), *is_portfolio(w))


def dual_svm():
    alpha = cp.Variable(M, bounds=[0, 1])
    return most(cp.sum(alpha) - cp.sum_squares(X.T @ cp.multiply(LABELS, alpha)) / 2, LABELS @ alpha == 0)


def multiclass_svm():
    W = cp.Variable((N, 3))
    margins = cp.max(2 * (X @ W) + 1 - CLASSES, axis=1) - cp.sum(cp.multiply(CLASSES, 2 * (X @ W)), axis=1)
    return least(cp.sum(margins) + cp.sum_squares(W))


def isotonic_regression():
    fit = cp.Variable(M)
    return least(cp.sum_squares(fit - Y), cp.diff(fit) >= 0)


def total_variation():
    fit = cp.Variable(M)
    return least(cp.sum_squares(fit - Y) + cp.tv(fit))


def trend_filter():
    fit = cp.Variable(M)
    return least(cp.sum_squares(fit - Y) + cp.norm1(2 * (np.diff(np.eye(M), 2, axis=0) @ fit)))


def chebyshev_centre():
    centre, radius = cp.Variable(N), cp.Variable(nonneg=True)
    return most(radius, X @ centre + radius * np.linalg.norm(X, axis=1) <= WEIGHTS, cp.abs(centre) <= 5)


def transportation():
    flow = cp.Variable((N, N), nonneg=True)
    return least(cp.sum(cp.multiply(COSTS, flow)), cp.sum(flow, axis=1) <= 2, cp.sum(flow, axis=0) == WEIGHTS[:N])


def assignment():
    chosen = cp.Variable((N, N), bounds=[0, 1])
    return most(cp.sum(cp.multiply(COSTS, chosen)), cp.sum(chosen, axis=0) == 1, cp.sum(chosen, axis=1) == 1)


def matrix_game():
    strategy = cp.Variable(N, nonneg=True)
    return least(cp.max((COSTS - 5) @ strategy / 2), cp.sum(strategy) == 1)


def control():
    x, u = cp.Variable((2, 9)), cp.Variable((1, 8))
    steps = x[:, 1:] == np.array([[1, 0.5], [0, 1]]) @ x[:, :-1] + np.array([[0.1], [0.5]]) @ u
    return least(cp.sum_squares(x) + cp.norm1(u / 2), steps, x[:, 0] == [3, 0], cp.abs(u) <= 1, x[1] >= -1)


def inventory():
    made = cp.Variable(M, bounds=[0, np.where(np.arange(M) % 2, 1.5, np.inf)])
    stock = cp.cumsum(made - WEIGHTS)
    return least(cp.sum_squares(made) + cp.sum(cp.pos(0.2 * stock) + cp.neg(3 * stock)))


def nearest_symmetric_matrix():
    S = cp.Variable((N, N), symmetric=True)
    return least(cp.sum_squares(S - X[:N]), cp.diag(S) == 1, S >= 0)


MODELS = {name: lambda fit=fit: fit(cp.Variable(N)) for name, fit in FITS.items()} | {
    model.__name__: model
    for model in (
        *(conditional_value_at_risk, dual_svm, multiclass_svm, isotonic_regression, total_variation, trend_filter),
        *(chebyshev_centre, transportation, assignment, matrix_game, control, inventory, nearest_symmetric_matrix),
    )
}


def lagrangian_bound(problem):
    """The optimum with the constraints priced by their duals instead. It is the problem's own only if those are right.

    Duals need not be unique, so they cannot be compared. A box keeps rounding in the prices from opening a ray.
    """
    sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
    prices = sum(cp.sum(cp.multiply(each.dual_value, each.expr)) for each in problem.constraints)
    box = [cp.abs(variable) <= 20 for variable in problem.variables()]
    return sign * least(sign * problem.objective.expr + prices, *box).solve(solver=cp.CLARABEL)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_a_model_agrees_with_clarabel(name, presolve):
    optimum, problem = MODELS[name]().solve(solver=cp.CLARABEL), MODELS[name]()
    problem.solve(solver=QPSOLVE(presolve=presolve))
    assert (problem.status, problem.value) == (cp.OPTIMAL, pytest.approx(optimum, rel=1e-6, abs=1e-7))
    assert all(np.max(constraint.violation()) < 1e-9 for constraint in problem.constraints)
    if problem.constraints:
        assert lagrangian_bound(problem) == pytest.approx(optimum, rel=1e-6, abs=1e-6)
