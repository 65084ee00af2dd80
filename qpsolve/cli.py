"""The `qpsolve` command. Standard output gets the result and nothing else."""

import argparse
import io
import json
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import fields
from importlib.metadata import version
from math import isfinite
from typing import Any, NoReturn

from qpsolve.formats.errors import locate
from qpsolve.formats.reading import read, read_stream
from qpsolve.methods.registry import METHODS
from qpsolve.options import Options
from qpsolve.problem import Problem
from qpsolve.result import Result, Status
from qpsolve.solver import solve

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
WITHOUT_OPTIMUM = (Status.INFEASIBLE, Status.UNBOUNDED)

MOST_VERBOSE = 3
MOST_VALUES_SHOWN = 20
WORDS = {"none": None, "true": True, "false": False}
PYTHON_ONLY = ("log", "callback")

EPILOG = """\
examples:
  qpsolve model.qps
  qpsolve model.mps.gz --time-limit 60 -vv
  qpsolve model.mps --set tolerance=1e-7 --set iteration_limit=5000
  cat model.mps | qpsolve - --json

options for --set, with their defaults:
{options}

exit codes:
  0 solved, 1 numerical error, 2 bad input, 3 infeasible, 4 unbounded,
  5 a limit was reached, 130 interrupted
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names need not fit the terminal's encoding.
    try:
        with warnings.catch_warnings(action="always", category=UserWarning):
            warnings.showwarning = lambda message, *_: complain(f"warning: {message}")
            code = run(arguments)
        print(end="", flush=True)
    except KeyboardInterrupt:
        complain("interrupted")
        code = INTERRUPTED
    except BrokenPipeError:
        code = BROKEN_PIPE
    except MemoryError:
        complain("error: out of memory")
        code = LIMIT
    except OSError as error:
        complain(f"error: {locate(error.filename, 0, error.strerror or '') if error.filename else error}")
        code = BAD_INPUT
    except (ValueError, TypeError) as error:
        complain(f"error: {error}")
        code = BAD_INPUT
    drop_unwritable_output()
    return code


def run(arguments: Sequence[str] | None) -> int:
    try:
        given = argument_parser().parse_args(arguments)
    except SystemExit:  # --help or --version has been answered
        return SOLVED
    options = {"time_limit": given.time_limit, "verbose": min(given.verbose, MOST_VERBOSE), "log": sys.stderr}
    options.update(given.set)
    Options.of(options)  # A misspelt option should not wait for a large file.
    problem = load(given.file, given.relax_integrality)
    result = solve(problem, method=given.method, **options)
    print(json.dumps(as_json(problem, result), allow_nan=False) if given.json else "\n".join(summary(problem, result)))
    return EXIT_CODES[result.status]


def load(file: str, relax_integrality: bool) -> Problem:
    if file != "-":
        return read(file, relax_integrality=relax_integrality)
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    return read_stream(sys.stdin.buffer, "standard input", relax_integrality)


def complain(message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print("qpsolve:", *message.splitlines(), file=sys.stderr)


def drop_unwritable_output() -> None:
    """Python would try again on its way out, and report the failure at length."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


class ArgumentParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see qpsolve --help)")


def argument_parser() -> ArgumentParser:
    defaults = " ".join(
        f"{option.name}={option.default}" for option in fields(Options) if option.name not in PYTHON_ONLY
    )
    options = textwrap.fill(defaults, 78, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
    parser = ArgumentParser(
        prog="qpsolve",
        description="Solve the linear or quadratic program in an MPS or QPS file.",
        epilog=EPILOG.format(options=options),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="the model, plain or compressed; - for standard input")
    add("--method", default="auto", metavar="M", help=f"one of {', '.join(METHODS)} (default: auto)")
    add("--time-limit", type=float, metavar="S", help="stop solving after S seconds")
    add("--set", type=setting, action="append", default=[], metavar="NAME=VALUE", help="set an option; repeatable")
    add("--relax-integrality", action="store_true", help="treat integer variables as continuous")
    add("--json", action="store_true", help="print the result as one JSON object")
    add(
        "-v", "--verbose", action="count", default=0, help="log to standard error; -vv each iteration, -vvv every value"
    )
    add("--version", action="version", version=f"qpsolve {version('qpsolve')}")
    return parser


def setting(text: str) -> tuple[str, object]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.replace("-", "_"), as_value(value)


def as_value(text: str) -> object:
    """A whole number becomes an int however it is written, so that 1e6 serves as a count."""
    try:
        number = float(text)
    except ValueError:
        return WORDS.get(text.lower(), text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def as_json(problem: Problem, result: Result) -> dict[str, Any]:
    return {
        "status": result.status,
        "success": result.success,
        "objective": None if result.status in WITHOUT_OPTIMUM else finite(result.objective),
        "bound": finite(result.bound),
        "residuals": {name: finite(value) for name, value in result.residuals._asdict().items()},
        "unique": result.unique,
        "infeasibilities": result.infeasibilities,
        "infeasibility_sum": finite(result.infeasibility_sum),
        "method": result.method,
        "iterations": result.iterations,
        "time": result.time,
        "x": dict(zip(problem.column_names or (), map(finite, result.x.tolist()), strict=True)),
    }


def finite(number: float) -> float | None:
    """JSON has no infinity and no NaN."""
    return number if isfinite(number) else None


def summary(problem: Problem, result: Result) -> Iterator[str]:
    m, n = problem.shape
    kind = f"{'LP' if problem.H is None else 'QP'}{' to maximize' if problem.maximize else ''}"
    yield f"Problem     {kind}, {counted(n, 'variable')}, {counted(m, 'row')}"
    yield f"Status      {result.status}{' (the solution is not unique)' if result.unique is False else ''}"
    if result.status not in WITHOUT_OPTIMUM:
        yield f"Objective   {result.objective:.12g}{'' if result.success else ' at the last point'}"
        yield "Residuals   primal {:.1e}, dual {:.1e}, gap {:.1e}".format(*result.residuals)
    if result.infeasibilities:
        yield f"Violated    {counted(result.infeasibilities, 'constraint')}, by {result.infeasibility_sum:.6g} in all"
    yield f"Method      {result.method}, {counted(result.iterations, 'iteration')}, {result.time:.3g} s"
    if result.success and n > 0:
        yield ""
        yield from values(problem.column_names or (), result)


def values(names: Sequence[str], result: Result) -> Iterator[str]:
    if len(names) > MOST_VALUES_SHOWN:
        yield "For the values of the variables, add -vvv or --json."
        return
    width = max(10, *map(len, names))
    for name, value in zip(names, result.x.tolist(), strict=True):
        yield f"{name:{width}}  {value + 0.0:.10g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
