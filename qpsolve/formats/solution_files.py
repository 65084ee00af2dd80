"""Solution files: every variable and row by name, as JSON or CSV. docs/command.md defines both."""

import json
from collections.abc import Iterator
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

from qpsolve.formats.archives import compression_of
from qpsolve.formats.files import write_lines
from qpsolve.formats.writing import names_or_numbers
from qpsolve.problem import Problem
from qpsolve.result import Result, State, Status

TITLE, VERSION = "qpsolve solution", 1
WITHOUT_OPTIMUM = (Status.INFEASIBLE, Status.UNBOUNDED)
# A spreadsheet takes a cell that starts with one of the first four for a formula, unless an apostrophe comes before.
# A name's own apostrophe gets one too, so that dropping the first always gives the name back.
GUARDED = ("=", "+", "-", "@", "'")


class Entry(NamedTuple):
    """A variable or a row. A number that is not finite is None."""

    name: str
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    multiplier: float | None = None
    state: str | None = None
    certificate: float | None = None


def write_solution(problem: Problem, result: Result, path: Path) -> None:
    """CSV if the name ends in .csv, before any suffix of compression, and otherwise JSON."""
    is_csv = (path.stem if compression_of(path) else path.name).lower().endswith(".csv")
    write_lines(csv_lines(problem, result) if is_csv else json_lines(problem, result), path)


def overview(result: Result) -> dict[str, Any]:
    """All that does not belong to one variable or row."""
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
    }


def finite(number: float) -> float | None:
    """Neither JSON nor a spreadsheet has infinity or NaN."""
    return number if isfinite(number) else None


def entries(problem: Problem, result: Result, kind: str) -> Iterator[Entry]:
    if kind == "column":
        names, states, proves = problem.column_names, result.working_set.columns, Status.UNBOUNDED
        vectors = result.x, problem.lower, problem.upper, result.z
    else:
        names, states, proves = problem.row_names, result.working_set.rows, Status.INFEASIBLE
        vectors = result.row_activity, problem.row_lower, problem.row_upper, result.y
    words, proof = [state.name.lower() for state in State], result.certificate if result.status is proves else None
    return map(
        Entry,
        names_or_numbers(names, len(states), kind),
        *(map(finite, vector.tolist()) for vector in vectors),
        [words[state] for state in states.tolist()],
        [None] * len(states) if proof is None else proof.tolist(),
    )


def json_lines(problem: Problem, result: Result) -> Iterator[str]:
    """One line for each variable and row, so that the file can be searched and compared."""
    yield "{"
    for key, value in ({"format": TITLE, "version": VERSION} | overview(result)).items():
        yield f' "{key}": {json.dumps(value)},'
    for kind, count, closing in (("column", problem.shape[1], " ],"), ("row", problem.shape[0], " ]")):
        yield f' "{kind}s": ['
        for k, entry in enumerate(entries(problem, result, kind), 1):
            yield f"  {json.dumps(entry._asdict())}{',' if k < count else ''}"
        yield closing
    yield "}"


def csv_lines(problem: Problem, result: Result) -> Iterator[str]:
    """One table, whose first two records give the format and the outcome."""
    yield ",".join(("kind", *Entry._fields))
    yield csv_line("format", Entry(TITLE, VERSION))
    yield csv_line("objective", Entry("objective", overview(result)["objective"], state=result.status))
    for kind in ("column", "row"):
        yield from (csv_line(kind, entry) for entry in entries(problem, result, kind))


def csv_line(kind: str, entry: Entry) -> str:
    return ",".join((kind, text_cell(entry.name), *("" if field is None else str(field) for field in entry[1:])))


def text_cell(text: str) -> str:
    text = f"'{text}" if text.lstrip().startswith(GUARDED) else text
    return text if set(text).isdisjoint(',;"\t\r\n') else '"{}"'.format(text.replace('"', '""'))
