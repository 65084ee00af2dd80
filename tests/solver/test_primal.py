import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import example, given
from hypothesis import strategies as st
from problems import (
    INF,
    assert_infeasible,
    assert_optimal,
    assert_unbounded,
    infeasible,
    planted,
    rescaled,
    seeds,
    unbounded,
)
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from qpsolve import Problem, State, Status, solve

settings = st.fixed_dictionaries(
    {},
    optional={
        "scale": st.integers(0, 2),
        "crash": st.integers(0, 2),
        "crash_tolerance": st.sampled_from([0.0, 0.5]),
        "pricing": st.just("devex"),
        "partial_price": st.integers(1, 5),
        "expand_frequency": st.sampled_from([0, 3]),
        "check_frequency": st.integers(0, 2),
        "factorization_frequency": st.integers(1, 3),
        "lu_factor_tolerance": st.sampled_from([1.0, 100.0]),
        "lu_update_tolerance": st.just(1.0),
        "feasibility_tolerance": st.just(1e-3),
        "optimality_tolerance": st.just(1e-4),
    },
)


def primal(problem, **options):
    return solve(problem, method="primal", **options)


@given(seeds, settings, st.sampled_from([0, None]))
def test_a_planted_optimum_is_found_under_any_options(seed, options, rank):
    arguments, optimum = planted(seed, rank=rank)
    problem = Problem(**arguments)
    assert_optimal(problem, primal(problem, **options), optimum)


@given(seeds)
def test_units_do_not_matter(seed):
    arguments, optimum = planted(seed)
    problem = Problem(**rescaled(arguments, seed))
    assert_optimal(problem, primal(problem), optimum)


@given(seeds, settings)
def test_infeasibility_is_proved_and_measured(seed, options):
    problem = Problem(**infeasible(seed))
    result = primal(problem, **options)
    assert_infeasible(problem, result)
    activity = problem.A @ result.x
    violations = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
    assert result.infeasibilities == (violations > 1e-8).sum() > 0
    assert result.infeasibility_sum == pytest.approx(violations[violations > 1e-8].sum())
    assert result.bound == INF


@given(seeds, settings)
@example(992833298, {})  # rounding errors in the ray's superbasic entries must not block it
def test_unboundedness_is_proved(seed, options):
    problem = Problem(**unbounded(seed))
    assert_unbounded(problem, primal(problem, **options))


@pytest.mark.parametrize("rank", [0, 40, 300])
def test_larger_problems_end_near_rounding_in_few_iterations(rank):
    arguments, optimum = planted(rank, n=300, m=200, rank=rank, density=0.03)
    problem = Problem(**arguments)
    result = primal(problem)
    assert_optimal(problem, result, optimum, tolerance=1e-12)
    assert result.iterations <= 1000


@given(seeds)
def test_maximizing_mirrors_minimizing(seed):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments | {"H": -arguments["H"], "c": -arguments["c"]}, offset=3, maximize=True)
    result = primal(problem)
    assert_optimal(problem, result, 3 - optimum)
    assert result.objective <= result.bound == pytest.approx(3 - optimum, abs=1e-8)


@given(seeds)
def test_an_operator_serves_as_the_hessian(seed):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments | {"H": aslinearoperator(arguments["H"])})
    assert_optimal(problem, primal(problem), optimum)


def test_an_operator_may_act_on_the_leading_columns():
    H = LinearOperator((2, 2), matvec=lambda x: np.array([2 * x[0], 4 * x[1]]), dtype=float)
    result = primal(Problem(H, [0, 0, 4], A=[[1, 1, 1]], row_lower=5, lower=0, hessian_columns=2))
    assert result.x == pytest.approx([2, 1, 2])


def test_an_operator_that_is_not_symmetric_is_refused():
    with pytest.raises(ValueError, match="H is not symmetric"):
        primal(Problem(aslinearoperator(np.triu(np.ones((3, 3))))))


def test_a_feasibility_problem_needs_no_objective():
    problem = Problem(A=[[1, 1], [1, -1]], row_lower=[4, 2], row_upper=[4, 2])
    assert primal(problem).x.tolist() == [3, 1]


@pytest.mark.parametrize("options", [{}, {"expand_frequency": 0}, {"pricing": "devex", "partial_price": 7}])
def test_problems_built_to_cycle_do_not(options):
    beale = Problem(
        c=[-0.75, 150, -0.02, 6],
        A=[[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]],
        row_upper=[0, 0, 1],
        lower=0,
    )
    assert_optimal(beale, primal(beale, scale=0, crash=0, **options), -0.05)
    hall_mckinnon = Problem(
        c=[-2.3, -2.15, 13.55, 0.4], A=[[0.4, 0.2, -1.4, -0.2], [-7.8, -1.4, 7.8, 0.4]], row_upper=0, lower=0
    )
    assert_unbounded(hall_mckinnon, primal(hall_mckinnon, scale=0, crash=0, **options))


@pytest.mark.parametrize("method", ["primal", "truncated-newton"])
@pytest.mark.parametrize("rank", [0, 5])
def test_variables_taken_to_be_at_rest_do_not_keep_crossing_their_bounds(method, rank):
    """This pivot tolerance overlooks as much as the usual one does on an ill-conditioned basis."""
    setbacks = []
    for seed in range(16):
        arguments, optimum = planted(seed, n=20, m=25, rank=rank)
        problem = Problem(**arguments)
        result = solve(problem, method=method, pivot_tolerance=0.6, presolve=False, iteration_limit=200)
        assert_optimal(problem, result, optimum)
        setbacks.append(np.count_nonzero(np.diff(result.history.infeasibility) > 1e-6))
    assert 4 <= max(setbacks) <= 8


def test_an_unstable_recurrence_does_not_spoil_the_basis():
    """The states alone are a triangular basis, whose inverse grows as 3^n."""
    n = 200
    A = sp.hstack([sp.eye_array(n) - 3 * sp.eye_array(n, k=-1), -sp.eye_array(n)])
    b = np.r_[1.0, np.zeros(n - 1)]
    problem = Problem(sp.eye_array(2 * n), A=A, row_lower=b, row_upper=b)
    assert_optimal(problem, primal(problem), b @ np.linalg.solve((A @ A.T).toarray(), b) / 2)


@pytest.mark.parametrize(
    ("problem", "unique"),
    [
        (Problem(c=[1, 2], A=[[1, 1]], row_lower=1, lower=0), True),
        (Problem(c=[1, 1], A=[[1, 1]], row_lower=1, lower=0), False),
        (Problem(np.eye(2), [0, 0], lower=0), True),
        (Problem([[1, 1], [1, 1]], [-1, -1]), False),
        (Problem(c=[1, 0], lower=0, upper=1), False),
    ],
)
def test_a_solution_that_is_not_unique_is_flagged(problem, unique):
    assert primal(problem).unique is unique


@pytest.mark.parametrize(
    "problem",
    [
        Problem([[-1]], lower=0, upper=1),
        Problem([[0, 1], [1, 0]], lower=0, upper=1),
        Problem([[1, 2], [2, 1]], lower=0, upper=1),
        Problem([[1]], lower=0, upper=1, maximize=True),
        Problem(aslinearoperator(-np.eye(1)), [-1], lower=0, upper=1),
    ],
)
def test_a_problem_that_is_not_convex_has_a_local_optimum(problem):
    assert primal(problem).status is Status.LOCAL_OPTIMUM


def test_a_hessian_that_is_indefinite_only_by_rounding_is_accepted():
    v = np.array([1, 2 / 3, 1 / 7])
    problem = Problem(np.outer(v, v).round(7), [-1, 0, 1], lower=-1, upper=1)
    assert np.linalg.eigvalsh(problem.H.toarray())[0] < -1e-9
    assert_optimal(problem, primal(problem))


def test_the_working_set_of_a_small_example():
    result = primal(Problem(2 * np.eye(3), [-2, -4, 2], A=[[1, 1, 0]], row_upper=1.5, lower=0))
    assert (result.x.tolist(), result.y.tolist(), result.z.tolist()) == ([0.25, 1.25, 0], [1.5], [0, 0, -2])
    assert result.working_set.rows.tolist() == [State.AT_UPPER]
    assert sorted(result.working_set.columns) == [State.AT_LOWER, State.SUPERBASIC, State.BASIC]
