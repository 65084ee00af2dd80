"""qpsolve beside its peers on a set of cases: each in a process of its own, under a time limit, and judged alike."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from fnmatch import fnmatch
from importlib.util import find_spec
from math import inf
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any, NamedTuple

from qpsolve.methods.registry import METHODS
from tools.benchmark.cases import TOLERANCE, Case, residual
from tools.benchmark.profiles import draw
from tools.benchmark.solvers import ENTRANTS, Entrant
from tools.benchmark.standings import Outcome, Standings, table
from tools.benchmark.timing import BUDGET, least
from tools.differential.sandbox import LostError, Sandbox


class Contest(NamedTuple):
    title: str
    cases: Mapping[str, Callable[[], Case]]  # made one at a time, since some are large
    peers: Sequence[str]


def parser_for(suite: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m tools.benchmark {suite}", description=description)
    add = parser.add_argument
    add("--only", default="*", metavar="PATTERNS", help="the cases to run, such as 'AUG*,HS21'")
    add("--method", default="auto", choices=METHODS, metavar="M", help="qpsolve's (default: auto)")
    add("--limit", type=float, default=30, metavar="S", help="for one solver on one case (default: 30)")
    add("--budget", type=float, default=BUDGET, metavar="S", help=f"for repeating a quick case (default: {BUDGET})")
    add("--plot", type=Path, metavar="FILE", help="draw the performance profiles, as SVG")
    return parser


def hold(contests: Sequence[Contest], options: argparse.Namespace) -> None:
    """Print a line for each case, and a table of the contests."""
    for contest in contests:
        if not chosen(contest, options.only):
            raise SystemExit(f"{contest.title}: no case matches {options.only}")
        for package in (ENTRANTS[peer].package for peer in contest.peers):
            if find_spec(package) is None:
                raise SystemExit(f"{contest.title}: a peer is missing; pip install {package}")
    if options.plot is not None and not options.plot.parent.is_dir():
        raise SystemExit(f"there is no folder {options.plot.parent} for the plot")
    standings = [run(contest, options) for contest in contests]
    print(table(standings))
    if options.plot is not None:
        options.plot.write_text(draw(standings), "utf-8")


def chosen(contest: Contest, patterns: str) -> list[str]:
    return [name for name in contest.cases if any(fnmatch(name, pattern) for pattern in patterns.split(","))]


def run(contest: Contest, options: argparse.Namespace) -> Standings:
    solvers = "qpsolve", *contest.peers
    standings = Standings(contest.title, {solver: {} for solver in solvers})
    print(f"{contest.title + ', ms':28}" + "".join(f"{solver:>24}" for solver in solvers))
    with ExitStack() as stack:
        sandboxes = {solver: stack.enter_context(Sandbox(options.limit)) for solver in solvers}
        for name in chosen(contest, options.only):
            case = contest.cases[name]()
            for solver, sandbox in sandboxes.items():
                try:
                    outcome = sandbox.call(measure, solver, case, options.method, options.budget)
                except LostError as error:
                    outcome = Outcome(inf, "crash" if error.args[0] == "crash" else "too slow")
                except (ValueError, MemoryError) as error:
                    print(f"{solver}: {error}", file=sys.stderr)
                    outcome = Outcome(inf, "refused")
                standings.outcomes[solver][name] = outcome
            print(f"{name:28}" + "".join(f"{standings.outcomes[solver][name]!s:>24}" for solver in solvers), flush=True)
    print(*standings.failures(), "", sep="\n")
    return standings


def measure(_step: object, solver: str, case: Case, method: str, budget: float) -> Outcome:
    """The time of a cold solve, or the mean time of a re-solve. Every answer of the first run is judged."""
    warnings.simplefilter("ignore")
    entrant, times = ENTRANTS[solver](case, method), []
    for data, (seconds, state) in zip(case, solves(entrant), strict=True):
        answer = entrant.answer(*state)
        if isinstance(answer, str):
            return Outcome(inf, answer)
        if not (error := residual(data, *answer)) <= TOLERANCE:
            return Outcome(inf, f"residual {error:.0e}")
        times.append(seconds)
    if sum(times) >= budget:
        return Outcome(counted(times))
    return Outcome(min(counted(times), least(lambda: counted([seconds for seconds, _ in solves(entrant)]), budget)))


def solves(entrant: Entrant) -> Iterator[tuple[float, tuple[Any, Any]]]:
    started = perf_counter()
    state = entrant.solve()
    yield perf_counter() - started, state
    for change in entrant.changes:
        started = perf_counter()
        state = entrant.resolve(state[0], change)
        yield perf_counter() - started, state


def counted(times: list[float]) -> float:
    return fmean(times[1:] or times)
