"""One run of the command: read, solve, save, explain, print."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Event

from qpsolve.command import entry
from qpsolve.command.arguments import parse
from qpsolve.command.progress import reporting_to
from qpsolve.command.report import as_json, as_summary
from qpsolve.diagnosis.explanation import Explanation, explain
from qpsolve.diagnosis.plot import plot
from qpsolve.formats.reading import read, read_stream
from qpsolve.formats.solution_files import write_solution
from qpsolve.formats.start_files import read_start, write_start
from qpsolve.methods.monitor import stop_request
from qpsolve.problem import Problem
from qpsolve.result import Result, Status
from qpsolve.solver import checked_arguments, solve

EXIT_CODES = {
    Status.OPTIMAL: entry.SOLVED,
    Status.LOCAL_OPTIMUM: entry.SOLVED,
    Status.SUBOPTIMAL: entry.SOLVED,
    Status.NUMERICAL_ERROR: entry.NUMERICAL_ERROR,
    Status.INFEASIBLE: entry.INFEASIBLE,
    Status.UNBOUNDED: entry.UNBOUNDED,
    Status.ITERATION_LIMIT: entry.LIMIT,
    Status.TIME_LIMIT: entry.LIMIT,
    Status.INTERRUPTED: entry.INTERRUPTED,
}


def run(arguments: Sequence[str] | None) -> int:
    try:
        given = parse(arguments)
    except SystemExit:  # --help or --version has been answered
        return entry.SOLVED
    problem, _ = checked_arguments(load(given.file, given.relax_integrality), given.method, given.options)
    start = None if given.start is None else read_start(problem, given.start)
    with stopping_at_ctrl_c() as pressed:
        with reporting_to(sys.stderr, given.settings.verbose) as reporting:
            result = solve(problem, method=given.method, start=start, **given.options | reporting)
        is_saved = save(problem, result, given)
        explanation = explained(problem, result, given)
    if given.json:
        print(as_json(problem, result, explanation))
    else:
        print(as_summary(problem, result, explanation, given.irreducible))
    if pressed.is_set():
        return entry.INTERRUPTED
    return EXIT_CODES[result.status] if is_saved else entry.BAD_INPUT


def load(file: str, relax_integrality: bool) -> Problem:
    if file != "-":
        return read(file, relax_integrality=relax_integrality)
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    return read_stream(sys.stdin.buffer, "standard input", relax_integrality)


@contextmanager
def stopping_at_ctrl_c() -> Iterator[Event]:
    """A solve then returns what it has, as at a time limit."""
    with entry.noting_ctrl_c() as pressed:
        token = stop_request.set(pressed)
        try:
            yield pressed
        finally:
            stop_request.reset(token)


def save(problem: Problem, result: Result, given: Namespace) -> bool:
    """Whether every file was written. One that fails does not cost the others, nor the printed result."""
    writers: list[tuple[Path | None, Callable[[Path], object]]] = [
        (given.save_start, lambda path: write_start(problem, result, path)),
        (given.solution, lambda path: write_solution(problem, result, path)),
        (given.plot, lambda path: plot(result, path)),
    ]
    is_saved = True
    for path, write in writers:
        try:
            if path is not None:
                write(path)
        except (OSError, ValueError) as error:
            entry.complain_of(error)
            is_saved = False
    return is_saved


def explained(problem: Problem, result: Result, given: Namespace) -> Explanation | None:
    if result.certificate is None:
        return None
    limit = given.settings.time_limit
    remaining = None if limit is None else max(limit - result.time, 0)
    return explain(problem, result, given.irreducible, tolerance=given.settings.tolerance, time_limit=remaining)
