"""A seeded slice of tools/differential, and tests that the tester itself sees what it should."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from sandboxed import all_bits, dies, lingers, pairs

from qpsolve import Status
from tools.differential.__main__ import main
from tools.differential.cases import Case
from tools.differential.exact import curves_upward, truth_of
from tools.differential.reproducer import script, shrunk
from tools.differential.sandbox import LostError, Sandbox
from tools.differential.survey import examine_safely
from tools.differential.trials import ROUTES
from tools.differential.verdict import UNSOLVED, Judge

INF = np.inf


def case(H, c, A, lower, upper):
    A = np.array(A, int).reshape(-1, len(c))
    return Case(np.array(H), np.array(c), A, np.array(lower, float), np.array(upper, float), np.zeros(len(lower), int))


@pytest.mark.parametrize("seed", range(4))
def test_no_method_makes_a_false_claim(seed):
    for trial, judge in pairs(seed, 30):
        fault = trial.fault(judge)
        is_excused = fault == UNSOLVED and trial.case.exponents.any() and judge.truth.status != "optimal"
        assert fault is None or is_excused, f"{fault}\n{script(trial)}"


@pytest.mark.parametrize(
    ("problem", "status", "optimum"),
    [
        (case([[2, 0], [0, 4]], [0, 0], [1, 1], [-INF, -INF, 1], [INF] * 3), "optimal", Fraction(2, 3)),
        (case([[-2, 1], [1, 2]], [0, 0], [], [3, -INF], [3, INF]), "optimal", Fraction(-45, 4)),
        (case([[0, 0], [0, 0]], [-1, -1], [1, 1], [1, 1, -INF], [INF, INF, 1]), "infeasible", None),
        (case([[1, 1], [1, 1]], [1, 0], [], [-INF, 0], [INF, INF]), "unbounded", None),
        (case([[0, 1], [1, 0]], [0, 0], [], [-1, -1], [1, 1]), "feasible", None),
    ],
)
def test_the_truth_of_problems_that_can_be_solved_by_eye(problem, status, optimum):
    assert truth_of(problem)[2:] == (status, optimum)


def test_curvature_is_judged_on_the_face():
    saddle = case([[0, 1], [1, 0]], [0, 0], [[1, -1], [1, 1]], [-INF] * 4, [INF] * 4)
    faces = np.array([[0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 1, 1]], bool)
    assert [curves_upward(saddle, face) for face in faces] == [False, True, False, True]


def test_the_judge_sees_small_errors_in_any_units():
    seen = set()
    for trial, judge in pairs(0, 60):
        if trial.route != "primal" or trial.copy != "scrambled" or trial.fault(judge) is not None:
            continue
        result, problem = trial.solve(), trial.case
        if result.certificate is not None:
            result.certificate[:] *= -1
        else:
            result.z[:] += 1e-4 * problem.objective_factor / problem.factors[: problem.n]
        if judge.truth.is_convex or result.certificate is None:  # a curved ray may do in both directions
            seen.add(judge.fault(result))
        result.status = Status.UNBOUNDED if result.status is Status.INFEASIBLE else Status.INFEASIBLE
        assert judge.fault(result) == f"false {result.status}"
    assert seen == {"bad certificate", "bad ray", "not stationary"}


def test_the_judge_sees_a_saddle():
    trial = next(trial for trial, _ in pairs(0, 1))
    bowl = case([[1, 0], [0, 1]], [0, 0], [], [-1, -1], [1, 1])
    result, saddle = replace(trial, case=bowl).solve(), replace(bowl, H=np.diag([1, -1]))
    judge = Judge(saddle, truth_of(saddle))
    assert judge.fault(result) == "false optimal"
    result.status = Status.LOCAL_OPTIMUM
    assert judge.fault(result) == "saddle"


def test_a_reproducer_is_small_and_shows_the_same_result(capsys):
    trials = [trial for trial, judge in pairs(0, 60) if judge.truth.status == "infeasible" and trial.case.m > 3]
    for trial in (trials[0], trials[-1]):
        small = shrunk(trial, lambda trial: truth_of(trial.case).status == "infeasible")
        assert small.case.m <= small.case.n + 1 and not small.case.c.any() and not small.case.exponents.any()
    for trial in trials[-40:]:
        names = {}
        exec(script(trial), names)
        assert all_bits(names["result"]) == all_bits(trial.solve())
    assert "infeasible" in capsys.readouterr().out


def test_the_command(capsys):
    assert main(["--count", "20", "--methods", "auto,kkt"]) == 0
    table = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert table[1] == ["auto", "20", "0", "none"] and [line[0] for line in table[2:4]] == ["kkt:dense", "kkt:sparse"]


def test_a_crash_and_a_hang_are_survived():
    with Sandbox(600) as sandbox:
        for function, fault, sandbox.patience in ((dies, "crash", 600), (lingers, "hang", 0.2)):
            with pytest.raises(LostError, match=fault):
                sandbox.call(function)


def test_a_lost_trial_is_reported_and_the_rest_are_run():
    class Unlucky:
        value = None

        def call(self, function, *arguments):
            if 3 not in arguments[-1]:
                raise LostError("crash", 3)
            return function(self, *arguments)

    findings, trials = examine_safely(Unlucky(), 0, [0], 6, ROUTES), [trial for trial, _ in pairs(0, 1)]
    assert [(fault, script(trial)) for fault, trial in findings.faults] == [("crash", script(trials[3]))]
    assert findings.solves.total() == len(trials)
