import numpy as np
import pytest
from hypothesis import given
from problems import assert_optimal, planted, seeds

from qpsolve import Problem, State, Status, WorkingSet, solve


@given(seeds)
def test_a_result_as_the_start_needs_no_iteration(seed):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments)
    again = solve(problem, method="primal", start=solve(problem, method="primal"))
    assert_optimal(problem, again, optimum)
    assert again.iterations == 0


@given(seeds)
def test_the_working_set_alone_fixes_a_strictly_convex_solution(seed):
    arguments, _ = planted(seed)
    problem = Problem(**arguments | {"H": arguments["H"] + np.eye(len(arguments["c"]))})
    first = solve(problem, method="primal")
    again = solve(problem, method="primal", start=WorkingSet(first.working_set.rows, first.working_set.columns))
    assert_optimal(problem, again, first.objective)
    assert again.iterations == 0


@given(seeds)
def test_any_working_set_is_repaired(seed):
    arguments, optimum = planted(seed)
    problem, rng = Problem(**arguments), np.random.default_rng(seed)
    start = WorkingSet(*(rng.choice(list(State), size, p=rng.dirichlet(np.ones(4))) for size in problem.shape))
    assert_optimal(problem, solve(problem, method="primal", start=start), optimum)


@given(seeds)
def test_any_point_is_a_start(seed):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments)
    start = np.random.default_rng(seed).normal(0, 5, problem.shape[1])
    assert_optimal(problem, solve(problem, method="primal", start=start), optimum)


def test_a_good_point_saves_most_of_the_work():
    problem = Problem(**planted(1, n=200, m=60, rank=200, density=0.05)[0])
    cold = solve(problem, method="primal")
    assert solve(problem, method="primal", start=cold.x).iterations < cold.iterations / 2


def test_a_singular_basis_gives_way_to_slacks():
    problem = Problem(c=[1, 2], A=[[1, 1], [2, 2]], row_lower=[1, 1], lower=0)
    start = WorkingSet([State.AT_LOWER] * 2, [State.BASIC] * 2)
    assert solve(problem, method="primal", start=start).x.tolist() == [1, 0]


def test_a_run_stopped_by_a_limit_goes_on_from_its_result():
    arguments, optimum = planted(2, n=60, m=40, rank=20, density=0.2)
    problem = Problem(**arguments)
    result = None
    for _ in range(100):
        result = solve(problem, method="primal", start=result, iteration_limit=10)
        if result.status is not Status.ITERATION_LIMIT:
            break
    assert_optimal(problem, result, optimum)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (lambda: [1, 2, 3], "start has 3 entries, but needs 2"),
        (lambda: [1, np.nan], r"start\[1\] is nan"),
        (lambda: WorkingSet([0], [0, 0]), "start has 1 rows and 2 variables, but the problem has 0 rows"),
        (lambda: WorkingSet([], [0, 7]), r"columns\[1\] is 7, which is no State"),
    ],
)
def test_a_wrong_start_is_refused(start, message):
    with pytest.raises(ValueError, match=message):
        solve(Problem(c=[1, 1], lower=0), start=start())
