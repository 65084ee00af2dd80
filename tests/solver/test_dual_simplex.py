import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from problems import (
    INF,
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

from qpsolve import Problem, State, Status, WorkingSet, solve
from qpsolve.methods.simplex.method import DualSimplex

settings = st.fixed_dictionaries(
    {"presolve": st.sampled_from([False, False, True])},
    optional={
        "scale": st.integers(0, 2),
        "crash": st.integers(0, 2),
        "pricing": st.just("devex"),
        "partial_price": st.integers(1, 5),
        "factorization_frequency": st.integers(1, 3),
        "feasibility_tolerance": st.just(1e-3),
        "optimality_tolerance": st.just(1e-4),
    },
)


def dual(problem, **options):
    return solve(problem, method="dual", **{"presolve": False} | options)


def planted_lp(seed, **sizes):
    arguments, optimum = planted(seed, rank=0, **sizes)
    return Problem(**arguments), optimum


def linear(arguments):
    return arguments | {"H": 0 * np.eye(len(arguments["c"]))}


def assert_same_outcome(problem, result, reference):
    if reference.status is Status.OPTIMAL:
        assert_optimal(problem, result, reference.objective)
    else:
        {Status.INFEASIBLE: assert_infeasible, Status.UNBOUNDED: assert_unbounded}[reference.status](problem, result)


# Outcomes


@given(seeds, settings)
def test_a_planted_optimum_is_found_under_any_options(seed, options):
    problem, optimum = planted_lp(seed)
    assert_optimal(problem, dual(problem, **options), optimum)


@given(seeds, settings)
def test_infeasibility_is_proved_whether_or_not_there_is_a_ray(seed, options):
    problem = Problem(**linear(infeasible(seed)))
    assert_infeasible(problem, dual(problem, **options))


@given(seeds, settings)
def test_unboundedness_is_proved(seed, options):
    problem = Problem(**linear(unbounded(seed)))
    assert_unbounded(problem, dual(problem, **options))


@given(seeds, st.booleans())
def test_it_agrees_with_the_primal_method_on_any_cost_in_any_units(seed, maximize):
    arguments, _ = planted(seed, n=15, m=20, rank=0)
    arguments["c"] = np.random.default_rng(seed).integers(-2, 3, 15)
    reference = solve(Problem(**arguments, maximize=maximize), method="primal")
    problem = Problem(**rescaled(arguments, seed), maximize=maximize)
    assert_same_outcome(problem, dual(problem), reference)


@given(seeds, st.integers(5, 8))
def test_costs_that_differ_by_less_than_the_perturbation_leave_no_bias(seed, digits):
    cost = 1 + np.random.default_rng(seed).permutation(12) * 10.0**-digits
    result = dual(Problem(c=cost, A=np.ones((1, 12)), row_lower=1, lower=0))
    assert result.x.tolist() == (cost == 1).tolist()
    assert result.y.tolist() == [-1]


def test_a_ray_that_the_perturbation_hides_is_found():
    problem = Problem(c=[1, -1 - 1e-8], A=[[1, -1]], row_lower=1, lower=0)
    assert_unbounded(problem, dual(problem))


@given(seeds, st.sampled_from([1e7, 1e12, 1e19]))
def test_bounds_that_are_far_away_cost_no_accuracy(seed, far):
    arguments, _ = planted(seed, n=8, m=8, rank=0)
    near = Problem(**arguments | {"A": np.eye(8), "row_lower": -3, "row_upper": 3, "lower": -far, "upper": far})
    assert_optimal(near, dual(near), -3 * abs(arguments["c"]).sum())


@pytest.mark.parametrize(("cost", "unique"), [([1, 2], True), ([1, 1], False)])
def test_a_solution_that_is_not_unique_is_flagged(cost, unique):
    assert dual(Problem(c=cost, A=[[1, 1]], row_lower=1, lower=0)).unique is unique


# The rules


def test_it_starts_where_the_objective_is_least_over_the_bounds():
    problem = Problem(c=[2, -1, 3], A=[[1, -1, 1]], row_lower=0, lower=[-1, 0, 1], upper=[4, 5, INF])
    assert dual(problem, iteration_limit=0).x.tolist() == [-1, 5, 1]


def test_one_long_step_fills_a_knapsack():
    cost = np.random.default_rng(0).permutation(100) + 1.0
    result = dual(Problem(c=cost, A=np.ones((1, 100)), row_lower=60.5, lower=0, upper=1))
    assert result.iterations == 1
    assert result.x.tolist() == np.clip(61.5 - cost, 0, 1).tolist()


def test_from_a_dual_feasible_start_the_objective_rises_to_the_optimum():
    rng = np.random.default_rng(0)
    result = dual(Problem(c=1 + rng.random(60), A=rng.random((40, 60)) ** 4, row_lower=1, lower=0, upper=0.5))
    history = result.history
    assert len(history) > 10
    assert np.all(np.diff(history.objective) > 0)
    assert history.objective[-1] == pytest.approx(result.objective, rel=1e-12)
    assert np.all(history.infeasibility[:-1] > 0)
    assert history.infeasibility[-1] == 0


@given(seeds, st.integers(0, 1))
def test_blands_rule_reaches_the_optimum(seed, after):
    problem, optimum = planted_lp(seed, n=20, m=25, density=0.3)
    eager = type("Eager", (DualSimplex,), {"bland_after": after})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("qpsolve.run.method_class", lambda name, problem: eager)
        assert_optimal(problem, dual(problem), optimum)


def test_the_dual_of_beales_example_does_not_cycle():
    A = np.array([[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]])
    problem = Problem(c=[0, 0, 1], A=A.T, row_lower=[0.75, -150, 0.02, -6], lower=0)
    slacks = WorkingSet([State.BASIC] * 4, [State.AT_LOWER] * 3)
    assert_optimal(problem, dual(problem, start=slacks, scale=0), 0.05)


def test_a_larger_degenerate_problem_ends_near_rounding_in_few_iterations():
    problem, optimum = planted_lp(0, n=300, m=200, density=0.03)
    result = dual(problem)
    assert_optimal(problem, result, optimum, tolerance=1e-12)
    assert result.iterations <= 400


@pytest.mark.parametrize(("maximize", "method"), [(False, "dual"), (True, "interior")])
def test_auto_takes_it_for_a_large_assignment_if_no_phase_one_is_needed(maximize, method):
    one, ones = sp.eye_array(60), np.ones((1, 60))
    A, cost = sp.vstack([sp.kron(one, ones), sp.kron(ones, one)]), np.random.default_rng(0).random(3600)
    problem = Problem(c=cost, A=A, row_lower=1, row_upper=1, lower=0, maximize=maximize)
    result = solve(problem)
    assert_optimal(problem, result)
    assert result.method == method


# Starts and limits


@given(seeds, st.sampled_from(["dual", "primal"]))
def test_an_optimal_basis_needs_no_iteration(seed, finder):
    problem, optimum = planted_lp(seed)
    again = dual(problem, start=solve(problem, method=finder, presolve=False))
    assert_optimal(problem, again, optimum)
    assert again.iterations == 0


@given(seeds, st.booleans())
def test_any_working_set_or_point_is_a_start(seed, is_point):
    (problem, optimum), rng = planted_lp(seed), np.random.default_rng(seed)
    states = (rng.choice(list(State), size, p=rng.dirichlet(np.ones(4))) for size in problem.shape)
    start = rng.normal(0, 5, problem.shape[1]) if is_point else WorkingSet(*states)
    assert_optimal(problem, dual(problem, start=start), optimum)


def test_a_branch_takes_few_steps_from_its_parent():
    rng = np.random.default_rng(0)
    arguments = {"c": -rng.random(200), "A": rng.random((80, 200)) ** 6, "row_upper": 3, "lower": 0}
    parent = dual(Problem(**arguments, upper=1))
    child = Problem(**arguments, upper=np.arange(200) != np.argmin(abs(parent.x - 0.5)))
    result = dual(child, start=parent)
    assert_optimal(child, result, solve(child, method="primal").objective)
    assert 0 < result.iterations <= parent.iterations / 4


@pytest.mark.parametrize("limit", [3, 20])
def test_a_run_stopped_by_a_limit_goes_on_from_its_result(limit):
    problem, optimum = planted_lp(2, n=60, m=40, density=0.2)
    stopped = dual(problem, iteration_limit=limit)
    assert (stopped.status, stopped.iterations) == (Status.ITERATION_LIMIT, limit)
    assert np.all((problem.lower <= stopped.x) & (stopped.x <= problem.upper))
    assert stopped.bound <= optimum
    assert_optimal(problem, dual(problem, start=stopped), optimum)


def test_a_stopped_run_proves_a_bound_that_rises():
    rng = np.random.default_rng(1)
    problem = Problem(c=1 + rng.random(60), A=rng.random((40, 60)) ** 4, row_lower=1, lower=0)
    bounds = [dual(problem, iteration_limit=limit).bound for limit in (1, 5, 10)]
    assert 0 < bounds[0] < bounds[1] < bounds[2] < dual(problem).objective


def test_the_clock_and_the_callback_stop_it():
    def stop_at_the_third(progress):
        if progress.iteration == 3:
            raise StopIteration

    problem, _ = planted_lp(2, n=60, m=40, density=0.2)
    assert dual(problem, time_limit=0).status is Status.TIME_LIMIT
    stopped = dual(problem, callback=stop_at_the_third)
    assert (stopped.status, stopped.iterations) == (Status.INTERRUPTED, 3)


# Public sets


@pytest.mark.parametrize("name", ["afiro", "boeing1", "cycle", "degen2", "etamacro", "fit1d", "perold", "pilotnov"])
def test_netlib(problems, name):
    problem, _, optimum = load_case(problems / "netlib" / f"{name}.npz")
    result = dual(problem, presolve=True)
    assert_optimal(problem, result, optimum)
    assert result.iterations <= sum(problem.shape)


def test_the_infeasible_set_is_proved(problems):
    paths = sorted(problems.glob("infeasible/*.npz"))
    assert paths
    for path in paths:
        problem = load_case(path)[0]
        assert_infeasible(problem, dual(problem, presolve=True))
