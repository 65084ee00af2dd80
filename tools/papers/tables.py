"""What the sections of the page share."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from qpsolve import Problem, Result, solve


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown, with every column flush right."""
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|" + "--:|" * len(headings), *lines[1:]])


def counted(problem: Problem, **options: Any) -> tuple[Result, dict[str, int]]:
    """A solution, and the counts of work from the log."""
    log = io.StringIO()
    result = solve(problem, presolve=False, verbose=3, log=log, **options)
    if not result.success:
        raise RuntimeError(f"{result.method} ended with the status {result.status}")
    work = log.getvalue().partition("\nWork: ")[2].splitlines()[0]
    return result, {what: int(count) for count, what in re.findall(r"(\d+) ([^,]+)", work)}
