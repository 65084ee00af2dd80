"""The command's arguments, and all that can be found wrong with them before the model is read."""

import argparse
import errno
import os
import textwrap
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn

from qpsolve.diagnosis.plot import picture_format
from qpsolve.methods.registry import METHODS
from qpsolve.options import FIELDS
from qpsolve.problem import Problem
from qpsolve.solver import checked_arguments

MOST_VERBOSE = 3
WORDS = {"none": None} | dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
SETTABLE = [name for name in FIELDS if name not in ("log", "callback")]

EPILOG = """\
examples:
  qpsolve model.qps
  qpsolve model.mps.gz --solution answer.csv --plot history.png
  qpsolve model.mps --set tolerance=1e-7 --set iteration_limit=5000 -vv
  qpsolve model.mps --time-limit 60 --save-start model.start
  qpsolve changed.mps --start model.start
  qpsolve infeasible.mps --irreducible
  cat model.mps | qpsolve - --json

options for --set, with their defaults:
{options}

exit codes:
  0 solved, 1 numerical error, 2 bad input, 3 infeasible, 4 unbounded,
  5 a limit was reached, 130 interrupted
"""


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """The flags, with `options` for `solve` among them. Raises SystemExit after --help or --version."""
    parser = Parser()
    given, unknown = parser.parse_known_args(arguments)
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{parser.suggestion(unknown[0])}")
    given.options = {"time_limit": given.time_limit, "verbose": min(given.verbose, MOST_VERBOSE)} | dict(given.set)
    given.method = given.options.pop("method", given.method)
    _, given.settings = checked_arguments(Problem(), given.method, given.options)
    check_outputs(given)
    return given


class Parser(argparse.ArgumentParser):
    def __init__(self) -> None:
        defaults = " ".join(f"{name}={FIELDS[name].default}" for name in SETTABLE)
        options = textwrap.fill(defaults, 78, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
        self.flags: list[str] = []
        super().__init__(
            prog="qpsolve",
            usage="qpsolve FILE [options]",
            description="Solve the linear or quadratic program in an MPS or QPS file.",
            epilog=EPILOG.format(options=options),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        add = self.add_argument
        add("file", metavar="FILE", help="the model, plain or compressed; - for standard input")
        add("--method", default="auto", metavar="M", help=f"one of {', '.join(METHODS)} (default: auto)")
        add("--time-limit", type=float, metavar="S", help="stop solving after S seconds")
        add("--set", type=setting, action="append", default=[], metavar="NAME=VALUE", help="set an option; repeatable")
        add("--relax-integrality", action="store_true", help="treat integer variables as continuous")
        add("--start", type=file_name, metavar="FILE", help="begin from a start that --save-start wrote")
        add("--save-start", type=file_name, metavar="FILE", help="save the last working set, even after Ctrl-C")
        add("--solution", type=file_name, metavar="FILE", help="write every variable and row: CSV for .csv, else JSON")
        add("--plot", type=file_name, metavar="FILE", help="draw the iterations, as .png, .svg or .pdf")
        add("--irreducible", action="store_true", help="reduce an infeasible model's conflict to an irreducible one")
        add("--json", action="store_true", help="print the result as one JSON object")
        add("-v", "--verbose", action="count", default=0, help="log to standard error; -vv and -vvv say more")
        add("--version", action=ShowVersion, nargs=0, help="show the version and exit")

    def add_argument(self, *names: str, **details: Any) -> argparse.Action:
        self.flags += [name for name in names if name.startswith("--")]
        return super().add_argument(*names, **details)

    def suggestion(self, word: str) -> str:
        """For a misspelt flag, or an option that was given as one."""
        advice = {f"--{name.replace('_', '-')}": f"--set {name}=VALUE" for name in SETTABLE}
        advice |= {flag: flag for flag in self.flags}
        close = get_close_matches(word.partition("=")[0], advice, n=1, cutoff=0.75)
        return f"; did you mean {advice[close[0]]}?" if close and word.startswith("-") else ""

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see qpsolve --help)")


class ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version  # slow enough to be felt in every run

        print(f"qpsolve {version('qpsolve')}")
        parser.exit()


def setting(text: str) -> tuple[str, object]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    name = name.lower().replace("-", "_")
    if name in FIELDS and name not in SETTABLE:
        raise argparse.ArgumentTypeError(f"{name} can be set only from Python")
    return name, as_value(value)


def as_value(text: str) -> object:
    """A whole number becomes an int however it is written, so that 1e6 serves as a count."""
    try:
        number = float(text)
    except ValueError:
        return WORDS.get(text.lower(), text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def file_name(text: str) -> Path:
    if text in ("", "-"):
        raise argparse.ArgumentTypeError(f"expected the name of a file, not {text!r}")
    return Path(text)


def check_outputs(given: argparse.Namespace) -> None:
    """A long solve should not end with nowhere to put its result, nor overwrite its own input."""
    uses = {os.path.realpath(given.start): "--start"} if given.start else {}
    if given.file != "-":
        uses[os.path.realpath(given.file)] = "the model"
    for flag, path in (("--save-start", given.save_start), ("--solution", given.solution), ("--plot", given.plot)):
        if path is not None and needs_replacing(path):
            target = os.path.realpath(path)
            if target in uses and (flag, uses[target]) != ("--save-start", "--start"):
                raise ValueError(f"{flag} and {uses[target]} name the same file, {path}")
            uses[target] = flag
    if given.plot is not None:
        try:
            picture_format(given.plot)
        except ModuleNotFoundError as error:
            raise ValueError(error) from None


def needs_replacing(path: Path) -> bool:
    """False for a pipe or a device. Raises what an attempt to write would."""
    folder = Path(os.path.realpath(path)).parent
    if path.is_dir():
        fault = errno.EISDIR
    elif path.exists() and not path.is_file():
        return False
    elif not folder.is_dir():
        fault = errno.ENOENT
    elif not os.access(folder, os.W_OK):
        fault = errno.EACCES
    else:
        return True
    raise OSError(fault, os.strerror(fault), str(path))
