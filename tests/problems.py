"""Random problems whose outcome is known, and a check of results that shares no code with the solver."""

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st

from qpsolve import Problem, State, Status
from tools.benchmark.folders import arguments_in

INF = np.inf
seeds = st.integers(0, 2**32)


def planted(seed, n=None, m=None, rank=None, density=0.5):
    """Arguments of a Problem with integer data, and its optimum. Degenerate, with dependent rows and singular H."""
    rng = np.random.default_rng(seed)
    n, m = n or rng.integers(1, 12), rng.integers(0, 12) if m is None else m
    G = integers(rng, rng.integers(0, n + 1) if rank is None else rank, n, density)
    A = integers(rng, m, n, density)
    if m > 2:
        A[0] = A[1] - rng.integers(-1, 2) * A[2]
    x = rng.integers(-3, 4, n).astype(float)
    (lower, upper, z), (row_lower, row_upper, y) = bounds_around(rng, x), bounds_around(rng, A @ x)
    H = G.T @ G
    c = -H @ x - A.T @ y - z
    arguments = {"H": H, "c": c, "A": A, "lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
    return arguments, c @ x + x @ H @ x / 2


def integers(rng, m, n, density):
    return rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < density) * 1.0


def bounds_around(rng, values):
    """Bounds that hold the values, many of them tightly, and multipliers that go with them, many of them zero."""
    below, above = rng.choice([0, 0, 1, 2, INF, INF], (2, len(values)))
    multipliers = rng.integers(0, 3, len(values)) * (above == 0) - rng.integers(0, 3, len(values)) * (below == 0)
    return values - below, values + above, multipliers


def infeasible(seed):
    """A last row that a sum of others contradicts."""
    arguments, _ = planted(seed, m=1 + seed % 9)
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, 3, len(arguments["A"])) * np.isfinite(arguments["row_upper"])
    most = weights @ np.where(weights > 0, arguments["row_upper"], 0)
    return with_row(arguments, weights @ arguments["A"], most + 1, INF)


def unbounded(seed):
    """Two more variables, whose columns cancel and whose costs do not."""
    arguments, _ = planted(seed)
    rng = np.random.default_rng(seed)
    column = integers(rng, len(arguments["A"]), 1, 0.5)
    return arguments | {
        "H": sp.block_diag([arguments["H"], rng.integers(0, 2) * np.array([[1, -1], [-1, 1]])]),
        "A": np.hstack([arguments["A"], column, -column]),
        "c": np.r_[arguments["c"], 1, -2],
        "lower": np.r_[arguments["lower"], 0, 0],
        "upper": np.r_[arguments["upper"], INF, INF],
    }


def with_row(arguments, row, lower, upper):
    return arguments | {
        "A": np.vstack([arguments["A"], row]),
        "row_lower": np.r_[arguments["row_lower"], lower],
        "row_upper": np.r_[arguments["row_upper"], upper],
    }


def rescaled(arguments, seed, digits=3):
    """The same problem with the same optimum, in other units."""
    rng = np.random.default_rng(seed)
    r, s = (10 ** rng.uniform(-digits, digits, size) for size in arguments["A"].shape)
    return {
        "H": s[:, None] * sp.csc_array(arguments["H"]).toarray() * s,
        "c": arguments["c"] * s,
        "A": r[:, None] * arguments["A"] * s,
        **{name: arguments[name] / s for name in ("lower", "upper")},
        **{name: arguments[name] * r for name in ("row_lower", "row_upper")},
    }


def load_case(path):
    """A problem from a public test set, with what is expected of it."""
    with np.load(path) as file:
        return Problem(**arguments_in(file)), str(file["expect"]), float(file["optimum"])


def assert_optimal(problem, result, optimum=None, tolerance=1e-9):
    assert result.status is Status.OPTIMAL
    x, A, sense = result.x, problem.A, -1 if problem.maximize else 1
    Hx = 0 * x if problem.H is None else problem.H @ x
    terms = Hx, problem.c, A.T @ result.y, result.z
    rounding = 1e-14 * (abs(A).T @ abs(result.y))  # the multipliers of nearly dependent rows are huge, and cancel
    assert np.all(abs(sum(terms)) <= rounding + tolerance * (1 + max(abs(term).max(initial=0) for term in terms[:2])))
    assert_placed(x, problem.lower, problem.upper, sense * result.z, result.working_set.columns, 0)
    slack = tolerance * (1 + abs(A) @ abs(x))
    assert_placed(A @ x, problem.row_lower, problem.row_upper, sense * result.y, result.working_set.rows, slack)
    value = problem.offset + problem.c @ x + x @ Hx / 2
    assert abs(result.objective - value) <= 1e-12 * (
        1 + abs(problem.offset) + abs(problem.c) @ abs(x) + abs(x) @ abs(Hx)
    )
    assert optimum is None or abs(value - optimum) <= 100 * tolerance * (1 + abs(optimum))


def assert_placed(values, lower, upper, multipliers, states, slack):
    assert np.all((lower - slack <= values) & (values <= upper + slack))
    assert np.all((states != State.AT_LOWER) | (values <= lower + slack))
    assert np.all((states != State.AT_UPPER) | (values >= upper - slack))
    assert np.all((multipliers >= 0) | (states == State.AT_LOWER))
    assert np.all((multipliers <= 0) | (states == State.AT_UPPER))


def assert_infeasible(problem, result):
    assert result.status is Status.INFEASIBLE
    y = result.certificate
    z = -(problem.A.T @ y)
    is_rounding = abs(z) <= 1e-9 * (1 + (abs(problem.A).T @ abs(y)).max(initial=0))
    z[is_rounding & np.isinf(np.where(z > 0, problem.upper, problem.lower))] = 0
    assert support(y, problem.row_lower, problem.row_upper) + support(z, problem.lower, problem.upper) < 0


def support(weights, lower, upper):
    return weights[weights != 0] @ np.where(weights > 0, upper, lower)[weights != 0]


def assert_unbounded(problem, result):
    assert result.status is Status.UNBOUNDED
    ray, x, A = result.certificate, result.x, problem.A
    assert (problem.c @ ray < 0) != problem.maximize
    assert problem.H is None or abs(ray @ (problem.H @ ray)) <= 1e-9
    for at, step, slack, lower, upper in (
        (x, ray, 0, problem.lower, problem.upper),
        (A @ x, A @ ray, 1e-9 * (1 + abs(A) @ abs(x)), problem.row_lower, problem.row_upper),
    ):
        assert np.all((lower - slack <= at) & (at <= upper + slack))
        assert np.all(((step <= 1e-9) | (upper == INF)) & ((step >= -1e-9) | (lower == -INF)))
