"""The Solver as an object: its arguments, interruptions, pickles, threads and memory."""

import copy
import mmap
import pickle
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from interrupts import interrupted
from problems import INF, assert_optimal, assert_unbounded
from resolve_cases import CASES, assert_as_cold, membrane, nudged, polytope, solver_for, transport

from qpsolve import Problem, Solver, Status, WorkingSet, solve

PARTS = ("c", "lower", "upper", "row_lower", "row_upper")


def small(**names):
    return Problem(np.eye(2), [-1, -3], A=[[1, 1], [1, -1]], row_upper=[2, 5], lower=0, **names)


def contents(problem):
    vectors = [getattr(problem, name).tolist() for name in PARTS]
    return *vectors, problem.A.toarray().tolist(), problem.H.toarray().tolist(), problem.offset, problem.row_names


def test_no_problem_or_result_that_a_caller_holds_ever_changes():
    problem, c = small(), np.array([1.0, -1.0])
    solver = Solver(problem)
    first, alone = solver.solve(), solve(small())
    solver.update(c=c, row_upper=0.5)
    shown, c[0] = solver.problem, 9
    solver.update(c=[5, 5], lower=[-1, -INF], offset=2)
    solver.solve()
    assert contents(problem) == contents(small())
    assert (shown.c.tolist(), shown.lower.tolist(), shown.row_upper.tolist()) == ([1, -1], [0, 0], [0.5, 0.5])
    assert (solver.problem.lower.tolist(), solver.problem.offset) == ([-1, -INF], 2)
    assert (first.x.tolist(), first.row_activity.tolist()) == (alone.x.tolist(), alone.row_activity.tolist())
    assert repr(solver) == "<Solver for Problem: QP, 2 variables, 2 rows, 4 nonzeros in A; method auto>"


@pytest.mark.parametrize(
    ("call", "arguments", "error", "message"),
    [
        ("update", {"lower": 1, "c": [1, 2, 3]}, ValueError, "c has 3 entries, but needs 2"),
        ("update", {"c": [1, np.nan]}, ValueError, r"c\[1\] is nan"),
        ("update", {"c": "ab"}, TypeError, "c must hold real numbers"),
        ("update", {"c": [0, 0], "upper": [1, -1]}, ValueError, r"lower\[1\] = 0.0 is above upper\[1\] = -1.0"),
        ("update", {"lower": 1, "row_lower": [3, 0]}, ValueError, r"row_lower\[0\] = 3.0 is above .* \(a\)"),
        ("update", {"lower": [0, np.nan]}, ValueError, r"lower\[1\] is nan"),
        ("update", {"lower": 1e20}, ValueError, r"lower\[0\] is inf"),
        ("update", {"c": [0, 0], "row_upper": [1]}, ValueError, "row_upper has 1 entries, but needs 2"),
        ("update", {"c": [0, 0], "offset": INF}, ValueError, "offset is inf"),
        ("update", {"c": [0, 0], "H": [[1, 2], [0, 1]]}, ValueError, "symmetric"),
        ("update", {"H": np.eye(3)}, ValueError, "H is 3 by 3, but there are 2 variables"),
        ("update", {"A": np.eye(3, 2)}, ValueError, r"A has shape \(3, 2\), but needs \(2, 2\)"),
        ("update", {"A": np.eye(2), "upper": -1}, ValueError, "is above"),
        ("update", {"q": [0, 0]}, TypeError, "unexpected keyword argument 'q'"),
        ("add_rows", {"A": [1, 2, 3]}, ValueError, "A has 3 columns, but the problem has 2 variables"),
        ("add_rows", {"A": [[1, INF]]}, ValueError, r"A\[0, 1\] is inf"),
        ("add_rows", {"A": [[1, 1], [1]]}, ValueError, "A is ragged"),
        ("add_rows", {"A": None}, TypeError, "A must be a matrix or a vector"),
        ("add_rows", {"A": [1, 1], "row_lower": 2, "row_upper": 1}, ValueError, "is above"),
        ("add_rows", {"A": [1, 1], "row_names": ["b"]}, ValueError, "'b', which is already the name of a row"),
        ("delete_rows", {"rows": [0, 2]}, ValueError, "there is no row 2: the problem has 2 rows"),
        ("delete_rows", {"rows": ["a", "z"]}, ValueError, "there is no row 'z'"),
        ("delete_rows", {"rows": [True]}, ValueError, "a mask of 1 entries"),
        ("delete_rows", {"rows": [0.5]}, TypeError, "indices, names or a mask"),
        ("delete_rows", {"rows": [[0]]}, ValueError, "must be a vector"),
        ("solve", {"start": [1, 2, 3]}, ValueError, "start has 3 entries, but needs 2"),
        ("solve", {"start": WorkingSet([0], [0, 0])}, ValueError, "start has 1 rows and 2 variables"),
    ],
)
def test_a_refused_call_changes_nothing(call, arguments, error, message):
    solver = Solver(small(row_names=["a", "b"]))
    before = solver.solve()
    with pytest.raises(error, match=message):
        getattr(solver, call)(**arguments)
    solver.update()
    assert contents(solver.problem) == contents(small(row_names=["a", "b"]))
    assert (solver.solve().x.tolist(), solver.solve().iterations) == (before.x.tolist(), 0)


def test_the_arguments_are_those_of_solve():
    with pytest.raises(TypeError, match=r"must be a qpsolve\.Problem"):
        Solver(np.eye(2))
    with pytest.raises(ValueError, match="did you mean 'dual'"):
        Solver(small(), method="duel")
    with pytest.raises(TypeError, match=r"given to Solver\.solve"):
        Solver(small(), start=[0, 0])
    solver = Solver(small(), infinite_bound=100)
    solver.update(upper=[99, 100])
    solver.add_rows([1, 0], -100, 50)
    assert (solver.problem.upper.tolist(), solver.problem.row_lower[-1]) == ([99, INF], -INF)


def test_rows_keep_their_names():
    solver = Solver(small())
    solver.add_rows([1, 0], row_upper=7, row_names=["row3"])
    solver.add_rows([[0, 1], [2, 2]], row_upper=[1, 9])
    assert solver.problem.row_names == ("row0", "row1", "row3", "row4", "row5")
    solver.delete_rows({"row0", "row5"})
    solver.delete_rows("row3")
    assert (solver.problem.row_names, solver.problem.row_upper.tolist()) == (("row1", "row4"), [5, 1])
    assert solver.solve().x.tolist() == [1, 1]
    solver.delete_rows(range(2))
    assert solver.solve().x.tolist() == [1, 3]


def test_a_problem_without_variables():
    solver = Solver(Problem())
    solver.solve()
    solver.add_rows(np.zeros((1, 0)), 0, 1)
    assert solver.solve().status is Status.OPTIMAL
    solver.delete_rows(0)
    assert solver.solve().status is Status.OPTIMAL
    solver.add_rows(np.zeros((1, 0)), 0, 1)
    solver.update(row_lower=1)
    assert solver.solve().status is Status.INFEASIBLE


def until_solved(solver, most):
    """The last result, and the iterations of all."""
    spent = 0
    while not (result := solver.solve()).success:
        assert result.status in (Status.ITERATION_LIMIT, Status.INTERRUPTED)
        spent += result.iterations
        assert result.iterations > 0
        assert spent <= most
    return result, spent + result.iterations


def stop(progress):
    raise StopIteration


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "limit", [{"iteration_limit": 1}, {"iteration_limit": 4}, {"callback": stop}], ids=[1, 4, "stop"]
)
def test_short_runs_add_up_to_a_solve(case, limit):
    solver, unlimited = solver_for(case, **limit), solver_for(case)
    assert_as_cold(solver, until_solved(solver, 3 * unlimited.solve().iterations)[0])
    for each in solver, unlimited:
        each.update(c=nudged(each.problem.c, 0.3), upper=0.9 * each.problem.upper)
    assert_as_cold(solver, until_solved(solver, 3 * unlimited.solve().iterations + 5)[0])


@pytest.mark.parametrize("case", CASES)
def test_a_run_that_is_stopped_follows_a_change(case):
    solver = solver_for(case, iteration_limit=4)
    assert solver.solve().status is Status.ITERATION_LIMIT
    solver.update(c=nudged(solver.problem.c, 0.3))
    assert_as_cold(solver, until_solved(solver, 1000)[0])


@pytest.mark.parametrize("seed", range(3))
def test_short_runs_of_the_dual_simplex_method_find_a_ray(seed):
    base = transport()
    solver = Solver(base, method="dual", iteration_limit=1)
    until_solved(solver, 100)
    solver.update(c=base.c - 1.1, upper=INF, row_upper=INF, row_lower=nudged(base.row_lower + 1, 0.9, seed))
    results = [solver.solve() for _ in range(100)]
    assert_unbounded(solver.problem, results[-1])


@pytest.mark.parametrize("case", ["membrane", "portfolio", "transport-interior", "polytope-interior"])
def test_the_barrier_goes_on_from_the_result_of_a_limit(case):
    problem = CASES[case][0]()
    whole = solve(problem, method="interior")
    stopped = solve(problem, method="interior", iteration_limit=whole.iterations - 2)
    rest = solve(problem, method="interior", start=stopped)
    assert_optimal(problem, rest, whole.objective)
    assert rest.iterations < whole.iterations


@pytest.mark.parametrize("case", CASES)
def test_without_time_nothing_breaks(case):
    solver = solver_for(case, time_limit=0)
    for _ in range(2):
        assert solver.solve().status is Status.TIME_LIMIT
        assert solver.solve().status is Status.TIME_LIMIT
        solver.update(c=nudged(solver.problem.c))


@pytest.mark.parametrize("case", CASES)
def test_an_exception_in_the_callback_leaves_it_usable(case):
    armed = [True]

    def callback(progress):
        if armed:
            raise ZeroDivisionError(armed.pop())

    solver = solver_for(case, callback=callback)
    for seed in range(2):
        with pytest.raises(ZeroDivisionError):
            solver.solve()
        assert_as_cold(solver)
        solver.update(c=nudged(solver.problem.c, 0.9, seed))
        armed.append(True)


@pytest.mark.parametrize("case", ["membrane", "polytope", "transport"])
def test_ctrl_c_leaves_it_usable(case):
    solver = solver_for(case)
    c = solver.problem.c
    with interrupted():
        for seed in count():
            solver.update(c=nudged(c, 0.5, seed))
            solver.solve()
    assert_as_cold(solver)


@pytest.mark.parametrize("case", CASES)
def test_a_pickle_remembers_the_working_set(case):
    solver = solver_for(case, tolerance=1e-10)
    first = solver.solve()
    for twin in pickle.loads(pickle.dumps(solver)), copy.deepcopy(solver):
        again = twin.solve()
        assert_optimal(solver.problem, again, first.objective)
        assert again.iterations <= 1
        twin.update(c=nudged(twin.problem.c))
        assert_as_cold(twin)
    assert solver.solve().objective == first.objective


def test_problems_and_results_pickle():
    problem = small(row_names=["a", "b"], offset=4)
    result = solve(problem)
    new_problem, new_result = pickle.loads(pickle.dumps((problem, result)))
    assert contents(new_problem) == contents(problem)
    assert_optimal(new_problem, new_result, result.objective)
    assert (new_result.history.tolist(), new_result.residuals) == (result.history.tolist(), result.residuals)
    assert Solver(new_problem).solve(new_result).iterations == 0


def test_a_pickle_of_another_format_is_refused():
    rebuild, (version, *parts) = Solver(small()).__reduce__()
    with pytest.raises(ValueError, match="pickled in format 2, but only format 1"):
        rebuild(version + 1, *parts)


def test_separate_solvers_run_in_threads():
    problem = membrane()

    def sequence(seed):
        solver, objectives = Solver(problem), []
        for step in range(10):
            solver.update(c=nudged(problem.c, 0.3, 10 * seed + step))
            objectives.append(solver.solve().objective)
        return objectives

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(sequence, range(4))) == [sequence(seed) for seed in range(4)]


def test_one_solver_entered_twice_raises():
    inside, may_go_on = threading.Event(), threading.Event()
    solver = Solver(polytope(), callback=lambda progress: (inside.set(), may_go_on.wait(60)))
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve)
        try:
            assert inside.wait(60)
            for call in solver.solve, solver.update, lambda: solver.add_rows([]), lambda: solver.delete_rows(0):
                with pytest.raises(RuntimeError, match="already in use"):
                    call()
        finally:
            may_go_on.set()
    assert_as_cold(solver, running.result())


def test_it_is_freed_at_once():
    solver = solver_for("membrane")
    solver.solve()
    reference = weakref.ref(solver)
    del solver
    assert reference() is None


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6


@pytest.mark.unsanitized("freed memory is held back from reuse")
@pytest.mark.skipif(sys.platform != "linux", reason="reads the resident size from /proc")
@pytest.mark.parametrize("case", ["portfolio", "polytope", "transport"])
def test_memory_is_flat(case):
    solver = solver_for(case)
    costs, upper, sizes = [nudged(solver.problem.c, 0.02, seed) for seed in range(7)], solver.problem.upper, []
    for step in range(2000):
        solver.update(c=costs[step % 7], upper=upper * (1 + step // 2 % 2 / 100))
        if step % 20 == 0:
            solver.add_rows(np.ones(len(upper)), row_upper=1e3)
        assert solver.solve().success
        if step % 20 == 0:
            solver.delete_rows(-1)
        if step % 500 == 499:
            sizes.append((resident_megabytes(), sys.getallocatedblocks()))
    assert sizes[-1][0] - sizes[0][0] < 1
    assert sizes[-1][1] - sizes[0][1] < 500
