"""`projection`, `primal-dual` and `kkt`, on both engines."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from papers import idnani, idnani_cases, oh
from problems import INF, assert_infeasible, assert_optimal, infeasible, load_case, planted, seeds

from qpsolve import Problem, Solver, State, Status, WorkingSet, solve
from tools.papers.tables import counted

each_method = pytest.mark.parametrize("method", ["projection", "primal-dual", "kkt"])
each_engine = pytest.mark.parametrize("engine", ["dense", "sparse"])
variants = st.fixed_dictionaries(
    {"drops": st.sampled_from(["several", "one"]), "release": st.sampled_from(["most-negative", "steepest-face"])}
)
fewer = settings(max_examples=settings().max_examples // 2)
VERTEX = idnani.KINDS[15]


def any_start(seed, problem):
    """Nothing, a point or a working set, with no regard for the problem."""
    rng, (m, n) = np.random.default_rng(seed), problem.shape
    return (None, rng.normal(0, 3, n), WorkingSet(rng.choice(list(State), m), rng.choice(list(State), n)))[seed % 3]


@each_method
@each_engine
@fewer
@given(seed=seeds, variant=variants)
def test_degenerate_problems_from_any_start(method, engine, seed, variant):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments)
    result = solve(problem, method=method, engine=engine, presolve=False, start=any_start(seed, problem), **variant)
    assert_optimal(problem, result, optimum)
    assert result.method == method


@each_method
@each_engine
@fewer
@given(seed=seeds)
def test_infeasibility_is_proved_from_any_start(method, engine, seed):
    problem = Problem(**infeasible(seed))
    result = solve(problem, method=method, engine=engine, presolve=False, start=any_start(seed, problem))
    assert_infeasible(problem, result)


@each_method
@each_engine
def test_idnanis_example(method, engine):
    problem = Problem([[4, -2], [-2, 4]], [6, 0], A=[[1, 1], [-2, -1]], row_lower=[2, -4], lower=0)
    result = solve(problem, method=method, engine=engine, presolve=False)
    assert (*result.x, *result.y, result.objective) == pytest.approx((0.5, 1.5, -5, 0, 6.5))


@each_method
@each_engine
def test_a_solution_as_the_start_needs_no_iteration(method, engine):
    problem, x = idnani.generate(0, idnani.KINDS[13])
    first = solve(problem, method=method, engine=engine)
    again = solve(problem, method=method, engine=engine, start=first, iteration_limit=0)
    assert again.success
    assert again.x == pytest.approx(x)


@each_method
def test_the_iteration_limit_is_exact(method):
    problem, _ = idnani.generate(0, idnani.KINDS[7], run=2)
    needed = solve(problem, method=method).iterations
    for limit in range(needed + 1):
        result = solve(problem, method=method, iteration_limit=limit)
        assert (result.iterations, result.status) == (limit, "optimal" if limit == needed else "iteration_limit")


@each_method
@settings(max_examples=settings().max_examples // 5)
@given(seed=seeds)
def test_a_solver_goes_on_after_every_iteration(method, seed):
    arguments, optimum = planted(seed, n=6, m=20, density=0.8)
    problem = Problem(**arguments)
    solver = Solver(problem, method=method, iteration_limit=1)
    results = (solver.solve() for _ in range(1000))
    assert_optimal(problem, next(result for result in results if result.status != "iteration_limit"), optimum)


@each_method
def test_maximizing(method):
    problem = Problem(-np.eye(2), [1, 3], A=[[1, 1]], row_upper=2, lower=0, offset=1, maximize=True)
    result = solve(problem, method=method, presolve=False, start=[5, 0])
    assert_optimal(problem, result, 5)
    assert result.history.objective[-1] == pytest.approx(5)


@each_method
def test_problems_on_which_other_solvers_cycled(problems, method):
    paths = [*problems.glob("reported/cycling*.npz"), *problems.glob("reported/degenerate*.npz")]
    assert paths
    for path in paths:
        problem, _, optimum = load_case(path)
        assert_optimal(problem, solve(problem, method=method, presolve=False, iteration_limit=1000), optimum)


# projection


@fewer
@given(case=idnani_cases(), variant=variants)
def test_once_feasible_it_stays_so_and_descends(case, variant):
    history = solve(case.problem, method="projection", presolve=False, **variant).history
    search = np.count_nonzero(history.infeasibility)
    assert not history.infeasibility[search:].any()
    objectives = history.objective[max(search - 1, 0) :]
    assert np.all(np.diff(objectives) <= 1e-10 * abs(history.objective).max(initial=0))


@each_engine
def test_a_limit_returns_the_feasible_point_of_the_history(engine):
    problem, _ = idnani.generate(0, VERTEX)
    history = solve(problem, method="projection", engine=engine).history
    for limit in range(np.count_nonzero(history.infeasibility), len(history), 5):
        result = solve(problem, method="projection", engine=engine, iteration_limit=limit)
        assert (result.status, result.infeasibilities) == (Status.ITERATION_LIMIT, 0)
        assert result.objective == pytest.approx(history.objective[limit - 1], rel=1e-10)


@pytest.mark.parametrize(("drops", "steps"), [("one", 6), ("several", 1)])
def test_leaving_a_corner(drops, steps):
    problem = Problem(np.eye(6), -np.ones(6), lower=0)
    assert solve(problem, method="projection", presolve=False, drops=drops).iterations == steps


@pytest.mark.parametrize(("release", "objective"), [("most-negative", -0.72), ("steepest-face", -1 / 0.72)])
def test_the_steepest_face_promises_the_greatest_fall(release, objective):
    """The first two variables are coupled, so the way along which only the second leaves its bound is nearly flat."""
    problem = Problem([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]], [0, -1, -1.2], lower=[-INF, 0, 0])
    result = solve(problem, method="projection", presolve=False, drops="one", release=release, iteration_limit=1)
    assert result.objective == pytest.approx(objective)


@pytest.mark.parametrize("drops", ["one", "several"])
def test_beales_degenerate_vertex(drops):
    A = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    problem = Problem(c=[-0.75, 20, -0.5, 6], A=A, row_upper=[0, 0, 1], lower=0)
    result = solve(problem, method="projection", presolve=False, scale=0, drops=drops, iteration_limit=100)
    assert_optimal(problem, result, -1.25)


@pytest.mark.parametrize("method", ["projection", "primal-dual"])
@each_engine
def test_a_start_where_ten_times_as_many_constraints_meet_as_there_are_variables(method, engine):
    rng, n = np.random.default_rng(0), 30
    A = rng.integers(-8, 9, (10 * n, n))
    A[:, 0] = abs(A[:, 0])
    problem = Problem(np.eye(n), rng.normal(size=n) - np.eye(n)[0], A=A, row_lower=0)
    result = solve(problem, method=method, engine=engine, start=np.zeros(n), iteration_limit=10 * n)
    assert_optimal(problem, result)
    assert result.history.infeasibility.max() == 0
    assert np.diff(result.history.objective).max() <= 1e-14 * abs(result.objective)


# primal-dual


def test_a_full_step_overshoots_and_primal_steps_follow():
    problem, x = idnani.generate(0, VERTEX, run=2)
    result = solve(problem, method="primal-dual", presolve=False)
    bounds = result.history.bound[np.isfinite(result.history.bound)]
    assert result.x == pytest.approx(x)
    assert np.any(np.diff(result.history.objective) < 0)
    assert np.all(np.diff(bounds) >= 0)
    assert bounds[-1] <= result.objective + 1e-9 * abs(result.objective)


def test_a_point_is_made_use_of():
    problem, x = idnani.generate(0, VERTEX, run=2)
    cold = solve(problem, method="primal-dual")
    assert solve(problem, method="primal-dual", start=x).iterations < 0.7 * cold.iterations


# kkt


@each_engine
def test_an_iteration_adds_and_drops_without_refactoring(engine):
    result, work = counted(oh.generate(0, 40, 160), method="kkt", engine=engine)
    assert result.iterations <= 72  # his most
    assert work["updates"] > result.iterations
    assert work["factorizations"] <= 1 + result.iterations // 10


@each_engine
def test_an_overflow_takes_a_slack_that_leaves_no_violation(engine):
    """Both bounds come first, and the row cuts off their corner by little."""
    problem = Problem(np.eye(2), [100, 90], A=[[1, 1]], row_lower=0.01, lower=0)
    result, work = counted(problem, method="kkt", engine=engine, start=WorkingSet([State.BASIC], [State.AT_LOWER] * 2))
    assert (work["penalty slacks"], work["safeguards"]) == (1, 0)
    assert result.x == pytest.approx([0, 0.01], abs=1e-13)


@each_engine
@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_tie_goes_to_the_normal_with_the_largest_slope(engine, order):
    """At (0, 0, 3) both rows lack 1, and the objective's slopes along their normals are 3 and -3."""
    A, row_lower = np.array([[1, 0, 1], [0, 1, -1]]), np.array([4, -2])
    problem = Problem(np.eye(3), A=A[order], row_lower=row_lower[order], lower=[-9, -9, 3], upper=[9, 9, 3])
    first = solve(problem, method="kkt", engine=engine, presolve=False, scale=0, iteration_limit=1)
    assert first.x == pytest.approx([1, 0, 3])


def test_the_safeguard_ends_a_cycle():
    safeguards = 0
    for seed in range(100):
        arguments, optimum = planted(seed, n=10, m=20, rank=2)
        problem = Problem(**arguments)
        result, work = counted(problem, method="kkt", iteration_limit=1000)
        assert_optimal(problem, result, optimum)
        safeguards += work["safeguards"]
    assert safeguards > 0


# The page of comparisons


def test_the_steps_are_about_as_many_as_idnanis():
    measured = [idnani.measure(number, run=1).steps for number in range(1, 9)]
    for name, column in zip(idnani.COLUMNS, idnani.RUNS[1].steps, strict=True):
        assert sum(steps[name] for steps in measured) <= 1.5 * sum(map(int, column.split()[:8])), name
