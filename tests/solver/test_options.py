import io
import logging
import pickle

import numpy as np
import pytest
from problems import planted

from qpsolve import Problem, Progress, Status, solve

PROBLEM = Problem(**planted(0, n=40, m=30, rank=10)[0])
NAMED = Problem(c=[1, 2], A=[[1, 1]], row_lower=1, lower=0, row_names=["demand"], column_names=["wind", "coal"])


@pytest.mark.parametrize("limit", [0, 3])
def test_the_iteration_limit_is_kept_exactly(limit):
    result = solve(PROBLEM, iteration_limit=limit)
    assert (result.status, result.iterations, result.success) == (Status.ITERATION_LIMIT, limit, False)
    assert result.bound == -np.inf


def test_a_limit_that_is_just_enough_does_not_bite():
    assert solve(PROBLEM, iteration_limit=solve(PROBLEM).iterations).status is Status.OPTIMAL


def test_a_time_limit_gives_a_point_within_the_bounds():
    result = solve(PROBLEM, time_limit=0)
    assert result.status is Status.TIME_LIMIT
    assert np.all((PROBLEM.lower <= result.x) & (result.x <= PROBLEM.upper))


def test_the_callback_sees_what_the_history_keeps():
    seen = []
    result = solve(PROBLEM, method="primal", callback=seen.append)
    assert result.history.dtype.names == Progress._fields
    assert result.history.tolist() == seen
    assert result.history.iteration.tolist() == list(range(1, result.iterations + 1))
    assert result.history[-1].objective == pytest.approx(result.objective)
    feasible = result.history[result.history.infeasibility == 0]
    assert 0 < len(feasible) < result.iterations
    assert np.diff(feasible.objective).max() < 1e-6


def test_a_callback_can_stop_the_solve_or_fail_it():
    def stop(progress):
        if progress.iteration == 2:
            raise StopIteration

    result = solve(PROBLEM, callback=stop)
    assert (result.status, result.iterations) == (Status.INTERRUPTED, 2)
    with pytest.raises(ZeroDivisionError):
        solve(PROBLEM, callback=lambda progress: 1 / 0)


def test_a_tolerance_that_cannot_be_met_is_a_numerical_error():
    rng = np.random.default_rng(0)
    problem = Problem(np.eye(30), A=rng.normal(size=(20, 30)), row_lower=1, row_upper=1)
    result = solve(problem, tolerance=1e-30)
    assert result.status is Status.NUMERICAL_ERROR
    assert result.x == pytest.approx(solve(problem).x)


def test_what_counts_as_infinite_can_be_lowered():
    problem = Problem(c=[-1], lower=0, upper=1e10)
    assert solve(problem).x.tolist() == [1e10]
    assert solve(problem, infinite_bound=1e9).status is Status.UNBOUNDED


def test_the_library_is_silent_by_default(capsys, caplog):
    with caplog.at_level(logging.DEBUG):
        solve(NAMED)
    assert capsys.readouterr() == ("", "")
    assert not caplog.records


def test_each_verbosity_adds_to_the_log():
    logs = [io.StringIO() for _ in range(4)]
    for verbose, log in enumerate(logs):
        solve(NAMED, method="primal", verbose=verbose, log=log, crash=0)
    silent, summary, iterations, report = (log.getvalue() for log in logs)
    assert silent == ""
    assert "optimal, objective 1," in summary and "Iteration" not in summary
    assert "Iteration" in iterations and "demand" in iterations and "Multiplier" not in iterations
    lines = [line.split() for line in report.splitlines()]
    assert ["demand", "at_lower", "1", "1", "inf", "-1"] in lines
    assert ["coal", "at_lower", "0", "0", "inf", "-1"] in lines


def test_the_log_may_go_to_a_logger(caplog):
    with caplog.at_level(logging.INFO):
        solve(NAMED, verbose=1, log=logging.getLogger("planning"))
    assert {record.name for record in caplog.records} == {"planning"}
    assert "optimal" in caplog.text


def test_a_result_pickles():
    result = solve(PROBLEM)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.status, copy.objective, copy.working_set) == (result.status, result.objective, result.working_set)
    assert np.array_equal(copy.history, result.history)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"time_limt": 1}, TypeError, "no option 'time_limt'; did you mean 'time_limit'"),
        ({"method": "primel"}, ValueError, "no method 'primel'; did you mean 'primal'"),
        ({"tolerance": 0}, ValueError, "tolerance must be a number between 0 and 1, not 0"),
        ({"tolerance": None}, TypeError, "tolerance must be a number"),
        ({"time_limit": np.nan}, ValueError, "time_limit must be a number of 0 or more"),
        ({"crash": 3}, ValueError, "crash must be a whole number from 0 to 2"),
        ({"iteration_limit": 1.5}, TypeError, "iteration_limit must be a whole number"),
        ({"callback": 1}, TypeError, "callback must be a function"),
        ({"log": "file.txt"}, TypeError, "log must be a text stream"),
    ],
)
def test_a_bad_option_is_refused_by_name(options, error, message):
    with pytest.raises(error, match=message):
        solve(NAMED, **options)
