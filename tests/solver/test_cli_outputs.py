"""What the command gives beside its summary: solution and start files, plots, explanations, the progress line."""

import csv
import errno
import gzip
import json
import os
import sys

import pytest
from commands import run
from model_files import EXAMPLE, model

from qpsolve import Problem, read, solve
from qpsolve.command import progress
from qpsolve.formats.solution_files import write_solution

# Maximize x + 2y with x + y <= 4 and y <= 3, so x = 1 and y = 3.
SMALL = model(
    ["OBJSENSE MAX"],
    ROWS=["N profit", "L hours", "G some"],
    COLUMNS=["x profit 1 hours 1", "y profit 2 hours 1", "y some 1"],
    RHS=["b hours 4 some 1"],
    BOUNDS=["UP b y 3"],
)
INFEASIBLE = model(RHS=["b less -1"], COLUMNS=["x less 2 more 3", "y same 5"])
UNBOUNDED = model(COLUMNS=["x cost -1 more 1", "y same 1"])


@pytest.mark.parametrize(("name", "first"), [("b.csv.txt", b"{"), ("b.csv.json", b"{"), ("b.csv.GZ", b"kind,")])
def test_only_a_suffix_of_compression_may_follow_csv(tmp_path, name, first):
    assert run("-", "--solution", path := tmp_path / name, stdin=SMALL).code == 0
    assert (gzip.decompress if name.endswith("GZ") else bytes)(path.read_bytes()).startswith(first)


def test_a_solution_as_csv(tmp_path):
    assert run("-", "--solution", path := tmp_path / "a.CSV", stdin=SMALL).code == 0
    assert path.read_text().splitlines() == [
        "kind,name,value,lower,upper,multiplier,state,certificate",
        "format,qpsolve solution,1,,,,,",
        "objective,objective,7.0,,,,optimal,",
        "column,x,1.0,0.0,,0.0,basic,",
        "column,y,3.0,0.0,3.0,-1.0,at_upper,",
        "row,hours,4.0,,4.0,-1.0,at_upper,",
        "row,some,3.0,1.0,,0.0,basic,",
    ]


@pytest.mark.parametrize(("name", "decompress"), [("a.json", bytes), ("a", bytes), ("a.json.gz", gzip.decompress)])
def test_a_solution_as_json_holds_the_exact_numbers(tmp_path, name, decompress):
    printed = run(EXAMPLE, "--json", "--solution", tmp_path / name).json
    saved = json.loads(decompress((tmp_path / name).read_bytes()), parse_constant=pytest.fail)
    problem = read(EXAMPLE)
    result = solve(problem)
    assert (saved["format"], saved["version"], printed["version"]) == ("qpsolve solution", 1, 1)
    assert (saved["status"], saved["objective"]) == ("optimal", result.objective)
    for key, vectors in (
        ("columns", (problem.column_names, result.x, result.z)),
        ("rows", (problem.row_names, result.row_activity, result.y)),
    ):
        found = [(entry["name"], entry["value"], entry["multiplier"]) for entry in saved[key]]
        assert found == list(zip(*vectors, strict=True))
    assert [saved["rows"][1][key] for key in ("lower", "upper", "state")] == [6, None, "at_lower"]


@pytest.mark.parametrize(
    ("text", "status", "columns", "rows"),
    [
        (INFEASIBLE, "infeasible", [None, None], [1, 0, 0]),
        (UNBOUNDED, "unbounded", [1, 0], [None] * 3),
        (model(ROWS=[], COLUMNS=[]), "optimal", [], []),
    ],
    ids=["infeasible", "unbounded", "empty"],
)
def test_a_solution_file_holds_the_certificate(tmp_path, text, status, columns, rows):
    run("-", "--solution", path := tmp_path / "a.json", stdin=text)
    saved = json.loads(path.read_text())
    assert saved["status"] == status
    assert [[entry["certificate"] for entry in saved[key]] for key in ("columns", "rows")] == [columns, rows]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    formulas, others = ["=1+1", "+a", "-a", "@a", " =a", "'a", '=f("a",1)'], ["a=1", "a,b", 'a"b', "a\nb", "ö", ""]
    problem = Problem(c=[0] * 13, column_names=formulas + others)
    write_solution(problem, solve(problem), path := tmp_path / "a.csv")
    with path.open(newline="", encoding="utf-8") as stream:
        names = [record["name"] for record in csv.DictReader(stream) if record["kind"] == "column"]
    assert names == [f"'{name}" for name in formulas] + others


def test_a_full_disk_costs_neither_the_old_file_nor_the_result(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left")

    (path := tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    outcome = run(EXAMPLE, "--json", "--solution", path)
    assert (outcome.code, outcome.err) == (2, f"qpsolve: error: {path}: No space left\n")
    assert (outcome.json["status"], list(tmp_path.iterdir()), path.read_text()) == ("optimal", [path], "old")


def test_a_run_stopped_by_a_limit_resumes_from_its_own_file(tmp_path):
    flags = [EXAMPLE, "--json", "--method", "primal", "--save-start", path := tmp_path / "start"]
    cold = run(*flags).json
    codes = [run(*flags, "--set", "iteration_limit=1").code]
    while codes[-1] == 5 and len(codes) <= 2 * cold["iterations"]:
        codes.append(run(*flags, "--set", "iteration_limit=1", "--start", path).code)
    assert (codes[0], codes[-1]) == (5, 0)
    again = run(*flags, "--start", path).json
    assert (again["iterations"], again["objective"]) == (0, pytest.approx(cold["objective"]))


@pytest.mark.parametrize(("name", "signature"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_plot(tmp_path, name, signature):
    assert run(EXAMPLE, "--plot", tmp_path / name)[::2] == (0, "")
    assert (tmp_path / name).read_bytes().startswith(signature)


def test_a_missing_matplotlib_is_found_before_the_model_is_read(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, out, err = run("none.mps", "--plot", tmp_path / "a.png")
    assert (code, out) == (2, "")
    assert "Plotting needs matplotlib" in err


def test_an_infeasible_model_is_explained():
    assert run("-", "--irreducible", stdin=INFEASIBLE).out.splitlines()[-3:] == [
        "1 row and 1 bound conflict, and without any one the rest can be met:",
        "  row       less  <= -1",
        "  variable  x     >= 0",
    ]
    for flags in ([], ["--irreducible"]):
        explanation = run("-", "--json", *flags, stdin=INFEASIBLE).json["explanation"]
        assert [(limit["name"], limit["side"]) for limit in explanation["conflict"]] == [
            ("less", "upper"),
            ("x", "lower"),
        ]
        assert explanation["irreducible"] == bool(flags)


def test_an_unbounded_model_is_explained():
    assert run("-", stdin=UNBOUNDED).out.endswith("this variable runs away:\n  x  to +inf\n")
    runaways = run("-", "--json", stdin=UNBOUNDED).json["explanation"]["runaways"]
    assert runaways == [{"position": 0, "name": "x", "rate": 1}]


def on_screen(text):
    """The lines that a terminal is left showing."""
    lines = []
    for line in text.split("\n"):
        lines.append("")
        for piece in line.split("\r"):
            lines[-1] = piece + lines[-1][len(piece) :]
    return [line.rstrip() for line in lines]


def test_the_progress_line_is_only_for_long_solves_on_a_terminal(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 1000)
    assert run(EXAMPLE, on_terminal=True).err == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    assert run(EXAMPLE).err == ""
    assert "\r" not in run(EXAMPLE, "-vv", on_terminal=True).err


def test_the_progress_line_fits_and_leaves_no_trace(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_UPDATES", 0)
    monkeypatch.setattr(progress, "USUAL_WIDTH", 40)
    err = run(EXAMPLE, "--method", "primal", on_terminal=True).err
    assert "iteration 2  objective" in err
    assert (max(map(len, err.split("\r"))), on_screen(err)) == (39, [""])
    logged = on_screen(run(EXAMPLE, "-v", on_terminal=True).err)
    assert [line[:8] for line in logged] == [line[:8] for line in run(EXAMPLE, "-v").err.split("\n")]
