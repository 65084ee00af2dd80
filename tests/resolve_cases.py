"""Problems that bring a Solver to each of its engines."""

import numpy as np
import scipy.sparse as sp
from problems import assert_optimal

from qpsolve import Problem, Solver, solve


def membrane(side=24):
    """Sparse and strictly convex, with a few rows: swaps on a sparse factor."""
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    grid, n = np.linspace(0, 1, side), side * side
    floor = 0.05 * np.outer(np.sin(7 * grid), np.cos(9 * grid)).ravel() - 0.1
    A = sp.kron(sp.eye_array(side), np.ones((1, side))).tocsr()[::3]
    return Problem(sp.kronsum(line, line), np.full(n, 5 / n), A=A, row_lower=-0.07 * side, lower=floor, upper=1)


def portfolio(assets=400, factors=8):
    """A diagonal H and a few long rows: swaps on a condensed factor."""
    rng = np.random.default_rng(0)
    A = sp.block_array([[rng.normal(0, 0.3, (factors, assets)), -sp.eye_array(factors)], [np.ones((1, assets)), None]])
    H = sp.diags_array(np.r_[rng.uniform(0.05, 0.5, assets), np.ones(factors)])
    b, c = np.r_[np.zeros(factors), 1], np.r_[rng.normal(0, 0.003, assets), np.zeros(factors)]
    return Problem(H, c, A=A, row_lower=b, row_upper=b, lower=np.r_[np.zeros(assets), np.full(factors, -1)], upper=1)


def polytope(n=30, m=60):
    """Dense and strictly convex: a manifold."""
    rng = np.random.default_rng(1)
    G, A = rng.normal(size=(n, n)), rng.normal(size=(m, n))
    H, c = G.T @ G / n + np.eye(n), 5 * rng.normal(size=n)
    return Problem(H, c, A=A, row_upper=1 + rng.random(m), lower=-0.4, upper=0.4)


def flat_polytope():
    """The same with a singular H: swaps on a dense factor."""
    problem, G = polytope(40, 80), np.random.default_rng(3).normal(size=(38, 40))
    return problem._replace(H=G.T @ G / 10)


def transport(side=12, curved=0):
    """Linear, but for so many routes: a basis."""
    rng, eye, ones, n = np.random.default_rng(2), sp.eye_array(side), np.ones((1, side)), side * side
    A = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)])
    return Problem(
        sp.diags_array(1.0 * (np.arange(n) < curved)),
        1 + rng.random(n),
        A=A,
        row_lower=np.r_[np.zeros(side), 1 + rng.random(side)],
        row_upper=np.r_[2 + rng.random(side), np.full(side, np.inf)],
        lower=0,
        upper=2,
    )


def curved_transport():
    return transport(curved=30)


# A problem, the method that solves it first, and other options.
CASES = {
    "membrane": (membrane, {}),
    "membrane-dual": (lambda: membrane(12), {"method": "dual", "engine": "sparse"}),
    "membrane-newton": (lambda: membrane(12), {"method": "truncated-newton"}),
    "portfolio": (portfolio, {}),
    "polytope": (polytope, {}),
    "polytope-interior": (polytope, {"method": "interior"}),
    "polytope-primal": (polytope, {"method": "primal"}),
    "polytope-kkt": (polytope, {"method": "kkt"}),
    "polytope-projection": (polytope, {"method": "projection"}),
    "polytope-primal-dual": (polytope, {"method": "primal-dual"}),
    "flat-polytope": (flat_polytope, {}),
    "flat-polytope-dual": (flat_polytope, {"method": "dual"}),
    "transport": (transport, {}),
    "transport-dual": (transport, {"method": "dual"}),
    "transport-interior": (transport, {"method": "interior"}),
    "curved-transport": (curved_transport, {}),
    "curved-transport-adaptive": (curved_transport, {"method": "adaptive"}),
}


def solver_for(case, **options):
    make, own = CASES[case]
    return Solver(make(), **own, **options)


def assert_as_cold(solver, result=None):
    """Solve, unless the result is given, and compare."""
    result = solver.solve() if result is None else result
    assert_optimal(solver.problem, result, solve(solver.problem).objective)
    return result


def factorizations(solver):
    return sum(count for name, count in solver._statistics.items() if name.endswith("factorizations"))


def nudged(vector, size=0.01, seed=0):
    return vector * (1 + size * np.random.default_rng(seed).uniform(-1, 1, len(vector)))
