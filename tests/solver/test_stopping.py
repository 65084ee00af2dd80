"""Wherever Ctrl-C or a limit strikes, the solve ends as it should, and a Solver goes on to the right answer.

A request to stop takes the way of a time limit, and stands in for one here.
"""

import json
import signal
from contextlib import contextmanager
from functools import cache, partial
from threading import Event

import numpy as np
import pytest
import scipy.sparse as sp
from interrupts import lost_interrupts, polls_in, some_of, striking_at
from problems import assert_optimal

import qpsolve
from qpsolve import Problem, Solver, State, Status, solve
from qpsolve.command.entry import main
from qpsolve.methods.monitor import stop_request

STRIKES = 8  # for each case


def sample(kind):
    """Just large enough for the polls that a small problem is spared."""
    rng = np.random.default_rng(1)
    m, n, density = {"dense": (170, 30, 1), "wide": (12, 190, 0.5), "large": (30, 1700, 1)}.get(kind, (80, 120, 0.03))
    A = sp.random_array((m, n), density=density, rng=rng, data_sampler=rng.standard_normal)
    G = sp.random_array((n // 3, n), density=2 / n, rng=rng)
    H = {"lp": None, "singular": G.T @ G, "wide": sp.eye_array(n), "large": None, "concave": -G.T @ G}.get(
        kind, G.T @ G + sp.diags_array(rng.uniform(-0.5 if kind == "indefinite" else 0.5, 2, n))
    )
    activity, room = A @ rng.random(n), np.arange(m) % 8
    return Problem(H, rng.normal(size=n), A=A, row_lower=activity - room, row_upper=activity + room, lower=0, upper=1)


CASES = [
    *((method, "singular", {}) for method in ("interior", "primal", "truncated-newton", "adaptive")),
    *(
        (method, kind, {"engine": engine})
        for method in ("dual", "primal-dual", "projection", "kkt")
        for kind, engine in (("definite", "sparse"), ("definite", "dense"))
    ),
    ("dual", "singular", {"engine": "sparse"}),
    ("dual", "lp", {}),
    ("interior", "dense", {}),
    ("interior", "wide", {}),
    ("auto", "dense", {}),
    ("interior", "large", {}),
    ("dual", "large", {}),
    ("concave", "concave", {}),
    ("auto", "indefinite", {"multistart": 2}),
]
each_case = pytest.mark.parametrize(("method", "kind", "options"), CASES, ids=lambda part: str(part))


@cache
def optimum(kind, is_changed):
    problem = sample(kind)
    return solve(problem._replace(**changes(problem)) if is_changed else problem).objective


def changes(problem):
    return {"c": problem.c[::-1], "row_upper": problem.row_upper + 0.1}


def assert_solved(solver, kind, is_changed=False):
    result = solver.solve()
    if kind in ("concave", "indefinite"):
        assert result.status is Status.LOCAL_OPTIMUM
        assert max(result.residuals) <= 1e-9
    else:
        assert_optimal(solver.problem, result, optimum(kind, is_changed))


@contextmanager
def stop_requested_at(poll):
    request = Event()
    token = stop_request.set(request)
    try:
        with striking_at(poll, request.set):
            yield
    finally:
        stop_request.reset(token)


def strike_everywhere(new_solver, check):
    for poll in some_of(polls_in(new_solver().solve), STRIKES):
        solver = new_solver()
        with pytest.raises(KeyboardInterrupt), striking_at(poll):
            solver.solve()
        check(solver)

        solver = new_solver()
        with stop_requested_at(poll):
            result = solver.solve()
        assert result.iterations <= poll + 1
        assert result.status is Status.INTERRUPTED or result.success
        assert np.all((result.x >= 0) & (result.x <= 1))
        check(solver)


@each_case
def test_a_solver_goes_on_after_its_first_solve_is_stopped(method, kind, options):
    strike_everywhere(lambda: Solver(sample(kind), method=method, **options), partial(assert_solved, kind=kind))


@pytest.mark.parametrize(
    ("method", "kind", "options"),
    [("interior", "definite", {}), ("primal", "singular", {}), ("dual", "definite", {"engine": "sparse"})],
)
def test_a_solver_goes_on_after_a_later_solve_is_stopped(method, kind, options):
    def changed_solver():
        solver = Solver(sample(kind), method=method, **options)
        solver.solve()
        solver.update(**changes(solver.problem))
        return solver

    strike_everywhere(changed_solver, partial(assert_solved, kind=kind, is_changed=True))


@each_case
def test_a_callback_stops_the_solve(method, kind, options):
    def stop_at_the_second(progress):
        seen.append(progress)
        if len(seen) == 2:
            raise StopIteration

    seen = []
    solver = Solver(sample(kind), method=method, callback=stop_at_the_second, **options)
    result = solver.solve()
    assert (result.status, result.iterations) == (Status.INTERRUPTED, 2)
    assert_solved(solver, kind)


@each_case
def test_the_command_reports_its_point_and_saves_its_start(method, kind, options, tmp_path, capsys):
    problem, model, start = sample(kind), tmp_path / "model.qps", tmp_path / "model.start"
    qpsolve.write(problem, model)
    arguments = [str(model), "--json", "--method", method, *(f"--set={name}={to}" for name, to in options.items())]
    halfway = polls_in(partial(solve, problem, method=method, **options)) // 2
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background ignores it.
    try:
        with striking_at(halfway, partial(signal.raise_signal, signal.SIGINT)):
            assert main([*arguments, "--save-start", str(start)]) == 130
    finally:
        signal.signal(signal.SIGINT, previous)
    report = json.loads(capsys.readouterr().out)
    assert report["status"] == "interrupted"
    assert np.isfinite(report["objective"])
    assert main([*arguments, "--start", str(start)]) == 0


def test_a_limit_that_strikes_before_any_method_returns_the_start():
    problem = sample("large")
    found = solve(problem)
    stopped = solve(problem, start=found, time_limit=0)
    assert stopped.status is Status.TIME_LIMIT
    assert stopped.working_set == found.working_set
    assert np.array_equal(stopped.x, found.x)


def test_numpy_runs_no_python_code_to_look_at_a_state():
    """It would drop a KeyboardInterrupt from there."""
    states = np.zeros(3, np.int8)
    assert lost_interrupts(lambda: (states == State.BASIC, np.where(states, State.AT_LOWER, states))) == []


def test_no_interrupt_is_lost_in_a_multistart():
    problem = Problem(np.diag([-1.0, 1, -2]), A=[[1, 1, 1]], row_upper=1, lower=-1, upper=1)
    assert lost_interrupts(partial(solve, problem, multistart=2), "__*__") == []
