"""Why a problem has no optimum, by name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import Literal, NamedTuple

import numpy as np

from qpsolve.diagnosis.conflict import ROUNDING, Reduction, bounds_of, conflict_of
from qpsolve.diagnosis.near_miss import accepting_tolerance, shortfall_of
from qpsolve.log import name_of
from qpsolve.options import DEFAULTS, Options
from qpsolve.problem import Problem
from qpsolve.result import Result, Status
from sparsela.arguments import as_flag
from sparsela.hints import Array

MOST_SHOWN = 20
NOT_ITS_RESULT = "the result does not belong to this problem"


class Limit(NamedTuple):
    """One bound of a row or a variable. `weight` is its positive factor in the proof."""

    kind: Literal["row", "column"]
    position: int
    name: str
    side: Literal["lower", "upper"]
    value: float
    weight: float


class Runaway(NamedTuple):
    """A variable that moves along the ray. The largest `rate` is 1 or -1."""

    position: int
    name: str
    rate: float


@dataclass(frozen=True, repr=False)
class Explanation:
    """Print it, or see docs/diagnosis.md for its fields."""

    status: Status
    conflict: tuple[Limit, ...] = ()
    irreducible: bool = False
    runaways: tuple[Runaway, ...] = ()
    shortfall: float | None = None
    tolerance: float | None = None

    def __repr__(self) -> str:
        return "\n".join(conflict_lines(self) if self.status is Status.INFEASIBLE else runaway_lines(self.runaways))


def explain(
    problem: Problem,
    result: Result,
    irreducible: bool = False,
    *,
    tolerance: float = DEFAULTS.tolerance,
    time_limit: float | None = None,
) -> Explanation:
    """Name the rows and bounds that make `problem` infeasible, or the variables that run away if it is unbounded.

    With `irreducible`, the conflict is reduced until the rest can be met without any one of its members. That takes
    a solve for each member, at `tolerance`. After `time_limit` seconds in all, the conflict so far is returned.

    If the problem misses by little, a few more solves find a tolerance that accepts it.
    """
    if not isinstance(problem, Problem) or not isinstance(result, Result):
        given = f"{type(problem).__name__} and {type(result).__name__}"
        raise TypeError(f"explain(problem, result) takes a Problem and a Result, not {given}")
    Options(tolerance=tolerance, time_limit=time_limit)
    irreducible = as_flag(irreducible, "irreducible")
    if (len(result.y), len(result.x)) != problem.shape:
        raise ValueError(f"{NOT_ITS_RESULT}: its shape is {len(result.y), len(result.x)}, not {problem.shape}")
    if result.certificate is None:
        raise ValueError(f"only an infeasible or unbounded result can be explained, and this is {result.status}")
    if result.status is Status.UNBOUNDED:
        return Explanation(result.status, runaways=runaways_of(problem, result.certificate))

    weights = conflict_of(problem, result.certificate)
    if not weights.any():
        raise ValueError(f"{NOT_ITS_RESULT}: its certificate shows no conflict")
    deadline = monotonic() + (inf if time_limit is None else time_limit)
    accepting = accepting_tolerance(problem, result.certificate, deadline)
    if irreducible:
        reduction = Reduction(problem, weights, tolerance, deadline)
        irreducible, weights = reduction.run(), reduction.weights
    limits, shortfall = limits_of(problem, weights), shortfall_of(problem, weights)
    return Explanation(result.status, limits, irreducible, shortfall=shortfall, tolerance=accepting)


def limits_of(problem: Problem, weights: Array) -> tuple[Limit, ...]:
    """The rows and then the variables, in the problem's order."""
    n, bounds, factors = problem.shape[1], bounds_of(problem, weights), abs(weights) / abs(weights).max()

    def limit(k: int) -> Limit:
        kind: Literal["row", "column"] = "column" if k < n else "row"
        side: Literal["lower", "upper"] = "upper" if weights[k] > 0 else "lower"
        return Limit(kind, k if k < n else k - n, name_of(problem, k), side, float(bounds[k]), float(factors[k]))

    return tuple(map(limit, sorted(np.flatnonzero(weights).tolist(), key=lambda k: k < n)))


def runaways_of(problem: Problem, ray: Array) -> tuple[Runaway, ...]:
    """The fastest first."""
    rates = ray / abs(ray).max()
    moving = np.argsort(-abs(rates), kind="stable")[: np.count_nonzero(abs(rates) > ROUNDING)]
    return tuple(Runaway(j, name_of(problem, j), float(rates[j])) for j in moving.tolist())


def conflict_lines(explanation: Explanation) -> Iterator[str]:
    conflict = explanation.conflict
    rows = sum(limit.kind == "row" for limit in conflict)
    if len(conflict) == 1:
        yield "This row cannot be met:"
    else:
        members = counted(rows, "row") + (f" and {counted(len(conflict) - rows, 'bound')}" * (rows < len(conflict)))
        yield f"{members} conflict{', and without any one the rest can be met' * explanation.irreducible}:"
    heaviest = set(sorted(conflict, key=lambda limit: -limit.weight)[:MOST_SHOWN])
    shown = [limit for limit in conflict if limit in heaviest]
    width = max(len(limit.name) for limit in shown)
    for kind, _, name, side, value, _ in shown:
        relation = ">=" if side == "lower" else "<="
        yield f"  {'row' if kind == 'row' else 'variable':8}  {name:{width}}  {relation} {value + 0.0:.12g}"
    if len(conflict) > MOST_SHOWN:
        yield f"  and {len(conflict) - MOST_SHOWN:,} more, of no greater weight in the proof"
    if explanation.tolerance is not None:
        miss, tolerance = explanation.shortfall, explanation.tolerance
        yield f"The miss is only {miss:.2g}, and tolerance={tolerance:g} accepts the problem."


def runaway_lines(runaways: Sequence[Runaway]) -> Iterator[str]:
    subject = "this variable runs" if len(runaways) == 1 else f"these {len(runaways):,} variables run"
    yield f"The objective improves without end as {subject} away:"
    width = max(len(runaway.name) for runaway in runaways[:MOST_SHOWN])
    for _, name, rate in runaways[:MOST_SHOWN]:
        pace = f", at the rate {abs(rate):.6g}" if len(runaways) > 1 else ""
        yield f"  {name:{width}}  to {'+' if rate > 0 else '-'}inf{pace}"
    if len(runaways) > MOST_SHOWN:
        yield f"  and {len(runaways) - MOST_SHOWN:,} more, at no greater rate"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
