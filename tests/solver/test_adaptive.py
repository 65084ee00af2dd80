"""The adaptive method: its answers, its duality gap, and what it has to show when it stops early."""

import numpy as np
import pytest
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
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, State, Status, WorkingSet, solve
from qpsolve.methods.adaptive.method import Adaptive
from tools.papers import kostina
from tools.papers.tables import counted

flags = st.booleans()


def adaptive(problem, **options):
    return solve(problem, method="adaptive", **options)


def assert_brackets(problem, result, optimum):
    """The point is feasible and in its working set, and the optimum lies between its objective and the bound."""
    x, A, sense, slack = result.x, problem.A, -1 if problem.maximize else 1, 1e-8 * (1 + abs(optimum))
    room = 1e-9 * (1 + abs(A) @ abs(x))
    assert np.all((problem.lower <= x) & (x <= problem.upper))
    assert np.all((problem.row_lower - room <= A @ x) & (A @ x <= problem.row_upper + room))
    for state, bounds in (State.AT_LOWER, problem.lower), (State.AT_UPPER, problem.upper):
        assert np.all((result.working_set.columns != state) | (x == bounds))
    assert sense * result.bound - slack <= sense * optimum <= sense * result.objective + slack


def assert_gap_closes(result, optimum):
    history, slack = result.history, 1e-7 * (1 + abs(optimum))
    gap = history.objective - history.bound
    assert np.all(gap[1:] <= gap[:-1])
    assert np.all(history.bound <= optimum + slack)
    assert np.all(history.objective[history.infeasibility == 0] >= optimum - slack)
    assert np.all(gap[-1:] <= slack)


# Answers


@given(seeds, flags, flags, st.sampled_from([{}, {"rank": 0}, {"n": 25, "m": 30, "density": 0.2}]))
def test_degenerate_problems_in_any_units(seed, presolve, rescale, shape):
    arguments, optimum = planted(seed, **shape)
    problem = Problem(**rescaled(arguments, seed) if rescale else arguments)
    result = adaptive(problem, presolve=presolve)
    assert_optimal(problem, result, optimum)
    assert_gap_closes(result, optimum)
    assert result.method == "adaptive"


@given(seeds, flags)
def test_proofs_of_infeasibility_and_unboundedness(seed, presolve):
    problem = Problem(**infeasible(seed))
    assert_infeasible(problem, adaptive(problem, presolve=presolve))
    problem = Problem(**unbounded(seed))
    result = adaptive(problem, presolve=presolve, suboptimality=INF)
    assert_unbounded(problem, result)
    assert np.all(result.history.bound == -INF)


@pytest.mark.parametrize("margin", [1e-3, 1e-6, 1e-8])
def test_slight_infeasibility_is_proved(margin):
    problem = Problem(np.eye(2), A=[[1, 1], [1, -1]], row_lower=[2 + margin, -INF], row_upper=[INF, 5], upper=1)
    assert_infeasible(problem, adaptive(problem, presolve=False))


@given(seeds, st.integers(0, 2))
def test_past_the_limit_on_superbasics_and_with_an_operator(seed, limit):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments)
    assert_optimal(problem, adaptive(problem, superbasics_limit=limit), optimum)
    assert_optimal(problem, adaptive(Problem(**arguments | {"H": aslinearoperator(arguments["H"])})), optimum)


@given(seeds)
def test_starts(seed):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments)
    first = adaptive(problem)
    again = adaptive(problem, start=first)
    assert_optimal(problem, again, optimum)
    assert again.iterations == 0
    rng, (m, n) = np.random.default_rng(seed), problem.shape
    for start in rng.normal(0, 5, n), WorkingSet(rng.integers(0, 4, m), rng.integers(0, 4, n)):
        assert_optimal(problem, adaptive(problem, start=start), optimum)


@pytest.mark.parametrize("wrap", [np.asarray, aslinearoperator])
def test_a_nonconvex_problem_is_refused(wrap):
    with pytest.raises(ValueError, match="convex"):
        adaptive(Problem(wrap(np.diag([1.0, -3.0])), [1, 1], lower=-1, upper=1))


# The paper's rules


def test_one_step_takes_all_variables_to_their_bounds():
    result = adaptive(Problem(c=[1, -2, 3, -4], lower=-1, upper=1), start=np.zeros(4), presolve=False)
    assert (result.iterations, result.x.tolist()) == (1, [-1, 1, -1, 1])


def test_the_long_dual_step_passes_breakpoints():
    """All head for 1, and the row stops them at 0.3. Its multiplier then sends the cheapest three back, and is 4."""
    problem = Problem(c=-np.arange(1, 6), A=np.ones((1, 5)), row_upper=1.5, lower=0, upper=1)
    result, work = counted(problem, method="adaptive", start=np.zeros(5))
    assert result.history.objective == pytest.approx([-4.5, -7])
    assert result.history.bound == pytest.approx([-7, -7])
    assert (work["of case 3b"], work["flips"]) == (1, 3)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_problems_meet_every_case_and_every_iteration_narrows_the_gap(seed):
    problem, solution, optimum, feasible_point = kostina.generate(seed, 50, 100, 20, 25)
    result, work = counted(problem, method="adaptive", start=feasible_point, crash=0)
    assert result.x == pytest.approx(solution, abs=1e-8)
    assert all(work[f"of case {case}"] > 0 for case in ("1", "2a", "3a", "4", "5"))
    assert work["of case 2b"] + work["of case 3b"] > 0
    assert_gap_closes(result, optimum)
    gap = result.history.objective - result.history.bound
    assert np.all(np.isfinite(gap))
    assert np.mean(np.diff(gap) < 0) > 0.8  # the rest are degenerate: the start has 20 active rows


@pytest.mark.parametrize(("published", "most"), [(kostina.TABLE_1, (1.4, 1.8)), (kostina.TABLE_2, (1.8, 1.4))])
def test_iterations_beside_the_papers(published, most):
    chosen = list(published)[::2]
    ours = np.sum([kostina.iterations(kostina.generate(0, *sizes))[:2] for sizes in chosen], axis=0)
    assert np.all(ours <= most * np.sum([published[sizes] for sizes in chosen], axis=0))


def test_the_papers_tables_add_up_to_its_totals():
    assert np.sum(list(kostina.TABLE_1.values()), axis=0).tolist() == [5343, 6351]
    assert np.sum(list(kostina.TABLE_2.values()), axis=0).tolist() == [571, 573]


# Cycling


@pytest.mark.parametrize("scale", [0, 2])
def test_beales_example_of_cycling(scale):
    A = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    problem = Problem(c=[-0.75, 150, -0.02, 6], A=A, row_upper=[0, 0, 1], lower=0)
    assert_optimal(problem, adaptive(problem, presolve=False, scale=scale, iteration_limit=20), -0.05)


@given(seeds, st.integers(0, 1), st.sampled_from([0, None]))
def test_the_least_index_rule(seed, after, rank):
    arguments, optimum = planted(seed, n=20, m=25, rank=rank, density=0.3)
    problem, impossible = Problem(**arguments), Problem(**infeasible(seed))
    eager = type("Eager", (Adaptive,), {"bland_after": after})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("qpsolve.run.method_class", lambda *_: eager)
        assert_optimal(problem, adaptive(problem, presolve=False), optimum)
        assert_infeasible(impossible, adaptive(impossible, presolve=False))


# Stopping early


@given(seeds, flags, flags, st.sampled_from([0.5, 5, INF]))
def test_suboptimal_answers_keep_their_promise(seed, presolve, maximize, allowed):
    arguments, optimum = planted(seed, n=15, m=10)
    if maximize:
        arguments, optimum = arguments | {"H": -arguments["H"], "c": -arguments["c"]}, -optimum
    problem = Problem(**arguments, offset=7, maximize=maximize)
    result = adaptive(problem, suboptimality=allowed, presolve=presolve)
    assert result.status in (Status.SUBOPTIMAL, Status.OPTIMAL)
    assert_brackets(problem, result, optimum + 7)
    assert np.isfinite(result.bound) and abs(result.objective - result.bound) <= allowed


def test_it_stops_as_soon_as_the_gap_allows():
    problem, _, optimum, _ = kostina.generate(0, 30, 40, 10, 15)
    history = adaptive(problem).history
    gap = history.objective - history.bound
    for allowed in gap[np.isfinite(gap)][:-2:10] * 1.0001:
        result = adaptive(problem, suboptimality=allowed)
        assert (result.status, result.success) == (Status.SUBOPTIMAL, True)
        assert result.iterations == np.argmax(gap <= allowed) + 1
        assert_brackets(problem, result, optimum)


@given(seeds, flags)
def test_every_iteration_limit_returns_what_the_history_had(seed, presolve):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments)
    for record in adaptive(problem, presolve=presolve).history[:-1]:
        result = adaptive(problem, presolve=presolve, iteration_limit=int(record.iteration))
        assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, record.iteration)
        assert result.bound <= optimum + 1e-8 * (1 + abs(optimum))
        if record.infeasibility == 0:
            assert_brackets(problem, result, optimum)
            assert (result.objective, result.bound) == pytest.approx((record.objective, record.bound), abs=1e-7)


def stop_at_ten(progress):
    if progress.iteration == 10:
        raise StopIteration


@pytest.mark.parametrize(
    ("options", "status"),
    [({"iteration_limit": 0}, Status.ITERATION_LIMIT), ({"callback": stop_at_ten}, Status.INTERRUPTED)],
)
def test_finite_bounds_give_a_finite_bound_at_once(options, status):
    problem, _, optimum, feasible_point = kostina.generate(1, 30, 40, 10, 15)
    result = adaptive(problem, start=feasible_point, **options)
    assert result.status is status and np.isfinite(result.bound)
    assert_brackets(problem, result, optimum)
    result = adaptive(problem, start=problem.upper + 1 - 2 * np.arange(30) % 3, **options)
    assert result.status is status and result.infeasibilities > 0 and -INF < result.bound <= optimum


def test_no_time_at_all():
    problem, _, optimum, _ = kostina.generate(1, 30, 40, 10, 15)
    result = adaptive(problem, time_limit=0)
    assert result.status is Status.TIME_LIMIT and result.bound <= optimum


@pytest.mark.parametrize("name", ["maros/QE226", "maros/QGROW15", "maros/QSCSD6", "maros/AUG3D", "netlib/degen2"])
def test_public_problems_that_need_the_safeguards(problems, name):
    problem, _, optimum = load_case(problems / f"{name}.npz")
    result = adaptive(problem, iteration_limit=10_000)
    assert_optimal(problem, result)
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    gap = result.history.objective - result.history.bound
    assert np.all(gap[1:] <= gap[:-1])
