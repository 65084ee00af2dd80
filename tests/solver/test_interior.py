import io

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import example, given
from hypothesis import strategies as st
from problems import (
    assert_infeasible,
    assert_optimal,
    assert_unbounded,
    infeasible,
    planted,
    rescaled,
    seeds,
    unbounded,
)
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, Status, solve


def interior(problem, **options):
    return solve(problem, method="interior", **options)


def obstacle(side):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    grid = np.linspace(0, 1, side)
    floor = 0.05 * np.outer(np.sin(7 * grid), np.cos(9 * grid)).ravel() - 0.1
    return Problem(sp.kronsum(line, line), np.full(side * side, 5 / side**2), lower=floor)


@given(seeds, st.sampled_from([0, None]), st.booleans(), st.booleans())
def test_a_planted_optimum_is_found_on_a_working_set(seed, rank, presolve, in_other_units):
    arguments, optimum = planted(seed, rank=rank)
    problem = Problem(**rescaled(arguments, seed) if in_other_units else arguments)
    assert_optimal(problem, interior(problem, presolve=presolve), optimum)


@pytest.mark.parametrize(
    "shape",
    [
        {"n": 300, "m": 200, "rank": 100, "density": 0.02},
        {"n": 40, "m": 120, "rank": 40, "density": 0.9},
        {"n": 300, "m": 12, "rank": 0, "density": 0.5},
    ],
    ids=["sparse", "dense", "wide"],
)
@pytest.mark.parametrize("seed", range(3))
def test_each_form_of_the_kkt_matrix_needs_few_iterations(shape, seed):
    arguments, optimum = planted(seed, **shape)
    problem = Problem(**arguments)
    result = interior(problem)
    assert_optimal(problem, result, optimum, tolerance=1e-11)
    assert result.iterations <= 30


@given(seeds)
def test_infeasibility_is_settled_with_a_proof(seed):
    problem = Problem(**infeasible(seed))
    assert_infeasible(problem, interior(problem))


@given(seeds, st.booleans())
@example(43, True)  # so far out on the ray that rounding hides the gradient
@example(106, True)  # too far out for the primal method to start from
def test_unboundedness_is_settled_with_a_proof(seed, in_other_units):
    problem = Problem(**rescaled(unbounded(seed), seed) if in_other_units else unbounded(seed))
    assert_unbounded(problem, interior(problem))


@given(seeds)
def test_maximizing_mirrors_minimizing(seed):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments | {"H": -arguments["H"], "c": -arguments["c"]}, offset=3, maximize=True)
    assert_optimal(problem, interior(problem), 3 - optimum)


@given(seeds, st.sampled_from(["interior", "auto"]), st.booleans())
def test_a_second_solve_from_the_result_changes_nothing(seed, method, whole):
    problem = Problem(**planted(seed, n=30, m=25, density=0.2)[0])
    first = interior(problem)
    again = solve(problem, method=method, start=first if whole else first.working_set)
    assert_optimal(problem, again, first.objective)
    assert again.iterations == 0
    assert again.x == pytest.approx(first.x, abs=1e-9)


@given(seeds)
def test_the_primal_method_goes_on_from_a_working_set_without_a_basis(seed):
    arguments, optimum = planted(seed, n=30, m=25, density=0.2)
    problem = Problem(**arguments)
    again = solve(problem, method="primal", start=interior(problem))
    assert_optimal(problem, again, optimum)
    assert again.history.infeasibility.sum() == 0


def test_thousands_of_degrees_of_freedom_take_a_dozen_iterations():
    problem = obstacle(70)
    result = solve(problem)
    assert_optimal(problem, result, tolerance=1e-13)
    assert result.method == "interior"
    assert result.iterations <= 14
    assert result.history[-1].degrees_of_freedom > 2000


def test_a_start_near_the_solution_needs_only_swaps():
    problem = obstacle(40)
    moved = Problem(problem.H, 1.02 * problem.c, lower=problem.lower)
    log = io.StringIO()
    assert_optimal(moved, solve(moved, start=solve(problem), verbose=3, log=log))
    assert "Work: 0 barrier steps" in log.getvalue()


@pytest.mark.parametrize("index", [0, 1], ids=["a bound", "a row"])
def test_a_swap_of_few_constraints_modifies_the_factor(index):
    membrane = obstacle(100)
    n, k = membrane.shape[1], 50 * 100 + 50
    ceiling, row = np.full(n, np.inf), sp.eye_array(1, n, k=k)
    loose = Problem(membrane.H, membrane.c, A=row, row_upper=1, lower=-9, upper=ceiling)
    start = solve(loose)
    ceiling[k] = start.x[k] - 0.01
    changes = [{"row_upper": 1, "upper": ceiling}, {"row_upper": ceiling[k]}][index]
    problem, log = Problem(membrane.H, membrane.c, A=row, lower=-9, **changes), io.StringIO()
    assert_optimal(problem, solve(problem, start=start, verbose=3, log=log), tolerance=1e-12)
    assert "1 KKT factorizations, 1 KKT modifications" in log.getvalue()


def test_an_ill_conditioned_fit_is_exact():
    """Convex regression. A violation of 1e-10 in its rows would change the fit in the fourth digit."""
    n = 3000
    t = np.linspace(0, 1, n)
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    data = np.sqrt(t)
    result = interior(Problem(sp.eye_array(n), -data, A=A, row_lower=0))
    assert result.status is Status.OPTIMAL
    assert result.x == pytest.approx(np.polyval(np.polyfit(t, data, 1), t), abs=1e-8)


def test_limits_return_the_point_so_far():
    problem = obstacle(20)
    stopped = interior(problem, iteration_limit=3)
    assert (stopped.status, stopped.iterations) == (Status.ITERATION_LIMIT, 3)
    assert np.all(stopped.x >= problem.lower)
    assert interior(problem, time_limit=0).status is Status.TIME_LIMIT


@pytest.mark.parametrize("problem", [Problem(), Problem(c=[1], lower=1, upper=1), Problem(A=np.zeros((2, 0)))])
@pytest.mark.parametrize("presolve", [False, True])
def test_nothing_to_do_is_optimal(problem, presolve):
    assert interior(problem, presolve=presolve).status is Status.OPTIMAL


def test_what_it_cannot_solve_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="needs the entries of H; primal and truncated-newton"):
        interior(Problem(aslinearoperator(np.eye(2))))
    with pytest.raises(ValueError, match="not convex"):
        interior(Problem([[1, 2], [2, 1]], lower=0, upper=1))


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (lambda: Problem(np.eye(3)), "dual"),
        (lambda: Problem(np.ones((3, 3))), "primal"),
        (lambda: Problem(**planted(0, n=60, m=40, rank=0)[0]), "primal"),
        (lambda: Problem(**planted(0, n=200, m=150, rank=0)[0]), "interior"),
        (lambda: Problem(**planted(0, n=60, m=40, rank=5)[0]), "interior"),
        (lambda: Problem(aslinearoperator(np.eye(100)), np.ones(100)), "primal"),
    ],
)
def test_auto_chooses_by_structure(problem, method):
    result = solve(problem())
    assert (result.method, result.status) == (method, Status.OPTIMAL)


def test_solutions_that_reach_to_infinity_are_not_followed_far():
    G = np.array([[3, 0, 0, 0, 0], [2, -2, 0, 2, -3], [0, 0, 3, 0, 0]])
    lower, upper = [-np.inf, -np.inf, -2, -7, -np.inf], [3, np.inf, np.inf, np.inf, np.inf]
    problem = Problem(G.T @ G, [-59, 32, 19, -32, 48], lower=lower, upper=upper)
    result = solve(problem, method="interior")
    assert_optimal(problem, result)
    assert abs(result.x).max() < 100
