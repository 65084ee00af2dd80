"""That the benchmark runs, and judges and counts rightly. Nothing here depends on a time."""

import argparse
from importlib import import_module
from importlib.util import find_spec
from math import inf
from xml.etree import ElementTree

import highspy
import numpy as np
import pytest
import qpsolvers
from problems import planted

from qpsolve import Problem, solve, write
from tools.benchmark import machine, suite_sequences
from tools.benchmark.cases import TOLERANCE, data_of, residual
from tools.benchmark.contest import Contest, measure, parser_for, run
from tools.benchmark.families import dense, transport
from tools.benchmark.folders import load, problem_files
from tools.benchmark.profiles import draw, factors, staircase
from tools.benchmark.solvers import ENTRANTS
from tools.benchmark.standings import Outcome, Standings
from tools.differential.sandbox import Sandbox

# A row of each kind, a variable at each bound, and a maximization.
QP = Problem(
    -np.eye(5),
    [9, -9, 3, -3, 1],
    A=[[1, 1, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 1, 0, 1], [1, 0, 0, 0, 1]],
    row_lower=[0.5, -1, -inf, -inf],
    row_upper=[0.5, 4, 1, inf],
    lower=[-inf, -2, -inf, -inf, -inf],
    upper=[2, inf, inf, inf, inf],
    maximize=True,
)
STANDINGS = Standings(
    "A < B",
    {
        "qpsolve": {"a": Outcome(1), "b": Outcome(8), "c": Outcome(inf, "too slow"), "d": Outcome(1)},
        "piqp": {"a": Outcome(16), "b": Outcome(2), "c": Outcome(1), "d": Outcome(inf, "crash")},
        "daqp": {"a": Outcome(20), "b": Outcome(4), "c": Outcome(1), "d": Outcome(inf, "residual 1e-03")},
    },
)


@pytest.fixture(autouse=True)
def _fresh_highs():
    """HiGHS refuses another number of threads than that of its last run in this process."""
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


def require(*solvers):
    for solver in solvers:
        if find_spec(ENTRANTS[solver].package) is None:
            pytest.skip(f"{ENTRANTS[solver].package} is not installed")


def output(capsys, suite, *arguments):
    import_module(f"tools.benchmark.suite_{suite}").main(list(map(str, arguments)))
    return capsys.readouterr().out


@pytest.fixture
def folder(tmp_path):
    write(transport(np.random.default_rng(0), 3, 4), tmp_path / "lp.mps.gz")
    return tmp_path


@pytest.mark.parametrize("seed", range(10))
def test_the_residual_is_the_one_that_a_result_reports(seed):
    problem = Problem(**planted(seed, n=20, m=12, rank=20)[0])
    for result in solve(problem), solve(problem, method="primal", presolve=False, iteration_limit=3):
        found = residual(data_of(problem), result.x, result.y, result.z)
        assert found == pytest.approx(max(result.residuals), rel=1e-6, abs=1e-14)


@pytest.mark.parametrize(("part", "error"), [(0, 1e-7), (1, 1e-7), (2, 1e-7), (0, np.nan), (2, np.nan)])
def test_a_slightly_wrong_answer_fails(part, error):
    result = solve(QP)
    answer = [result.x, -result.y, -result.z]
    assert residual(data_of(QP), *answer) <= TOLERANCE
    answer[part][0] += error
    assert not residual(data_of(QP), *answer) <= TOLERANCE


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("solver", ENTRANTS)
def test_each_solver_passes_and_fails_when_it_should(solver):
    require(solver)
    cases = [[data_of(QP)], [data_of(dense(np.random.default_rng(0), 5))]]
    cases += [] if solver == "highs" else [suite_sequences.tracking(8, 2, 1)]
    assert [measure(None, solver, case, "auto", 0.001).failure for case in cases] == [""] * len(cases)
    infeasible = Problem([[1]], A=[[1]], row_lower=2, upper=1)
    assert measure(None, solver, [data_of(infeasible)], "auto", 0).seconds == inf


def test_failures_are_counted_and_named_and_left_out_of_the_mean():
    assert STANDINGS.cells() == ["A < B", "4", "qpsolve 3, piqp 3, daqp 3", "0.50", "1 of 2", "b 4.0"]
    assert list(STANDINGS.failures())[:2] == ["qpsolve failed on c (too slow)", "piqp failed on d (crash)"]


def test_the_profiles():
    assert factors(STANDINGS) == {"qpsolve": [1, 1, 4], "piqp": [1, 1, 16], "daqp": [1, 2, 20]}
    assert staircase([1, 1, 4], 8, 4) == "M0 75H60V37.5H240"
    assert staircase([], 8, 4) == "M0 150H240"
    assert "A < B" in ElementTree.fromstring(draw([STANDINGS] * 5)).itertext()


def test_a_solver_past_the_limit_is_stopped():
    endless = parser_for("", "").parse_args(["--budget", "1000", "--limit", "0.1"])
    standings = run(Contest("", {"case": lambda: [data_of(QP)]}, []), endless)
    assert standings.outcomes == {"qpsolve": {"case": Outcome(inf, "too slow")}}


def test_a_folder_gives_one_file_for_each_name(folder):
    write(QP, folder / "twice.QPS")
    qpsolvers.Problem(np.eye(2), np.ones(2), lb=np.ones(2)).save(folder / "twice.npz")
    (folder / "notes.txt").touch()
    files = problem_files(folder)
    assert files == {"lp": folder / "lp.mps.gz", "twice": folder / "twice.npz"}
    assert solve(load(files["twice"])).objective == 3
    with pytest.raises(argparse.ArgumentTypeError, match="no folder of"):
        problem_files(folder / "missing")


def test_the_machine_is_described():
    assert f"numpy {np.__version__}" in machine.description()


def test_solve(capsys, folder):
    text = output(capsys, "solve", folder, "highs", "--budget", 0, "--plot", folder / "plot.svg")
    assert "| 1 | qpsolve 1, highs 1 |" in text and ">highs<" in (folder / "plot.svg").read_text("utf-8")


def test_headline(capsys, folder, monkeypatch):
    monkeypatch.setattr(Sandbox, "call", lambda _, function, *arguments: function(None, *arguments))  # to save time
    require("piqp", "daqp", "osqp")
    write(QP, folder / "qp.qps")
    text = output(capsys, "headline", folder, folder, folder, "--budget", 0, "--only", "qp,9x27-few,control-180")
    assert text.count("| 1 | qpsolve 1, ") == 5 and "failed" not in text


@pytest.mark.parametrize(
    ("suite", "arguments", "expected"),
    [
        ("nonconvex", "--variables 40 --rows 10 --family banded", "local_optimum"),
        ("many", "--count 1", "geometric mean of 4"),
        ("resolve", "--resolves 3", "LP: "),
        ("read", "FOLDER", "geometric mean of 1"),
        ("lu", "FOLDER --only lp", "geometric mean of 1"),
        ("cholesky", "--only 32x32", "geometric mean of 1"),
        ("qr", "--columns 20 --budget 0", "geometric mean of"),
    ],
)
def test_the_other_suites(capsys, folder, monkeypatch, suite, arguments, expected):
    monkeypatch.setattr(import_module(f"tools.benchmark.suite_{suite}"), "ROUNDS", 1, raising=False)
    if suite == "cholesky":
        pytest.importorskip("sksparse")
    assert expected in output(capsys, suite, *(folder if word == "FOLDER" else word for word in arguments.split()))
