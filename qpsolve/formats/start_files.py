"""Start files: a working set by name, with the point and the multipliers at which it was found.

docs/starts.md defines the format. Every version that was ever written must stay readable.
"""

import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from math import isfinite, nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qpsolve.formats.errors import FormatError, faults_in, not_a_number, quote
from qpsolve.formats.files import numbered_lines, write_lines
from qpsolve.formats.writing import LONGEST_NAME, names_or_numbers
from qpsolve.problem import Problem
from qpsolve.result import Result, State, WorkingSet
from qpsolve.start import found_at, joined_states, working_set_at
from sparsela.hints import Array

TITLE, VERSION = "qpsolve start", 1
STATES = {state.name.lower(): state for state in State}
HEADER = re.compile(r"qpsolve\s+start\s+([0-9]{1,9})", re.IGNORECASE)
RECORD = re.compile(r'(column|row)\s+("(?:[^"\\]|\\.)*"|[^"\s]\S*)\s+(\S+)(?:\s+(\S+))?', re.IGNORECASE)
NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Record(NamedTuple):
    state: State
    number: float  # a column's value or a row's multiplier; NaN if the file gives none


def write_start(problem: Problem, start: Result | WorkingSet, path: str | os.PathLike[str]) -> None:
    """Save a result of `problem`, or a working set, for `read_start`.

    A path that ends in .gz, .bz2 or .xz is compressed. The file is replaced whole or not at all.
    """
    if not isinstance(problem, Problem) or not isinstance(start, Result | WorkingSet):
        given = f"{type(problem).__name__} and {type(start).__name__}"
        raise TypeError(f"write_start(problem, start, path) takes a Problem and a Result or WorkingSet, not {given}")
    m, n = problem.shape
    states = joined_states(start.working_set if isinstance(start, Result) else start, m, n).tolist()
    x, y = (start.x, start.y) if isinstance(start, Result) else found_at(start, m, n)
    lines = [
        f"{TITLE} {VERSION}",
        *record_lines("column", names_or_numbers(problem.column_names, n, "column"), states[:n], x),
        *record_lines("row", names_or_numbers(problem.row_names, m, "row"), states[n:], y),
        "end",
    ]
    write_lines(lines, Path(os.fsdecode(path)))


def record_lines(kind: str, names: Sequence[str], states: Sequence[int], numbers: Array | None) -> Iterator[str]:
    words = {state: word for word, state in STATES.items()}
    values = [nan] * len(names) if numbers is None else numbers.tolist()
    for name, state, number in zip(names, states, values, strict=True):
        if len(name) > LONGEST_NAME:
            raise ValueError(f"the {kind} name {quote(name)} is longer than {LONGEST_NAME:,} characters")
        is_plain = name and name.isprintable() and " " not in name and name[0] != '"'
        line = f"{kind:6} {name if is_plain else json.dumps(name):12} {words[State(state)]:10}"
        yield f"{line} {number!r}" if isfinite(number) else line.rstrip()


def read_start(problem: Problem, path: str | os.PathLike[str]) -> WorkingSet:
    """The start that `write_start` saved, fitted to `problem` by name: pass it to `solve` as `start`.

    Rows and columns may have been added, removed and reordered since. A damaged file raises ValueError, and so does
    one that names none of the problem's variables.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"read_start(problem, path) takes a Problem, not {type(problem).__name__}")
    name = os.fsdecode(path)
    with faults_in(name), open(name, "rb") as stream:
        return fitted(problem, *parse(statements(numbered_lines(stream, sum(problem.shape)))))


def statements(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments."""
    return ((number, text) for number, line in lines if (text := line.strip()) and text[0] not in "#*")


def parse(lines: Iterator[tuple[int, str]]) -> tuple[dict[str, Record], dict[str, Record]]:
    """The columns and the rows."""
    check_header(*next(lines, (0, "")))
    records: dict[str, dict[str, Record]] = {"column": {}, "row": {}}
    for number, text in lines:
        if text.lower() == "end":
            for number, text in lines:
                raise FormatError(number, f"{quote(text)} comes after 'end'")
            return records["column"], records["row"]
        kind, name, record = parse_record(number, text)
        if records[kind].setdefault(name, record) is not record:
            raise FormatError(number, f"the {kind} {quote(name)} is given twice")
    raise FormatError(0, "the start file is cut short: its last line is not 'end'")


def check_header(number: int, text: str) -> None:
    match = HEADER.fullmatch(text)
    if match is None:
        raise FormatError(number, f"this is not a start file, which begins with '{TITLE} {VERSION}'")
    if int(match[1]) != VERSION:
        raise FormatError(number, f"the start file has version {match[1]}, but this qpsolve reads only {VERSION}")


def parse_record(number: int, text: str) -> tuple[str, str, Record]:
    match = RECORD.fullmatch(text)
    if match is None:
        found = ", ".join(map(quote, text.split()[:6]))
        raise FormatError(number, f"expected 'column' or 'row', a name, a state and a number, but found {found}")
    kind, name, state, numeral = match.groups()
    if state.lower() not in STATES:
        raise FormatError(number, f"{quote(state)} is not a state; there are {', '.join(STATES)}")
    if numeral is not None and not (NUMBER.fullmatch(numeral) and isfinite(float(numeral))):
        raise FormatError(number, not_a_number(numeral))
    try:
        name = json.loads(name) if name[0] == '"' else name
    except json.JSONDecodeError:
        raise FormatError(number, f"the name {quote(name)} is not a JSON string") from None
    return kind.lower(), name, Record(STATES[state.lower()], float(numeral or nan))


def fitted(problem: Problem, saved_columns: dict[str, Record], saved_rows: dict[str, Record]) -> WorkingSet:
    """A new row is basic and a new column is not, so that a basis stays one."""
    m, n = problem.shape
    column_names = names_or_numbers(problem.column_names, n, "column")
    if n > 0 and saved_columns.keys().isdisjoint(column_names):
        example = quote(column_names[0])
        raise FormatError(0, f"the start is for another model: it lacks {example} and every other variable")
    nearest = np.clip(0, problem.lower, problem.upper)
    places = np.select(
        [nearest == problem.lower, nearest == problem.upper], [State.AT_LOWER, State.AT_UPPER], State.SUPERBASIC
    )
    columns = [saved_columns.get(name, (place, nan)) for name, place in zip(column_names, places.tolist(), strict=True)]
    rows = [saved_rows.get(name, (State.BASIC, nan)) for name in names_or_numbers(problem.row_names, m, "row")]

    (row_states, y), (column_states, x) = (np.array(records, float).reshape(-1, 2).T for records in (rows, columns))
    if np.isnan(x).all():
        return WorkingSet(row_states, column_states)
    return working_set_at(row_states, column_states, np.where(np.isnan(x), nearest, x), np.where(np.isnan(y), 0, y))
