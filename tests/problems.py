"""Shorthands for `qpsolve.testing`, and what a `Result` promises beyond a right answer."""

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator

from qpsolve import Problem, State, Status, testing
from qpsolve.testing.generators import random_integers as integers
from qpsolve.testing.generators import random_slacks
from qpsolve.testing.planted import Planted, in_units, with_row
from tools.benchmark.folders import arguments_in

__all__ = ["integers", "with_row"]

INF = np.inf
seeds = st.integers(0, 2**32)


def planted(seed, n=None, m=None, rank=None, density=0.5):
    """The arguments of a degenerate Problem, and its optimum."""
    case = testing.planted_problem(seed, variables=n, rows=m, rank=rank, density=density, degenerate=True)
    return case.arguments, case.objective


def infeasible(seed):
    return testing.planted_problem(seed, status="infeasible", rows=1 + seed % 9, degenerate=True).arguments


def unbounded(seed):
    return testing.planted_problem(seed, status="unbounded", degenerate=True).arguments


def bounds_around(rng, values):
    below, above, multipliers = random_slacks(rng, len(values))
    return values - below, values + above, multipliers


def rescaled(arguments, seed, digits=3):
    """In units that are not powers of two, so that rounding breaks its ties."""
    rng = np.random.default_rng(seed)
    units = (10 ** rng.uniform(-digits, digits, size) for size in arguments["A"].shape)
    return in_units(Planted(arguments, "optimal"), *units).arguments


def load_case(path):
    """A problem from a public test set, with what is expected of it."""
    with np.load(path) as file:
        return Problem(**arguments_in(file)), str(file["expect"]), float(file["optimum"])


def stored(problem):
    """The same problem, with the entries of an operator H."""
    if not isinstance(problem.H, LinearOperator):
        return problem
    n = problem.shape[1]
    blocks = [sp.csc_array(problem.H @ np.eye(n, min(n - j, 500), -j)) for j in range(0, n, 500)]
    return problem._replace(H=sp.hstack(blocks))


def assert_optimal(problem, result, optimum=None, tolerance=1e-9):
    """Also the residual by norms, the working set, and the objective to rounding."""
    assert result.status is Status.OPTIMAL
    x, A, sense = result.x, problem.A, -1 if problem.maximize else 1
    Hx = 0 * x if problem.H is None else problem.H @ x
    terms = Hx, problem.c, A.T @ result.y, result.z
    rounding = 1e-14 * (abs(A).T @ abs(result.y))  # the multipliers of nearly dependent rows are huge, and cancel
    gradient = 1 + max(abs(term).max(initial=0) for term in terms[:2])
    assert np.all(abs(sum(terms)) <= rounding + tolerance * gradient)
    componentwise = min(tolerance + rounding.max(initial=0) / gradient, 0.5)
    testing.assert_optimal(stored(problem), x, y=result.y, z=result.z, tolerance=componentwise)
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


def assert_infeasible(problem, result, tolerance=1e-9):
    assert result.status is Status.INFEASIBLE
    testing.assert_infeasible(problem._replace(H=None), result.certificate, tolerance=tolerance)


def assert_unbounded(problem, result):
    """Also that the ray, whose largest entry is 1, is flat and free by an absolute measure."""
    assert result.status is Status.UNBOUNDED
    ray, x = result.certificate, result.x
    testing.assert_unbounded(stored(problem), x, ray)
    assert (problem.c @ ray < 0) != problem.maximize
    assert problem.H is None or abs(ray @ (problem.H @ ray)) <= 1e-9
    assert np.all((problem.lower <= x) & (x <= problem.upper))
    step = problem.A @ ray
    assert np.all(((step <= 1e-9) | (problem.row_upper == INF)) & ((step >= -1e-9) | (problem.row_lower == -INF)))
