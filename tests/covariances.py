"""Covariances of deficient rank as users store them, and portfolio models on them."""

import numpy as np
import scipy.sparse as sp
from problems import INF

from qpsolve import Problem


def sample_covariance(n, days=None, seed=0):
    """Annual, of daily returns with three common factors."""
    rng, days = np.random.default_rng(seed), days or max(n // 4, 5)
    returns = 0.01 * rng.normal(size=(days, 3)) @ rng.uniform(0.2, 1.2, (3, n)) + 0.015 * rng.normal(size=(days, n))
    return 252 * np.cov(returns.T)


def factor_covariance(n):
    loadings = np.random.default_rng(0).normal([0.15, 0, 0, 0, 0], 0.07, (n, 5))
    return loadings @ loadings.T


def mixed_covariance(n):
    """From cash to single stocks: a few decimals leave some variances at 0."""
    volatility = np.geomspace(0.02, 3, n)
    return sample_covariance(n) * np.outer(volatility, volatility)


def to_digits(S, digits):
    unit = 10.0 ** (np.floor(np.log10(abs(S))) + 1 - digits)
    return (S / unit).round() * unit


ROUNDINGS = {
    "single": lambda S: S.astype(np.float32).astype(float),
    "8 decimals": lambda S: S.round(8),
    "5 decimals": lambda S: S.round(5),
    "3 decimals": lambda S: S.round(3),
    "3 digits": lambda S: to_digits(S, 3),
}
MODELS = ["variance", "mean-variance", "long-short", "long-short variance", "sectors", "turnover"]


def expected_returns(n):
    return np.random.default_rng(1).normal(0.08, 0.04, n)


def portfolio(model, S):
    n = len(S)
    ones, gain = np.ones((1, n)), 0.2 * expected_returns(n)
    budget = {"A": ones, "row_lower": 1, "row_upper": 1}
    if model == "sectors":
        A = np.vstack([ones, np.arange(n) % 5 == np.arange(5)[:, None]])
        return Problem(S, A=A, row_lower=[1] + [0.17] * 5, row_upper=[1] + [0.23] * 5, lower=0, upper=4 / n)
    if model == "turnover":
        held, identity = np.random.default_rng(2).dirichlet(np.ones(n)), sp.eye_array(n)
        return Problem(
            S,
            np.r_[-gain, np.zeros(n)],
            hessian_columns=n,
            A=sp.block_array([[ones, None], [identity, -identity], [-identity, -identity], [None, ones]]),
            row_lower=np.r_[1, np.full(2 * n + 1, -INF)],
            row_upper=np.r_[1, held, -held, 0.5],
            lower=np.repeat([0, -INF], n),
        )
    bounds = {"lower": -5 / n, "upper": 10 / n} if model.startswith("long-short") else {"lower": 0}
    return Problem(S, -gain if model in ("mean-variance", "long-short") else None, **budget, **bounds)
