import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from problems import (
    assert_infeasible,
    assert_optimal,
    assert_unbounded,
    infeasible,
    load_case,
    planted,
    rescaled,
    seeds,
    unbounded,
)
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, State, Status, solve

settings = st.fixed_dictionaries(
    {},
    optional={
        "scale": st.integers(0, 2),
        "crash": st.integers(0, 2),
        "pricing": st.just("devex"),
        "expand_frequency": st.sampled_from([0, 3]),
        "factorization_frequency": st.integers(1, 3),
        "optimality_tolerance": st.just(1e-4),
    },
)


def newton(problem, **options):
    """Presolve would leave the method little to do in most of these problems."""
    return solve(problem, method="truncated-newton", presolve=False, **options)


@given(seeds, settings, st.sampled_from([0, None]))
def test_a_planted_optimum_is_found_under_any_options(seed, options, rank):
    arguments, optimum = planted(seed, rank=rank)
    problem = Problem(**arguments)
    assert_optimal(problem, newton(problem, **options), optimum)


@given(seeds)
def test_units_do_not_matter(seed):
    arguments, optimum = planted(seed, n=30, m=seed % 40, density=0.15)
    problem = Problem(**rescaled(arguments, seed))
    assert_optimal(problem, solve(problem, method="truncated-newton"), optimum)


@given(seeds, settings)
def test_infeasibility_is_proved(seed, options):
    problem = Problem(**infeasible(seed))
    assert_infeasible(problem, newton(problem, **options))


@given(seeds, settings)
def test_unboundedness_is_proved(seed, options):
    problem = Problem(**unbounded(seed))
    assert_unbounded(problem, newton(problem, **options))


@given(seeds)
def test_an_operator_serves_as_the_hessian(seed):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments | {"H": aslinearoperator(arguments["H"])})
    assert_optimal(problem, newton(problem), optimum)


@pytest.mark.parametrize("rank", [0, 40, 300])
def test_larger_problems_with_any_rank(rank):
    arguments, optimum = planted(rank, n=300, m=200, rank=rank, density=0.03)
    problem = Problem(**arguments)
    assert_optimal(problem, newton(problem), optimum, tolerance=1e-11)


def test_one_gradient_step_frees_many_bounds():
    n = 2000
    problem = Problem(sp.diags_array(np.linspace(1, 2, n)), np.full(n, -1.0), lower=0)
    result = newton(problem)
    assert_optimal(problem, result)
    assert result.history.degrees_of_freedom[0] == n
    assert result.iterations <= 3


def test_bounds_that_are_met_together_are_fixed_together():
    result = newton(Problem(c=-np.ones(500), lower=0, upper=1))
    assert (result.status, result.objective, result.iterations) == (Status.OPTIMAL, -500, 1)


def test_the_basis_is_made_maximal():
    """With no crash it starts as the slacks of the equations, each of which would cost a degenerate step."""
    m = 100
    A = sp.kron(sp.eye_array(m), np.ones((1, 3)))
    problem = Problem(sp.eye_array(3 * m), np.sin(np.arange(3 * m)), A=A, row_lower=0, row_upper=0)
    result = newton(problem, crash=0)
    assert_optimal(problem, result)
    assert not (result.working_set.rows == State.BASIC).any()
    assert result.iterations <= 8


@pytest.mark.parametrize(
    ("A", "upper", "entering"),
    [
        ([[1, 1, 1]], [2, 9, 3], 1),  # furthest from its bounds
        ([[1, 0.1, 1]], [2, 9, 3], 2),  # unless its pivot is small
        ([[1, 1, 1], [0, 1, 0], [0, 1, 0], [0, 1, 0]], [2, 4, 3], 2),  # or its column long
    ],
)
def test_the_variable_that_enters_the_basis(A, upper, entering):
    bound = np.r_[0, np.full(len(A) - 1, np.inf)]
    problem = Problem(np.eye(3), A=A, row_lower=-bound, row_upper=bound, lower=-np.array(upper), upper=upper)
    states = newton(problem, crash=0, scale=0).working_set.columns
    assert np.flatnonzero(states == State.BASIC).tolist() == [entering]


@pytest.mark.parametrize("options", [{}, {"expand_frequency": 0}, {"pricing": "devex"}])
def test_a_problem_built_to_cycle_does_not(options):
    A = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    beale = Problem(c=[-0.75, 150, -0.02, 6], A=A, row_upper=[0, 0, 1], lower=0)
    assert_optimal(beale, newton(beale, scale=0, crash=0, **options), -0.05)


@pytest.mark.parametrize("H", [-np.eye(2), aslinearoperator(-np.eye(2))])
def test_a_problem_that_is_not_convex_has_a_local_optimum(H):
    result = newton(Problem(H, [-1, -1], lower=-1, upper=1))
    assert (result.status, result.objective) == (Status.LOCAL_OPTIMUM, -3)


@pytest.mark.parametrize("name", ["AUG3D", "AUG3DQP", "CVXQP3_M", "DUAL1", "QBRANDY", "QSCSD6", "STCQP2"])
def test_public_problems(problems, name):
    problem, _, optimum = load_case(problems / "maros" / f"{name}.npz")
    assert_optimal(problem, newton(problem), optimum)
