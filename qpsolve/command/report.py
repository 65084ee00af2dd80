"""What the command prints: a summary for people or one JSON object for programs, and its complaints."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import isfinite
from typing import Any

from qpsolve.diagnosis.explanation import MOST_SHOWN, Explanation, counted
from qpsolve.formats.errors import locate
from qpsolve.formats.solution_files import WITHOUT_OPTIMUM, finite, overview
from qpsolve.problem import Problem
from qpsolve.result import Result, Status

JSON_VERSION = 1


def as_json(problem: Problem, result: Result, explanation: Explanation | None) -> str:
    x = dict(zip(problem.column_names or (), map(finite, result.x.tolist()), strict=True))
    reasons = None if explanation is None else explanation_fields(explanation)
    return json.dumps({"version": JSON_VERSION, **overview(result), "explanation": reasons, "x": x}, allow_nan=False)


def explanation_fields(explanation: Explanation) -> dict[str, Any]:
    return {
        "conflict": [limit._asdict() for limit in explanation.conflict],
        "irreducible": explanation.irreducible,
        "runaways": [runaway._asdict() for runaway in explanation.runaways],
        "shortfall": explanation.shortfall,
        "tolerance": explanation.tolerance,
    }


def as_summary(problem: Problem, result: Result, explanation: Explanation | None, was_reduced: bool) -> str:
    paragraphs = [outcome(problem, result)]
    if explanation is not None:
        paragraphs.append(reasons(explanation, was_reduced))
    elif result.success and problem.column_names:
        paragraphs.append(values(problem.column_names, result))
    return "\n\n".join("\n".join(lines) for lines in paragraphs)


def outcome(problem: Problem, result: Result) -> Iterator[str]:
    m, n = problem.shape
    kind = f"{'LP' if problem._is_linear else 'QP'}{' to maximize' if problem.maximize else ''}"
    yield f"Problem     {kind}, {counted(n, 'variable')}, {counted(m, 'row')}"
    yield f"Status      {result.status}{remark(result)}"
    if result.status not in WITHOUT_OPTIMUM:
        yield f"Objective   {result.objective + 0.0:.12g}{'' if result.success else ' at the last point'}"
        if result.status is not Status.OPTIMAL and isfinite(result.bound):
            yield f"Bound       {result.bound + 0.0:.12g}, which no feasible point can beat"
        yield "Residuals   primal {:.1e}, dual {:.1e}, gap {:.1e}".format(*result.residuals)
    if result.infeasibilities:
        yield f"Violated    {counted(result.infeasibilities, 'constraint')}, by {result.infeasibility_sum:.6g} in all"
    yield f"Method      {result.method}, {counted(result.iterations, 'iteration')}, {result.time:.3g} s"


def remark(result: Result) -> str:
    if result.status is Status.LOCAL_OPTIMUM:
        return " (the problem is not convex, and may have a better one)"
    return " (the solution is not unique)" if result.unique is False else ""


def reasons(explanation: Explanation, was_reduced: bool) -> Iterator[str]:
    yield str(explanation)
    if max(len(explanation.conflict), len(explanation.runaways)) > MOST_SHOWN:
        yield "--json lists them all."
    if len(explanation.conflict) > 2 and not was_reduced:
        yield "Fewer may suffice: add --irreducible."
    elif explanation.conflict and was_reduced and not explanation.irreducible:
        yield "Fewer may suffice: the reduction could not be finished."


def values(names: Sequence[str], result: Result) -> Iterator[str]:
    if len(names) > MOST_SHOWN:
        yield "For the values of the variables, add --solution FILE or --json."
        return
    width = max(10, *map(len, names))
    for name, value in zip(names, result.x.tolist(), strict=True):
        yield f"{name:{width}}  {value + 0.0:.10g}"


def complain_of(error: Exception) -> None:
    if isinstance(error, OSError) and error.filename:
        complain(f"error: {locate(os.fsdecode(error.filename), 0, error.strerror or '')}")
    else:
        complain(f"error: {error}")


def complain(message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print("qpsolve:", *message.splitlines(), file=sys.stderr)
