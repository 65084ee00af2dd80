"""One run of the command: read, solve, save, explain, print."""

import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Event, current_thread, main_thread

from qpsolve.command.arguments import parse
from qpsolve.command.progress import reporting_to
from qpsolve.command.report import as_json, as_summary, complain_of
from qpsolve.diagnosis.explanation import Explanation, explain
from qpsolve.diagnosis.plot import plot
from qpsolve.formats.reading import read, read_stream
from qpsolve.formats.solution_files import write_solution
from qpsolve.formats.start_files import read_start, write_start
from qpsolve.methods.monitor import stop_request
from qpsolve.problem import Problem
from qpsolve.result import Result, Status
from qpsolve.solver import checked_arguments, solve

SOLVED, NUMERICAL_ERROR, BAD_INPUT, INFEASIBLE, UNBOUNDED, LIMIT = range(6)
INTERRUPTED, BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE
EXIT_CODES = {
    Status.OPTIMAL: SOLVED,
    Status.LOCAL_OPTIMUM: SOLVED,
    Status.SUBOPTIMAL: SOLVED,
    Status.NUMERICAL_ERROR: NUMERICAL_ERROR,
    Status.INFEASIBLE: INFEASIBLE,
    Status.UNBOUNDED: UNBOUNDED,
    Status.ITERATION_LIMIT: LIMIT,
    Status.TIME_LIMIT: LIMIT,
    Status.INTERRUPTED: INTERRUPTED,
}


def run(arguments: Sequence[str] | None) -> int:
    try:
        given = parse(arguments)
    except SystemExit:  # --help or --version has been answered
        return SOLVED
    problem, _ = checked_arguments(load(given.file, given.relax_integrality), given.method, given.options)
    start = None if given.start is None else read_start(problem, given.start)
    with stopping_at_ctrl_c() as pressed:
        with reporting_to(sys.stderr, given.settings.verbose, pressed) as reporting:
            result = solve(problem, method=given.method, start=start, **given.options | reporting)
        is_saved = save(problem, result, given)
        explanation = explained(problem, result, given)
    if given.json:
        print(as_json(problem, result, explanation))
    else:
        print(as_summary(problem, result, explanation, given.irreducible))
    if pressed.is_set():
        return INTERRUPTED
    return EXIT_CODES[result.status] if is_saved else BAD_INPUT


def load(file: str, relax_integrality: bool) -> Problem:
    if file != "-":
        return read(file, relax_integrality=relax_integrality)
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    return read_stream(sys.stdin.buffer, "standard input", relax_integrality)


@contextmanager
def stopping_at_ctrl_c() -> Iterator[Event]:
    """The first Ctrl-C sets the event, at which a solve returns what it has. A second raises KeyboardInterrupt."""
    pressed = Event()
    if current_thread() is not main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed  # The signal is ignored, or is somebody else's.
        return

    def note(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        pressed.set()

    token = stop_request.set(pressed)
    signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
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
            complain_of(error)
            is_saved = False
    return is_saved


def explained(problem: Problem, result: Result, given: Namespace) -> Explanation | None:
    if result.certificate is None:
        return None
    limit = given.settings.time_limit
    remaining = None if limit is None else max(limit - result.time, 0)
    return explain(problem, result, given.irreducible, tolerance=given.settings.tolerance, time_limit=remaining)
