"""A seeded slice of tools/differential, and tests that the tester itself sees what it should."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from sandboxed import all_bits, dies, lingers, pairs

from qpsolve import Status
from tools.differential.__main__ import main
from tools.differential.cases import Case
from tools.differential.exact import curves_upward, is_semidefinite, truth_of
from tools.differential.families import FAMILIES, case_of
from tools.differential.reproducer import script, shrunk
from tools.differential.sandbox import LostError, Sandbox
from tools.differential.survey import Plan, examine_safely
from tools.differential.trials import ROUTES, family, judges_of
from tools.differential.verdict import SENSITIVE, UNSOLVED, Judge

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


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "integer"])
def test_no_method_makes_a_false_claim_on_the_data_of_users(name):
    for index in range(60):
        for trial, judge in family(0, index, 6, name, draws=2):
            fault = trial.fault(judge)
            is_excused = fault == UNSOLVED and not (trial.route == "auto" and judge.truth.is_convex)
            assert fault in (None, SENSITIVE) or is_excused, f"{fault}\n{script(trial)}"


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


def verdict(data, status, x=None, multipliers=None, certificate=None):
    """Of the componentwise judge, on a claim that is made up."""
    problem = replace(case_of(*data), family="outliers")
    x = np.zeros(problem.n) if x is None else np.array(x, float)
    multipliers = np.zeros(problem.n + problem.m) if multipliers is None else np.array(multipliers, float)
    objective = problem.c @ x + x @ problem.H @ x / 2
    z, y = np.split(multipliers, [problem.n])
    certificate = None if certificate is None else np.array(certificate, float)
    claim = SimpleNamespace(status=status, x=x, y=y, z=z, objective=objective, bound=-INF, certificate=certificate)
    return judges_of(problem)(problem).fault(claim)


def test_one_huge_cost_excuses_nothing():
    data = np.zeros((3, 3)), [2, 1, 1e18], [[1, 1, 1]], [0, 0, 0, 1], [INF, INF, INF, 1]
    assert verdict(data, "optimal", [0, 1, 0], [-1, 0, -1e18, -1]) is None
    assert verdict(data, "optimal", [1, 0, 0], [0, 0, -1e18, -2]) == "wrong objective"
    assert verdict(data, "optimal", [0, 1, 0], [0, 0, -1e18, -1]) == "not stationary"


def test_one_huge_bound_excuses_nothing():
    data = np.zeros((2, 2)), [0, 0], [[0, 1]], [1e18, -INF, 1], [INF, INF, INF]
    assert verdict(data, "optimal", [1e18, 1]) is None
    assert verdict(data, "optimal", [1e18, 0.999]) == "infeasible point"


@pytest.mark.parametrize(
    ("gap", "faults"),
    [(1e-12, (None, "false infeasible")), (1e-9, (None, None)), (1e-6, ("infeasible point", None))],
)
def test_the_tolerance_decides_what_is_infeasible(gap, faults):
    data = [[0]], [0], [[1], [1]], [-INF, 1 + gap, -INF], [INF, INF, 1]
    assert (verdict(data, "optimal", [1]), verdict(data, "infeasible", certificate=[-1, 1])) == faults


def test_a_point_far_out_hides_neither_a_contradiction_nor_a_ray():
    rows = np.zeros((2, 2)), [0, 0], [[1, -1], [1, -1]], [-INF, -INF, 1, -INF], [INF, INF, INF, 0]
    assert verdict(rows, "optimal", [1e12, 1e12]) == "false optimal"
    valley = [[1, -1], [-1, 1]], [-1, 0], np.zeros((0, 2)), [0, 0], [INF, INF]
    assert verdict(valley, "optimal", [1e12, 1e12]) == "false optimal"


@pytest.mark.parametrize(
    ("descent", "faults"),
    [(2**-52, (None, "false unbounded")), (1e-12, (None, None)), (1e-6, ("false optimal", None))],
)
def test_a_descent_must_outweigh_rounding(descent, faults):
    data = np.zeros((2, 2)), [1, -1 - descent], [[1, -1]], [0, 0, 0], [INF, INF, 0]
    assert (verdict(data, "optimal", [0, 0], [0, 0, -1]), verdict(data, "unbounded", certificate=[1, 1])) == faults


def test_an_objective_may_move_as_far_as_the_tolerance_moves_it():
    data = [[0]], [1e12], [[1]], [0, 1e-12], [INF, INF]
    assert verdict(data, "optimal", [0], [-1e12, 0]) == SENSITIVE


def test_a_sum_of_squares_has_an_optimum_though_its_rounded_gram_matrix_is_indefinite():
    judges = [next(family(0, index, 6, "gram"))[1] for index in range(20)]
    assert {judge.truth.status for judge in judges} == {"optimal"}
    assert not all(is_semidefinite(judge.case.H) for judge in judges)


@pytest.mark.parametrize("name", FAMILIES)
def test_draws_choose_among_the_same_trials(name):
    every, drawn = ([script(trial) for trial, _ in family(0, 1, 3, name, draws=draws)] for draws in (None, 2))
    assert len(drawn) == 15 and set(drawn) < set(every)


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
    assert main(["--count", "20", "--methods", "auto,kkt", "--families", "integer"]) == 0
    table = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert table[1] == ["auto", "20", "0", "0", "none"]
    assert [line[0] for line in table[2:4]] == ["kkt:dense", "kkt:sparse"]
    assert table[6] == ["integer", str(sum(int(line[1]) for line in table[1:4])), "0", "0", "none"]
    assert " ".join(table[8]).startswith("numerical_error from auto: 0 of")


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

    findings = examine_safely(Unlucky(), Plan(0, 6, ["integer"], ROUTES), [0])
    trials = [trial for trial, _ in pairs(0, 1)]
    assert [(fault, script(trial)) for fault, trial, _ in findings.faults] == [("crash", script(trials[3]))]
    assert findings.solves.total() == len(trials)
