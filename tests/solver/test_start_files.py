"""Starts saved by name."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_files import EXAMPLE
from numpy.testing import assert_array_equal
from problems import assert_optimal, planted, seeds

from qpsolve import Problem, State, Status, WorkingSet, read, read_start, solve, write, write_start

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "portfolio-version-1.start"  # never to be changed
TEXT = VERSION_1.read_text()


def part(arguments, rows, columns):
    """The problem on those rows and columns, which keep their names."""
    return Problem(
        arguments["H"][np.ix_(columns, columns)],
        A=arguments["A"][np.ix_(rows, columns)],
        **{name: arguments[name][columns] for name in ("c", "lower", "upper")},
        **{name: arguments[name][rows] for name in ("row_lower", "row_upper")},
        row_names=[f"r{i}" for i in rows],
        column_names=[f"x{j}" for j in columns],
    )


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace(" ", "\t").rstrip().encode("utf-8-sig"),
        ("# a note\n" + TEXT.replace("\n", "\n\n* another\n").replace("at_", "AT_").replace("row", "Row")).encode(),
    ],
    ids=["as written", "UTF-16", "tabs", "edited"],
)
def test_version_1_opens(tmp_path, data):
    (path := tmp_path / "start").write_bytes(data)
    problem = read(EXAMPLE)
    start = read_start(problem, path)
    assert start == WorkingSet([1, 0, 3], [3, 3, 2, 1, 0])
    result = solve(problem, method="primal", start=start)
    assert (result.status, result.iterations) == (Status.OPTIMAL, 0)
    assert start._found_at[0] == pytest.approx(result.x)
    assert start._found_at[1] == pytest.approx(result.y)


@settings(max_examples=50)
@given(seeds, st.sampled_from(["primal", "interior"]))
def test_a_reordered_problem_needs_no_iteration(tmp_path, seed, method):
    arguments, optimum = planted(seed)
    rng, (m, n) = np.random.default_rng(seed), arguments["A"].shape
    problem, rows, columns = part(arguments, np.arange(m), np.arange(n)), rng.permutation(m), rng.permutation(n)
    first = solve(problem, method=method)
    write_start(problem, first, tmp_path / "start")
    reordered = part(arguments, rows, columns)
    start = read_start(reordered, tmp_path / "start")
    assert start == WorkingSet(first.working_set.rows[rows], first.working_set.columns[columns])
    assert_array_equal(np.concatenate(start._found_at), np.r_[first.x[columns], first.y[rows]])
    again = solve(reordered, method=method, start=start)
    assert_optimal(reordered, again, optimum)
    assert again.iterations == 0 or method == "interior"


@settings(max_examples=50)
@given(seeds)
def test_rows_and_columns_may_come_and_go(tmp_path, seed):
    arguments, _ = planted(seed)
    rng, (m, n) = np.random.default_rng(seed), arguments["A"].shape
    old, new = (part(arguments, rng.permutation(m)[1:], np.r_[0, 1 + rng.permutation(n - 1)[1:]]) for _ in range(2))
    write_start(old, solve(old), tmp_path / "start")
    cold, warm = solve(new), solve(new, start=read_start(new, tmp_path / "start"))
    assert warm.status is cold.status
    if cold.success:
        assert_optimal(new, warm, cold.objective)


@pytest.mark.parametrize(
    ("before", "after", "share"),
    [((2, 2), (0, 0), 0.5), ((0, 0), (2, 0), 0.5), ((0, 0), (0, 2), 1)],
    ids=["added", "rows removed", "columns removed, which leaves the point infeasible"],
)
def test_work_is_saved_after_a_change(tmp_path, before, after, share):
    arguments, _ = planted(1, n=200, m=100, rank=200, density=0.05)
    old, new = (part(arguments, np.arange(i, 100), np.arange(j, 200)) for i, j in (before, after))
    write_start(old, solve(old, method="primal"), tmp_path / "start")
    cold, warm = (solve(new, method="primal", start=start) for start in (None, read_start(new, tmp_path / "start")))
    assert_optimal(new, warm, cold.objective)
    assert warm.iterations < share * cold.iterations


@pytest.mark.parametrize("method", ["primal", "interior"])
def test_a_run_stopped_by_a_limit_resumes(tmp_path, method):
    arguments, optimum = planted(2, n=60, m=40, rank=20, density=0.2)
    problem = Problem(**arguments)
    cold = solve(problem, method=method)
    stopped = solve(problem, method=method, iteration_limit=3 * cold.iterations // 4)
    write_start(problem, stopped, tmp_path / "start")
    resumed = solve(problem, method=method, start=read_start(problem, tmp_path / "start"))
    assert stopped.status is Status.ITERATION_LIMIT
    assert_optimal(problem, resumed, optimum)
    assert resumed.iterations < cold.iterations


def test_where_new_rows_and_columns_stand(tmp_path):
    (path := tmp_path / "start").write_text("qpsolve start 1\ncolumn C0 superbasic 2.5\ncolumn gone basic 1\nend")
    start = read_start(Problem(A=np.ones((1, 4)), lower=[0, 1, -9, -1], upper=[5, 2, -3, 1]), path)
    assert start == WorkingSet([State.BASIC], [State.SUPERBASIC, State.AT_LOWER, State.AT_UPPER, State.SUPERBASIC])
    assert np.concatenate(start._found_at).tolist() == [2.5, 1, -3, 0, 0]


@pytest.mark.parametrize("method", ["auto", "dual", "interior"])
def test_numbers_near_overflow_do_no_harm(tmp_path, method):
    (path := tmp_path / "start").write_text(re.sub(r"\S+\.\d+", "-1e308", TEXT))
    problem = read(EXAMPLE)
    assert_optimal(problem, solve(problem, method=method, start=read_start(problem, path)))


def test_any_name_comes_back(tmp_path):
    names = [
        "",
        "end",
        "#",
        "*",
        '"',
        '"a"',
        'a"',
        "\\",
        "a b",
        "a\nb",
        "\0",
        "ö",
        "a\xa0b",
        "\u2028",
        "\ufeff",
        "\ud800",
    ]
    n = len(names)
    problem = Problem(A=np.eye(n), row_names=names, column_names=names)
    start = WorkingSet(np.arange(n) % 2, np.arange(n) % 2)
    write_start(problem, start, tmp_path / "start.gz")
    copy = read_start(problem, tmp_path / "start.gz")
    assert (copy, copy._found_at) == (start, None)


def test_a_problem_without_names_matches_its_own_model_file(tmp_path):
    problem = Problem(**planted(4, n=9, m=6)[0])
    result = solve(problem)
    write(problem, tmp_path / "a.qps")
    write_start(problem, result.working_set, tmp_path / "start")
    start = read_start(read(tmp_path / "a.qps"), tmp_path / "start")
    assert (start, start._found_at[0].tolist()) == (result.working_set, result.x.tolist())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "start: this is not a start file"),
        (TEXT.replace("start 1", "start 2"), "line 1: the start file has version 2, but this qpsolve reads only 1"),
        (TEXT.replace("end", "row budget basic\nend"), "line 10: the row 'budget' is given twice"),
        (TEXT + TEXT, "line 11: 'qpsolve start 1' comes after 'end'"),
        *(
            (TEXT.replace("\n", f"\n{line}\n", 1), f"line 2: {cause}")
            for line, cause in [
                ("row a", "expected 'column' or 'row', a name"),
                ("row a b basic 1", "expected 'column' or 'row', a name"),
                ("\0\1\2", "expected 'column' or 'row', a name"),
                ("row a lower 1", "'lower' is not a state; there are at_lower"),
                ('row "\\q" basic 1', "the name .* is not a JSON string"),
                ("x" * 70_000, "the line is longer than"),
                *((f"row a basic {text}", f"'{text}' is not a number") for text in ("1,5", "nan", "1e999", "1_0")),
            ]
        ),
        ("qpsolve start 1\ncolumn x basic\nend", "the start is for another model: it lacks 'bonds'"),
    ],
    ids=lambda value: f"{len(value)}",
)
def test_a_damaged_file_is_refused(tmp_path, text, cause):
    (path := tmp_path / "start").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_start(read(EXAMPLE), path)


def test_a_file_cut_short_anywhere_is_refused(tmp_path):
    problem = read(EXAMPLE)
    for length in range(len(TEXT) - 1):
        (path := tmp_path / "start").write_text(TEXT[:length])
        with pytest.raises(ValueError, match="start"):
            read_start(problem, path)


def test_wrong_arguments_write_nothing(tmp_path):
    problem, path = read(EXAMPLE), tmp_path / "start"
    with pytest.raises(ValueError, match="start has 0 rows and 1 variables, but the problem has 3 rows"):
        write_start(problem, solve(Problem(c=[0])), path)
    with pytest.raises(ValueError, match="is longer than 4,096 characters"):
        write_start(Problem(c=[0], column_names=["x" * 5000]), WorkingSet([], [0]), path)
    with pytest.raises(TypeError, match=r"write_start\(problem, start, path\)"):
        write_start(solve(problem), problem, path)
    with pytest.raises(TypeError, match=r"read_start\(problem, path\)"):
        read_start(path, problem)
    assert not list(tmp_path.iterdir())
