"""The classic examples on which the textbook simplex method cycles or visits every vertex, for every method."""

import numpy as np
import pytest
from problems import assert_optimal, assert_unbounded

from qpsolve import Problem, State, WorkingSet, solve
from qpsolve.methods.registry import METHODS

TWO_ENGINES = ("dual", "primal-dual", "projection", "kkt")
ROUTES = [(method, "auto") for method in METHODS] + [(method, "sparse") for method in TWO_ENGINES]
pytestmark = [
    pytest.mark.parametrize(("method", "engine"), ROUTES),
    pytest.mark.parametrize("as_in_the_book", [False, True]),
]


def solved(problem, method, engine, as_in_the_book, most=200):
    """The books begin at the origin, with the slacks as the basis, and neither scale nor presolve."""
    m, n = problem.shape
    book = {"start": WorkingSet([State.BASIC] * m, [State.AT_LOWER] * n), "scale": 0} if as_in_the_book else {}
    return solve(problem, method=method, engine=engine, iteration_limit=most, **book)


def test_beale(method, engine, as_in_the_book):
    A = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    problem = Problem(c=[-0.75, 150, -0.02, 6], A=A, row_upper=[0, 0, 1], lower=0)
    assert_optimal(problem, solved(problem, method, engine, as_in_the_book), -0.05)


def test_the_dual_of_beale(method, engine, as_in_the_book):
    A = np.array([[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]])
    problem = Problem(c=[0, 0, 1], A=A.T, row_lower=[0.75, -150, 0.02, -6], lower=0)
    assert_optimal(problem, solved(problem, method, engine, as_in_the_book), 0.05)


def test_hall_and_mckinnon(method, engine, as_in_the_book):
    parts = {"c": [-2.3, -2.15, 13.55, 0.4], "A": [[0.4, 0.2, -1.4, -0.2], [-7.8, -1.4, 7.8, 0.4]], "row_upper": 0}
    cone, boxed = Problem(**parts, lower=0), Problem(**parts, lower=0, upper=1)
    assert_unbounded(cone, solved(cone, method, engine, as_in_the_book))
    assert_optimal(boxed, solved(boxed, method, engine, as_in_the_book), -1.75)


@pytest.mark.parametrize("n", [3, 8, 12, 16])
def test_klee_and_minty(method, engine, as_in_the_book, n):
    """Dantzig's rule takes 2ⁿ - 1 steps. Unscaled, so may the two methods whose papers have that rule."""
    most = 2**n + 20 if as_in_the_book and method in ("adaptive", "concave") else 5 * n * n
    i = np.arange(n)
    A = np.eye(n) + np.tril(2.0 ** (i[:, None] - i + 1), -1)
    problem = Problem(c=2.0 ** i[::-1], A=A, row_upper=5.0 ** (i + 1), lower=0, maximize=True)
    assert_optimal(problem, solved(problem, method, engine, as_in_the_book, most), 5.0**n)
