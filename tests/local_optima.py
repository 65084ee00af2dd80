"""Random problems that are not convex, and a dense check of local optima that shares no code with the solver."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from problems import INF, assert_optimal, bounds_around, integers

from qpsolve import Problem, Status


def indefinite(seed, n=None, m=None, concave=False, bounded=True):
    """Arguments of a Problem with integer data, and a stationary point of it. Degenerate, with many zeros."""
    rng = np.random.default_rng(seed)
    n, m = n or rng.integers(1, 12), rng.integers(0, 9) if m is None else m
    G = integers(rng, n, n, rng.choice([0.15, 0.5]))
    H = -G.T @ G if concave else G + G.T + np.diag(rng.choice([0, 4, 12]) * rng.integers(0, 2, n))
    A = integers(rng, m, n, 0.5)
    if m > 2:
        A[0] = A[1] - rng.integers(-1, 2) * A[2]
    x = rng.integers(-3, 4, n).astype(float)
    (lower, upper, z), (row_lower, row_upper, y) = bounds_around(rng, x), bounds_around(rng, A @ x)
    if bounded:
        lower, upper = np.maximum(lower, x - 4), np.minimum(upper, x + 5)
    c = -H @ x - A.T @ y - z
    return {"H": H, "c": c, "A": A, "lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}, x


def dense_hessian(problem):
    """Of the objective that is minimized."""
    n = problem.shape[1]
    H = np.zeros((n, n)) if problem.H is None else problem.H @ np.eye(n)
    return -H if problem.maximize else H


def least_curvature(H, normals):
    Z = scipy.linalg.null_space(normals) if len(normals) else np.eye(len(H))
    return np.linalg.eigvalsh(Z.T @ H @ Z).min(initial=0) / (1 + abs(H).max(initial=0))


def assert_stationary(problem, result):
    status, result.status = result.status, Status.OPTIMAL
    assert_optimal(problem, result)
    result.status = status


def assert_local_optimum(problem, result):
    """Or a global one, exactly if H is semidefinite on the equalities."""
    assert result.status in (Status.LOCAL_OPTIMUM, Status.OPTIMAL)
    assert_stationary(problem, result)
    H, normals = dense_hessian(problem), sp.vstack([sp.eye_array(problem.shape[1]), problem.A]).toarray()
    lower, upper = np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]
    assert (result.status is Status.OPTIMAL) == (least_curvature(H, normals[lower == upper]) > -1e-9)
    if result.status is Status.LOCAL_OPTIMUM:
        assert result.bound == (INF if problem.maximize else -INF) and result.unique is None

    values = normals @ result.x
    is_active = (values <= lower + 1e-8) | (values >= upper - 1e-8)
    is_weak = is_active & (lower < upper) & (abs(np.r_[result.z, result.y]) <= 1e-9)
    for let_go in -1, *np.flatnonzero(is_weak):
        assert least_curvature(H, normals[is_active & (np.arange(len(values)) != let_go)]) > -1e-8


def assert_ray(problem, result):
    assert result.status is Status.UNBOUNDED
    ray, x, H = result.certificate, result.x, dense_hessian(problem)
    slope = (H @ x + (-problem.c if problem.maximize else problem.c)) @ ray
    assert ray @ H @ ray < -1e-9 or (ray @ H @ ray <= 1e-9 and slope < 0)
    for M, lower, upper in (
        (np.eye(len(x)), problem.lower, problem.upper),
        (problem.A, problem.row_lower, problem.row_upper),
    ):
        slack = 1e-9 * (1 + abs(M) @ abs(x))
        assert np.all((lower - slack <= M @ x) & (M @ x <= upper + slack))
        assert np.all(((M @ ray <= 1e-9) | (upper == INF)) & ((M @ ray >= -1e-9) | (lower == -INF)))


def box_problem(seed, n):
    """Dense, with many local minima."""
    rng = np.random.default_rng(seed)
    G = rng.integers(-25, 26, (n, n))
    return Problem(G + G.T, rng.integers(-100, 101, n), lower=0, upper=1)
