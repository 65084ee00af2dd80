"""Every option, with its default and the values that it takes. docs/options.md says what each does."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from io import BufferedIOBase, RawIOBase
from logging import Logger
from math import inf
from numbers import Integral, Real
from sys import float_info
from typing import Any, TextIO

import numpy as np

from qpsolve.problem import INFINITE_BOUND
from qpsolve.result import Progress


@dataclass(frozen=True)
class Rule:
    kind: type
    holds: Callable[[Any], bool]
    description: str


def option(default: object, kind: type, holds: Callable[[Any], bool], description: str) -> Any:
    return field(default=default, metadata={"rule": Rule(kind, holds, description)})


def whole(default: int | None, least: int, most: float = inf) -> Any:
    limits = f"from {least} to {most}" if most < inf else f"of {least} or more"
    return option(default, Integral, lambda value: least <= value <= most, f"a whole number {limits}")


def at_least(default: float | None, least: float) -> Any:
    return option(default, Real, lambda value: value >= least and is_double(value), f"a number of {least} or more")


def fraction(default: float) -> Any:
    return option(default, Real, lambda value: 0 < value < 1, "a number between 0 and 1")


def one_of(*choices: str) -> Any:
    return option(choices[0], str, lambda value: value in choices, " or ".join(map(repr, choices)))


def is_double(value: float) -> bool:
    return not isinstance(value, int) or value <= float_info.max


def is_flag(value: object) -> bool:
    return isinstance(value, int | np.integer | np.bool_) and value in (0, 1)


def is_sink(log: object) -> bool:
    return isinstance(log, Logger) or (hasattr(log, "write") and not isinstance(log, RawIOBase | BufferedIOBase))


@dataclass(frozen=True)
class Options:
    tolerance: float = fraction(1e-9)
    time_limit: float | None = at_least(None, 0)
    iteration_limit: int | None = whole(None, 0)
    verbose: int = whole(0, 0, 3)
    log: TextIO | Logger | None = option(None, object, is_sink, "a text stream or a logging.Logger")
    callback: Callable[[Progress], object] | None = option(None, object, callable, "a function")

    presolve: bool = option(True, object, is_flag, "True or False")
    scale: int = whole(2, 0, 2)
    scale_tolerance: float = fraction(0.9)
    infinite_bound: float = option(
        INFINITE_BOUND, Real, lambda value: 1 <= value <= INFINITE_BOUND, "a number from 1 to 1e20"
    )
    infinite_step: float = at_least(1e20, 1)

    engine: str = one_of("auto", "dense", "sparse")
    selection: str = one_of("most-violated", "greatest-increase")
    drops: str = one_of("several", "one")
    release: str = one_of("most-negative", "steepest-face")
    suboptimality: float = at_least(0.0, 0)
    multistart: int = whole(1, 1)
    seed: int = whole(0, 0)

    crash: int = whole(2, 0, 2)
    crash_tolerance: float = option(0.1, Real, lambda value: 0 <= value < 1, "a number from 0 to less than 1")
    pricing: str = one_of("steepest-edge", "devex")
    partial_price: int | None = whole(None, 1)
    feasibility_tolerance: float = fraction(1e-7)
    optimality_tolerance: float = fraction(1e-9)
    pivot_tolerance: float = fraction(2e-11)
    expand_frequency: int = whole(10_000, 0)
    check_frequency: int = whole(60, 0)
    superbasics_limit: int = whole(1000, 0)
    rank_tolerance: float = fraction(1e-13)

    factorization_frequency: int | None = whole(None, 1)
    lu_factor_tolerance: float = at_least(10.0, 1)
    lu_update_tolerance: float = at_least(10.0, 1)
    lu_singularity_tolerance: float = fraction(2e-11)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not FIELDS[name].default:
                check(name, value, FIELDS[name].metadata["rule"])

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        for name in given:
            if name not in FIELDS:
                raise TypeError(f"there is no option {name!r}{suggestion(name, list(FIELDS))}")
        made = object.__new__(cls)  # The class holds the defaults. Setting each would take as long as a small solve.
        vars(made).update(given)
        made.__post_init__()
        return made


FIELDS = {option.name: option for option in fields(Options)}
DEFAULTS = Options.of({})


def check(name: str, value: object, rule: Rule) -> None:
    is_of_kind = isinstance(value, rule.kind)
    if not (is_of_kind and rule.holds(value)):
        error = ValueError if is_of_kind and rule.kind is not object else TypeError
        raise error(f"{name} must be {rule.description}, not {value!r}")


def suggestion(word: str, known: list[str]) -> str:
    close = get_close_matches(word, known, n=1) or [name for name in known if name.startswith(word)]
    return f"; did you mean {close[0]!r}?" if close else ""
