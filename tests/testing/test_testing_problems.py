"""Planted problems have the answers that they claim, and the checks tell right answers from wrong ones."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import INF, seeds
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator
from shrinking import simplest

from qpsolve import Problem
from qpsolve.testing import assert_infeasible, assert_optimal, assert_unbounded, planted_problem, planted_problems
from qpsolve.testing.data import exact_product
from qpsolve.testing.generators import STATUSES
from tools.differential.exact import truth_of
from tools.differential.families import case_of

fewer = settings(max_examples=settings().max_examples // 2)


def from_both(**options):
    return planted_problems(**options) | seeds.map(lambda seed: planted_problem(seed, **options))


def stacked(planted):
    """The normals of the variables and rows, and their bounds."""
    given = planted.arguments
    bounds = (np.append(given[side], given[f"row_{side}"]) for side in ("lower", "upper"))
    return np.vstack([np.eye(len(given["c"])), given["A"]]), *bounds


@pytest.mark.parametrize("status", STATUSES)
@fewer
@given(data=st.data(), degenerate=st.booleans(), decades=st.sampled_from([0, 3, 12]))
def test_the_planted_answer_is_the_exact_one_and_passes_its_check(status, data, degenerate, decades):
    planted = data.draw(from_both(status=status, degenerate=degenerate, decades=decades))
    given, problem = planted.arguments, planted.problem
    truth = truth_of(case_of(given["H"], given["c"], given["A"], *stacked(planted)[1:]))
    assert (truth.status, truth.optimum) == (planted.status, planted.objective) and planted.status == status
    if status == "optimal":
        assert_optimal(problem, planted.x, y=planted.y, z=planted.z, objective=planted.objective, tolerance=1e-13)
    elif status == "unbounded":
        assert_unbounded(problem, planted.x, planted.certificate, tolerance=1e-13)
    else:  # the contradiction is small in small units
        assert_infeasible(problem, planted.certificate, tolerance=1e-4 / 10**decades / 10)


@fewer
@given(from_both())
def test_without_degeneracy_the_answer_is_unique(planted):
    normals, lower, upper = stacked(planted)
    is_active = (normals @ planted.x == lower) | (normals @ planted.x == upper)
    assert np.array_equal(np.append(planted.z, planted.y) != 0, is_active)
    assert not is_active.any() or np.linalg.matrix_rank(normals[is_active]) == is_active.sum()
    assert np.linalg.matrix_rank(np.vstack([planted.arguments["H"], normals[is_active]])) == len(planted.x)


def test_a_degenerate_problem_is_found_and_shrunk():
    def is_crowded(planted):
        normals, lower, _ = stacked(planted)
        return np.sum((normals @ planted.x == lower) & normals.any(axis=1)) > len(planted.x)

    problem = simplest(planted_problems(degenerate=True), is_crowded).problem
    assert problem.shape in ((1, 1), (2, 1)) and problem.H is None


@fewer
@given(planted_problems(curvature="linear"), planted_problems(curvature="definite", max_variables=3, max_rows=2))
def test_curvature_and_sizes(linear, definite):
    assert linear.problem.H is None and np.linalg.eigvalsh(definite.arguments["H"]).min() > 0.5
    assert definite.problem.shape[0] <= 2 and definite.problem.shape[1] <= 3


@fewer
@given(from_both(degenerate=True, decades=2))
def test_a_solution_passes_without_its_multipliers(planted):
    assert_optimal(planted.problem, planted.x)


@fewer
@given(planted_problems(curvature="definite"), st.integers(0, 7))
def test_a_point_near_the_only_solution_fails(planted, j):
    x = planted.x + 1e-3 * (np.arange(len(planted.x)) == j % len(planted.x))
    with pytest.raises(AssertionError, match=r"misses its bound|not optimal"):
        assert_optimal(planted.problem, x)


def test_the_answer_of_another_solver_passes():
    planted = planted_problem(0, variables=40, rows=30, rank=0)
    normals, lower, upper = stacked(planted)
    G, h = np.vstack([normals, -normals]), np.append(upper, -lower)
    found = linprog(planted.arguments["c"], G[h < INF], h[h < INF], bounds=(None, None))
    assert_optimal(planted.problem, found.x, objective=found.fun)


@pytest.mark.parametrize("penalty", [1e3, 1e15, 1e18, 1e30])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_huge_cost_excuses_nothing(penalty, sense):
    rows = {"A": [[1, 1, 1, 1], [1, -1, 2, 0]], "row_lower": [10, -INF], "row_upper": [10, 8]}
    problem = Problem(c=sense * np.array([3, 2, 1, penalty]), lower=0, offset=1, maximize=sense < 0, **rows)
    y, z = sense * np.array([-5 / 3, 1 / 3]), sense * np.array([-5 / 3, 0, 0, 5 / 3 - penalty])
    assert_optimal(problem, [0, 4, 6, 0], y=y, z=z, objective=1 + 14 * sense)
    with pytest.raises(AssertionError, match="x is not optimal"):
        assert_optimal(problem, [0, 10, 0, 0])


def test_huge_multipliers_excuse_nothing():
    problem = Problem(c=[2, 1], A=[[1, 1], [1, 1]], row_lower=1, row_upper=1, lower=0)
    assert_optimal(problem, [0, 1], y=[1e18, -1e18])
    with pytest.raises(AssertionError, match="x is not optimal"):
        assert_optimal(problem, [1, 0], y=[1e18, -1e18])


def test_small_costs_count_beside_a_penalty_that_is_paid():
    problem = Problem(c=[2, 1, 1e18], A=[[1, 1, 1], [1, 1, 0]], row_lower=[2, -INF], row_upper=[INF, 1], lower=0)
    assert_optimal(problem, [0, 1, 1])
    with pytest.raises(AssertionError, match="x is not optimal"):
        assert_optimal(problem, [1, 0, 1], y=[-1e18, 1e18])


BOWL = Problem(np.eye(2), [-1, -3], A=[[1, 1]], row_upper=2, lower=0, upper=[1e18, 9])
GAP = Problem(A=[[1, 1], [1, 1]], row_lower=[1 + 1e-7, -INF], row_upper=[INF, 1])
SLOPE = Problem(np.diag([0, 0, 1]), [1, -2, 0], A=[[1, -1, 0]], row_lower=0, lower=[0, 0, -INF])
FLAT = SLOPE._replace(c=[1, -1 - 2**-52, 0])


def test_right_answers_pass():
    assert_optimal(BOWL, [0, 2], y=[1], objective=-4)
    assert_infeasible(GAP, [-1, 1])
    assert_unbounded(SLOPE, [0, 0, 0], [1, 1, 1e-13])
    assert_unbounded(Problem([[-1]]), [0], [1])
    assert_unbounded(Problem([[0, 1], [1, 0]]), [0, -1], [1, 0])
    assert_unbounded(Problem(c=[1], maximize=True), [0], [1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: assert_optimal(BOWL, [0, 2 + 1e-6]), "row 0 misses its bound by 1e-06"),
        (lambda: assert_optimal(BOWL, [-1e-6, 2]), "variable 0 misses its bound"),
        (lambda: assert_optimal(BOWL, [0, np.nan]), "x is not finite"),
        (lambda: assert_optimal(BOWL, [1, 1]), "x is not optimal"),
        (lambda: assert_optimal(BOWL, [0, 2], y=[1.001]), r"Hx \+ c \+ A'y \+ z is 0.001"),
        (lambda: assert_optimal(BOWL, [0, 2], z=[1, 1]), "variable 0 has a multiplier of size 1 for its upper bound"),
        (lambda: assert_optimal(BOWL, [0, 2], objective=-4.001), "the objective at x is -4.0, not -4.001"),
        (lambda: assert_optimal(Problem(c=[1e-18, 1], lower=[-INF, 0]), [0, 0]), "x is not optimal"),
        (lambda: assert_infeasible(GAP, [-1, 1], tolerance=1e-6), "by only 1e-07, within the tolerance"),
        (lambda: assert_infeasible(GAP, [1, -1]), "row 0 has the weight 1, but no bound"),
        (lambda: assert_infeasible(GAP, [-1, 0.999]), "variable 0 has the weight 0.001"),
        (lambda: assert_infeasible(GAP, [0, 0]), "no contradiction"),
        (lambda: assert_unbounded(SLOPE, [0, 1, 0], [1, 1, 0]), "row 0 misses"),
        (lambda: assert_unbounded(SLOPE, [0, 0, 0], [0, 1, 0]), "the bound of row 0 stops the ray"),
        (lambda: assert_unbounded(SLOPE, [0, 0, 0], [1, 1, 1e-3]), "curves upward"),
        (lambda: assert_unbounded(SLOPE, [0, 0, 0], [1, 0, 0]), "does not fall"),
        (lambda: assert_unbounded(Problem(c=[0, 1e18], lower=0), [0, 0], [1, -1e-15]), "does not fall"),
        (lambda: assert_unbounded(FLAT, [0, 0, 0], [1, 1, 0]), "rounding in the data explains"),
    ],
)
def test_wrong_answers_are_named(call, message):
    with pytest.raises(AssertionError, match=message):
        call()


@given(st.lists(st.tuples(*[st.floats(-1e100, 1e100).filter(lambda v: v == 0 or abs(v) > 1e-100)] * 2), min_size=1))
def test_products_are_rounded_once(pairs):
    row, x = np.array(pairs).T
    exact = float(sum(Fraction(a) * Fraction(b) for a, b in pairs))
    assert exact_product(row[None], x) == exact_product(sp.csr_array(row[None]), x) == exact


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: planted_problems(status="solved"), ValueError, "status must be one of"),
        (lambda: planted_problems(curvature="concave"), ValueError, "curvature must be one of"),
        (lambda: planted_problems(status="unbounded", curvature="definite"), ValueError, "cannot be unbounded"),
        (lambda: planted_problems(max_variables=0), ValueError, "max_variables must be at least 1"),
        (lambda: planted_problems(decades=13), ValueError, "decades must be at most 12"),
        (lambda: planted_problem(-1), ValueError, "seed must not be negative"),
        (lambda: planted_problem(0, density=2), ValueError, "density must be from 0 to 1"),
        (lambda: planted_problem(0, degenerate="yes"), TypeError, "degenerate must be True or False"),
        (lambda: assert_optimal({}, [0]), TypeError, "problem must be a qpsolve.Problem"),
        (lambda: assert_optimal(BOWL, [0]), ValueError, r"x must have shape \(2,\)"),
        (lambda: assert_optimal(BOWL, [0, 2], tolerance=0), ValueError, "tolerance must be between 0 and 1"),
        (lambda: assert_optimal(Problem(aslinearoperator(np.eye(1))), [0]), TypeError, "LinearOperator"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
