"""e04nk's option strings and option files, and the options of `solve` that they come to."""

import os
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TextIO

from qpsolve.adapters.nag.errors import NagValueError
from qpsolve.formats.errors import FormatError, locate
from qpsolve.formats.files import numbered_lines
from qpsolve.options import suggestion
from qpsolve.problem import INFINITE_BOUND

EPSILON = 2.0**-53
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?")


class Keyword(NamedTuple):
    """A value that is not `valid` stands for the default, as in e04nk. A default of None leaves the choice to us."""

    option: str
    kind: type
    default: float | None
    valid: Callable[[float], bool]


def is_tolerance(value: float) -> bool:
    return EPSILON <= value < 1


ITERATION_LIMIT = Keyword("iteration_limit", int, None, lambda value: value >= 0)
KEYWORDS = {
    "check frequency": Keyword("check_frequency", int, 60, lambda value: value >= 0),
    "crash option": Keyword("crash", int, 2, lambda value: 0 <= value <= 2),
    "crash tolerance": Keyword("crash_tolerance", float, 0.1, lambda value: 0 <= value < 1),
    "expand frequency": Keyword("expand_frequency", int, 10_000, lambda value: value >= 0),
    "factorization frequency": Keyword("factorization_frequency", int, 100, lambda value: value > 0),
    "feasibility tolerance": Keyword("feasibility_tolerance", float, 1e-6, is_tolerance),
    "infinite bound size": Keyword("infinite_bound", float, INFINITE_BOUND, lambda value: value > 0),
    "infinite step size": Keyword("infinite_step", float, 1e20, lambda value: value >= 1),
    "iteration limit": ITERATION_LIMIT,
    "iters": ITERATION_LIMIT,
    "itns": ITERATION_LIMIT,
    "lu factor tolerance": Keyword("lu_factor_tolerance", float, 100, lambda value: value >= 1),
    "lu singularity tolerance": Keyword("lu_singularity_tolerance", float, 2.04e-11, lambda value: 0 < value < 1),
    "lu update tolerance": Keyword("lu_update_tolerance", float, 10, lambda value: value >= 1),
    "monitoring file": Keyword("monitoring_file", int, -1, lambda value: value >= 0),
    "optimality tolerance": Keyword("optimality_tolerance", float, 1e-6, is_tolerance),
    "partial price": Keyword("partial_price", int, 10, lambda value: value > 0),
    "pivot tolerance": Keyword("pivot_tolerance", float, 2.04e-11, lambda value: 0 < value < 1),
    "print level": Keyword("print_level", int, 0, lambda value: value >= 0),
    "rank tolerance": Keyword("rank_tolerance", float, None, lambda value: 0 < value < 1),
    "scale option": Keyword("scale", int, 2, lambda value: 0 <= value <= 2),
    "scale tolerance": Keyword("scale_tolerance", float, 0.9, lambda value: 0 < value < 1),
    "superbasics limit": Keyword("superbasics_limit", int, None, lambda value: value > 0),
}
SWITCHES: dict[str, dict[str, bool]] = {
    "defaults": {},
    "list": {"list": True},
    "nolist": {"list": False},
    "maximize": {"maximize": True},
    "minimize": {"maximize": False},
}


def nlp1_init(rname: str = "qpconvex1_sparse_solve") -> dict[str, Any]:
    """A new `comm`, with every option at its default."""
    if rname.lower() not in ("qpconvex1_sparse_solve", "e04nk", "e04nka", "e04nkf"):
        raise NagValueError(f"rname is {rname!r}, but the only routine here is 'qpconvex1_sparse_solve'")
    return {"options": {}}


def qpconvex1_sparse_option_string(optstr: str, comm: dict[str, Any], io_manager: object = None) -> None:
    """Set one option in `comm`, such as "Iteration Limit = 100"."""
    if not isinstance(optstr, str):
        raise TypeError(f"optstr must be a string, not {type(optstr).__name__}")
    comm["options"] = with_option(chosen(comm), optstr, io_manager)


def qpconvex1_sparse_option_file(
    ioptns: str | os.PathLike[str] | Iterable[str], comm: dict[str, Any], io_manager: object = None
) -> None:
    """Set the options between the lines Begin and End of a file, given by its path or open. On an error, set none."""
    if isinstance(ioptns, str | os.PathLike):
        ioptns = lines_of(os.fsdecode(ioptns))
    elif not isinstance(ioptns, Iterable):
        raise TypeError(f"ioptns must be a path or an open text file, not {ioptns!r}: there are no Fortran units here")
    options, has_begun = chosen(comm), False
    for number, line in enumerate(ioptns, 1):
        if not isinstance(line, str):
            raise TypeError("ioptns must be open as text")
        first = words_of(line)[:1]
        if not has_begun:
            has_begun = first == ["begin"]
        elif first == ["end"]:
            comm["options"] = options
            return
        else:
            try:
                options = with_option(options, line, io_manager)
            except NagValueError as error:
                raise NagValueError(f"line {number}: {error}") from None
    raise NagValueError(f"the option file has no line {'End' if has_begun else 'Begin'}")


def lines_of(path: str) -> list[str]:
    try:
        with open(path, "rb") as stream:
            return [line for _, line in numbered_lines(stream, 0)]
    except FormatError as error:
        raise NagValueError(locate(path, error.line, error.cause)) from None


def chosen(comm: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(comm, dict):
        raise TypeError(f"comm must be the dict from nlp1_init, not {type(comm).__name__}")
    return dict(comm.get("options", {}))


def words_of(line: str) -> list[str]:
    return line.partition("*")[0].replace("=", " ").lower().split()


def with_option(options: dict[str, Any], line: str, io_manager: object) -> dict[str, Any]:
    words = words_of(line)
    if not words:
        return options
    number = words.pop() if len(words) > 1 and not words[-1].isalpha() else None
    name = full_name(words)
    if name in KEYWORDS:
        options = options | {KEYWORDS[name].option: value_of(name, number)}
    elif number is not None:
        raise NagValueError(f"{name!r} takes no value, but has {number!r}")
    else:
        options = {} if name == "defaults" else options | SWITCHES[name]
    if options.get("list"):
        print(line.strip(), file=stream_of(io_manager))
    return options


def full_name(words: list[str]) -> str:
    """Words may be cut short, and last ones left out, as long as only one option fits."""
    given, names = " ".join(words), [*KEYWORDS, *SWITCHES]
    fitting = {
        KEYWORDS.get(name, name): name
        for name in reversed(names)
        if len(words) <= len(name.split()) and all(map(str.startswith, name.split(), words))
    }
    if not fitting:
        raise NagValueError(f"there is no option {given!r}{suggestion(given, names)}")
    if len(fitting) > 1:
        raise NagValueError(f"{given!r} could be {' or '.join(map(repr, sorted(fitting.values())))}")
    return fitting.popitem()[1]


def value_of(name: str, number: str | None) -> float | None:
    keyword = KEYWORDS[name]
    if number is None or not NUMBER.fullmatch(number):
        raise NagValueError(f"{name!r} needs a number" + ("" if number is None else f", not {number!r}"))
    value = float(number.replace("d", "e"))
    if keyword.kind is int and not value.is_integer():
        raise NagValueError(f"{name!r} needs a whole number, not {number!r}")
    return keyword.kind(value) if keyword.valid(value) else keyword.default


def stream_of(io_manager: Any) -> TextIO | None:
    """None is standard output."""
    return io_manager if hasattr(io_manager, "write") else None


class Settings(NamedTuple):
    maximize: bool
    infinite_bound: float
    prints_solution: bool
    options: dict[str, Any]  # for `solve`

    @classmethod
    def of(cls, comm: dict[str, Any], is_quadratic: bool, io_manager: object) -> "Settings":
        options: dict[str, Any] = {keyword.option: keyword.default for keyword in KEYWORDS.values()}
        options |= chosen(comm)
        maximize, level = options.pop("maximize", False), options.pop("print_level")
        infinite_bound = min(options.pop("infinite_bound"), INFINITE_BOUND)
        for unused in ("list", "monitoring_file", *(["partial_price"] if is_quadratic else [])):
            options.pop(unused, None)
        verbose = sum(level >= least for least in (1, 5, 10))
        options |= {"verbose": verbose, "log": stream_of(io_manager)}
        options = {name: value for name, value in options.items() if value is not None}
        return cls(maximize, infinite_bound, verbose == 1, options)
