"""The command: what it prints where, and how it exits."""

import gzip
import json
import os
import signal
import subprocess
import sys
import time
from importlib.metadata import entry_points, version
from unittest.mock import ANY

import pytest
from commands import run
from model_files import EXAMPLE, model, read_by_highs
from problems import planted

from qpsolve import Problem, Status, solve, write
from qpsolve.command import entry, steps

COMMAND = [sys.executable, "-P", "-m", "qpsolve"]
BOUNDED = {"RHS": ["b less 4 more 3", "b same 10"]}  # The optimum is -7, at x = 1 and y = 2, with any small z.
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and pipes")


@pytest.fixture
def optimum(tmp_path):
    (path := tmp_path / "example.mps").write_bytes(EXAMPLE.read_bytes())
    highs = read_by_highs(path)
    highs.run()
    return pytest.approx(highs.getObjectiveValue(), rel=1e-7)


def test_the_summary(optimum):
    code, out, err = run(EXAMPLE)
    lines = dict(line.split(maxsplit=1) for line in out.splitlines() if line)
    assert (code, err) == (0, "")
    assert (lines["Problem"], lines["Status"]) == ("QP, 5 variables, 3 rows", "optimal")
    assert float(lines["Objective"]) == optimum
    assert sum(float(lines[name]) for name in ("bonds", "domestic", "foreign", "property", "gold")) == pytest.approx(
        100
    )


def test_the_summary_of_a_larger_model_leaves_out_the_values():
    out = run("-", stdin=model(COLUMNS=[f"x{j} cost 1" for j in range(21)])).out
    assert "x0" not in out
    assert "add --solution FILE or --json" in out


def test_json_is_alone_on_standard_output():
    outcome = run("-", "--json", "-vvvv", stdin=model(**BOUNDED, BOUNDS=["UP b x 9", "UP other x 0"]))
    assert (outcome.code, outcome.json["status"], outcome.json["objective"]) == (0, "optimal", pytest.approx(-7))
    assert (outcome.json["x"]["x"], outcome.json["x"]["y"]) == pytest.approx((1, 2))
    assert outcome.out.count("\n") == 1
    assert outcome.err.startswith("qpsolve: warning: standard input, line 17: only the first BOUNDS set is used")
    assert "Multiplier" in outcome.err


def test_each_v_logs_more():
    lengths = [len(run(EXAMPLE, *["-v"] * count).err) for count in range(4)]
    assert 0 == lengths[0] < lengths[1] < lengths[2] < lengths[3]


@pytest.mark.parametrize(
    ("text", "flags", "status", "code"),
    [
        (model(RHS=["b less -1"]), [], "infeasible", 3),
        (model(COLUMNS=["x cost -1 more 1"]), [], "unbounded", 4),
        (EXAMPLE.read_text(), ["--set", "iteration-limit=1e0"], "iteration_limit", 5),
        (EXAMPLE.read_text(), ["--time-limit", "0"], "time_limit", 5),
        (model(ROWS=[], COLUMNS=[]), [], "optimal", 0),
    ],
    ids=["infeasible", "unbounded", "iterations", "time", "empty"],
)
def test_statuses(text, flags, status, code):
    outcome = run("-", "--json", *flags, stdin=text)
    assert (outcome.code, outcome.json["status"], outcome.err) == (code, status, "")
    assert (outcome.json["objective"] is None) == (code in (3, 4))
    outcome = run("-", *flags, stdin=text)
    assert outcome.code == code
    assert f"Status      {status}" in outcome.out


def test_every_status_has_an_exit_code():
    assert set(steps.EXIT_CODES) == set(Status)
    assert (steps.EXIT_CODES[Status.NUMERICAL_ERROR], steps.EXIT_CODES[Status.INTERRUPTED]) == (1, 130)
    assert steps.EXIT_CODES[Status.LOCAL_OPTIMUM] == steps.EXIT_CODES[Status.SUBOPTIMAL] == 0


def test_options_reach_the_solver(monkeypatch):
    seen = {}
    monkeypatch.setattr(steps, "solve", lambda problem, **options: seen.update(options) or solve(problem, **options))
    settings = ["tolerance=1e-7", "pricing = devex", "partial_price=None", "crash=0", "crash=1", "infinite_step=inf"]
    assert run(EXAMPLE, "--method", "primal", "--time-limit", "9.5", *(f"--set={x}" for x in settings)).code == 0
    expected = {"tolerance": 1e-7, "pricing": "devex", "partial_price": None, "crash": 1, "infinite_step": float("inf")}
    assert seen == expected | {"method": "primal", "start": None, "time_limit": 9.5, "verbose": 0, "log": ANY}


def test_relax_integrality():
    text = model(["OBJSENSE MAX"], **BOUNDED, BOUNDS=["UI b x 1.5"])
    assert run("-", stdin=text).code == 2
    assert run("-", "--json", "--relax-integrality", stdin=text).json["objective"] == pytest.approx(-6.5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "required: FILE"),
        (["none.mps"], "none.mps: No such file"),
        (["two\nlines"], r"'two\nlines': "),
        ([EXAMPLE.parent], "examples: "),
        (["-", "--json"], "standard input, line 13: '1.5abc' is not a number"),
        ([EXAMPLE, "--colour"], "unrecognized arguments: --colour"),
        ([EXAMPLE, "--method", "primol"], "did you mean 'primal'?"),
        ([EXAMPLE, "--time-limit", "soon"], "--time-limit: invalid float value: 'soon'"),
        ([EXAMPLE, "--time-limit", "nan"], "time_limit must be"),
        ([EXAMPLE, "--set", "tolerance"], "expected NAME=VALUE"),
        (["none.mps", "--set", "tolerence=1"], "did you mean 'tolerance'?"),
        ([EXAMPLE, "--set", "tolerance=tight"], "tolerance must be"),
        ([EXAMPLE, "--set", "iteration_limit=1.5"], "iteration_limit must be a whole number"),
        ([EXAMPLE, "--set", "log=a.txt"], "log can be set only from Python"),
        (["none.mps", "--set", "method=primol"], "did you mean 'primal'?"),
        ([EXAMPLE, "--time_limit", "5"], "did you mean --time-limit?"),
        ([EXAMPLE, "--tolerance=1e-6"], "did you mean --set tolerance=VALUE?"),
        ([EXAMPLE, "--start", "none.start"], "none.start: No such file"),
        ([EXAMPLE, "--start", EXAMPLE], "line 9: this is not a start file"),
        ([EXAMPLE, "--solution", "-"], "expected the name of a file"),
        (["-", "--solution", "none/a.csv"], "a.csv: No such file"),
        (["-", "--save-start", EXAMPLE.parent], "examples: Is a directory"),
        (["none.mps", "--solution", "./none.mps"], "--solution and the model name the same file"),
        (["-", "--save-start", "a", "--solution", "a"], "--solution and --save-start name the same file"),
        (["-", "--plot", "a.docx"], "a plot cannot be saved as '.docx'"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause):
    code, out, err = run(*arguments, stdin=model(RHS=["b less 1.5abc"]))
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("qpsolve: error: ")
    assert cause in err


def test_running_out_of_memory(monkeypatch):
    def solve(*_, **__):
        raise MemoryError

    monkeypatch.setattr(steps, "solve", solve)
    assert run(EXAMPLE) == (5, "", "qpsolve: error: out of memory\n")


def test_help_and_version():
    code, out, _ = run("--help")
    assert code == 0
    assert all(text in out for text in ("qpsolve model.qps", "tolerance=1e-09", "3 infeasible"))
    assert run("--version") == (0, f"qpsolve {version('qpsolve')}\n", "")
    assert entry_points(group="console_scripts")["qpsolve"].load() is entry.main


def test_a_process_with_a_compressed_pipe_and_an_ascii_terminal():
    data = gzip.compress(EXAMPLE.read_text().replace("bonds", "bönds").encode())
    done = subprocess.run(
        [*COMMAND, "-"], input=data, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"b\xf6nds" in done.stdout


@posix
@pytest.mark.parametrize(("closed", "flags"), [("stdout", []), ("stderr", ["-vv"])])
def test_a_broken_pipe_ends_it_quietly(closed, flags):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, closed: writer}
    done = subprocess.run([*COMMAND, EXAMPLE, *flags], **streams)
    os.close(writer)
    assert (done.returncode, done.stdout or b"", done.stderr or b"") == (141, b"", b"")


def started(command):
    """A shell's background jobs inherit SIGINT as ignored."""
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, **streams, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))


@posix
def test_ctrl_c_while_reading():
    with started([*COMMAND, "-"]) as process:
        process.stdin.write(b"* more than a pipe holds, so that the command has begun to read\n" * 20_000)
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert (process.communicate(), process.returncode) == ((b"", b"qpsolve: interrupted\n"), 130)


@posix
@pytest.mark.parametrize("ends_the_reader", [False, True])
def test_ctrl_c_while_solving_reports_the_point_and_saves_it(tmp_path, ends_the_reader):
    arguments, optimum = planted(3, n=150, m=100, rank=50, density=0.03)
    names = {"column_names": [f"x{j:02000}" for j in range(150)], "row_names": [f"r{i:02000}" for i in range(100)]}
    write(Problem(**arguments, **names), path := tmp_path / "a.qps")
    flags = [path, "--json", "--method", "primal"]
    with started([*COMMAND, *flags, "-vv", "--save-start", tmp_path / "start"]) as process:
        while b"Iteration" not in process.stderr.readline():
            assert process.poll() is None
        time.sleep(0.15)  # The long names fill the pipe, so the solve waits until its next look at signals is due.
        process.send_signal(signal.SIGINT)
        if ends_the_reader:
            process.stderr.close()
        out, err = (process.stdout.read(), b"") if ends_the_reader else process.communicate()
    assert (process.returncode, json.loads(out)["status"], len(json.loads(out)["x"])) == (130, "interrupted", 150)
    assert b"Traceback" not in err
    resumed = run(*flags, "--start", tmp_path / "start").json
    assert resumed["objective"] == pytest.approx(optimum)
    assert resumed["iterations"] < run(*flags).json["iterations"]


def test_a_second_ctrl_c_does_not_wait(monkeypatch):
    def solve(*_, **__):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(steps, "solve", solve)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run(EXAMPLE) == (130, "", "qpsolve: interrupted\n")
    finally:
        assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
