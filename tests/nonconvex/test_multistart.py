from itertools import product

import numpy as np
import pytest
from interrupts import interrupted
from local_optima import assert_local_optimum, assert_ray, box_problem, indefinite
from problems import INF, planted

from qpsolve import Problem, Status, solve

TRAP = Problem([[-2]], lower=-1, upper=2)  # from the start -1


def test_the_best_vertex_of_a_concave_box_is_found():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        G = rng.normal(size=(10, 10))
        problem = Problem(-G.T @ G, rng.normal(size=10), lower=-1, upper=1)
        vertices = np.array(list(product([-1, 1], repeat=10)))
        least = (vertices @ problem.c - ((vertices @ G.T) ** 2).sum(axis=1) / 2).min()
        for method in "primal", "concave":
            result = solve(problem, method=method, multistart=60)
            assert result.objective == pytest.approx(least)
            assert (result.status, result.bound) == (Status.LOCAL_OPTIMUM, -INF)


@pytest.mark.parametrize("method", ["primal", "concave"])
def test_starts_spread_over_a_simplex(method):
    """Every vertex is a local minimum."""
    problem = Problem(-np.diag(10 + np.arange(6) % 4), A=np.ones((1, 6)), row_lower=1, row_upper=1, lower=0)
    result = solve(problem, method=method, start=np.eye(6)[0], multistart=30)
    assert result.x == pytest.approx(np.eye(6)[3])


@pytest.mark.parametrize("seed", range(8))
def test_more_starts_are_never_worse(seed):
    problem = Problem(**indefinite(seed)[0])
    results = [solve(problem, multistart=count, crash=2 * (seed % 2)) for count in (1, 3, 6)]
    assert_local_optimum(problem, results[-1])
    assert results[0].objective >= results[1].objective >= results[2].objective


def test_the_seed_decides():
    problem = box_problem(0, 30)
    first, again, other = (solve(problem, multistart=5, seed=seed, crash=0) for seed in (1, 1, 2))
    assert np.array_equal(first.x, again.x) and np.array_equal(first.history.objective, again.history.objective)
    assert not np.array_equal(first.history.objective, other.history.objective)


def test_a_maximum_is_the_largest():
    result = solve(Problem([[2]], lower=-1, upper=2, maximize=True), start=[-1], multistart=10)
    assert (result.objective, result.bound) == (4, INF)


@pytest.mark.parametrize(
    "problem", [Problem(**planted(3)[0]), Problem(np.diag([2, -1]), [1, 0], A=[[1, -1]], row_lower=0, row_upper=0)]
)
def test_a_global_optimum_ends_the_search_at_once(problem):
    result = solve(problem, multistart=10**9)
    assert (result.status, result.iterations) == (Status.OPTIMAL, solve(problem).iterations)


def test_a_ray_from_any_start_is_the_answer():
    problem = Problem([[-2]], lower=-0.1)
    assert solve(problem, start=[-0.1]).status is Status.LOCAL_OPTIMUM
    assert_ray(problem, solve(problem, start=[-0.1], multistart=10))


def test_one_iteration_limit_and_one_callback_span_all_starts():
    seen = []
    result = solve(TRAP, start=[-1], multistart=10**9, crash=0, iteration_limit=20, callback=seen.append)
    assert (result.status, result.x[0], result.bound) == (Status.ITERATION_LIMIT, 2, -INF)
    assert [progress.iteration for progress in seen] == list(range(1, 21))


def test_a_start_that_needs_no_step_is_still_an_iteration():
    problem, seen = box_problem(0, 30), []
    result = solve(problem, multistart=8, callback=seen.append)
    assert len(seen) == result.iterations >= 8 and seen[-1].objective == pytest.approx(result.objective)
    result = solve(TRAP, multistart=10**9, iteration_limit=5)
    assert (result.status, result.iterations, result.objective) == (Status.ITERATION_LIMIT, 5, -4)


def test_a_callback_ends_all_starts():
    def stop(progress):
        if progress.iteration == 20:
            raise StopIteration

    result = solve(TRAP, start=[-1], multistart=10**9, crash=0, callback=stop)
    assert (result.status, result.x[0], result.iterations) == (Status.INTERRUPTED, 2, 20)


def test_the_time_limit_ends_all_starts():
    assert solve(TRAP, multistart=10**9, time_limit=0.05).status is Status.TIME_LIMIT


def test_ctrl_c_ends_all_starts():
    solve(TRAP)
    with interrupted():
        solve(TRAP, multistart=10**9)
