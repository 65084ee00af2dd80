"""Iterations and factorizations on generated problems, beside those in counts.txt. Unlike times, they are not noisy."""

import argparse
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import numpy as np

from qpsolve import Problem, Solver
from sparsela.hints import Array
from tools import tuma
from tools.benchmark import families
from tools.benchmark.suite_nonconvex import indefinite_problem
from tools.papers import concave, idnani, kostina, oh
from tools.papers.tables import counted

TABLE = Path(__file__).with_name("counts.txt")
HEADING = """\
# Iterations/factorizations of each method, without presolve. The last two columns have the iterations of a Solver's
# re-solves after changes of the cost and of the bounds. `python -m tools.benchmark counts --write` makes this file.
"""
ANY_CURVATURE = "auto", "primal", "truncated-newton"
CONVEX_ONLY = "interior", "dual", "primal-dual", "projection", "kkt", "adaptive"
RESOLVES = "new-cost", "new-bounds"
COLUMNS = *ANY_CURVATURE, *CONVEX_ONLY, "concave", *RESOLVES
STEPS, CHANGE = 8, 0.2  # of the re-solves

# Another processor or BLAS rounds otherwise, and may take another path. So a count may move by this factor and then
# by SLACK more, in either direction, and the total of a column by the second factor.
MARGIN, TOTAL_MARGIN, SLACK = 2, 1.15, 5

Counts = dict[str, tuple[int, ...]]  # by problem, for one column


@cache
def problems() -> dict[str, tuple[Problem, tuple[str, ...]]]:
    """Each with the columns that take it."""

    def both(family: Callable[..., Problem], *sizes: tuple[int, ...]) -> dict[str, Problem]:
        return {f"{family.__name__}-{k}": family(np.random.default_rng(k), *size) for k, size in enumerate(sizes, 1)}

    linear = both(families.transport, (12, 18), (20, 15)) | both(families.degenerate, (60, 150), (100, 200))
    quadratic = {
        **both(families.control, (20, 6, 3), (40, 4, 2)),
        **both(families.portfolio, (200, 10), (400, 5)),
        **both(families.lasso, (40, 80), (80, 60)),
        **both(families.membrane, (12,), (18,)),
        **both(families.dense, (40,), (80,)),
        "nearly-linear-1": families.degenerate(np.random.default_rng(1), 60, 150, curved=15),
        "nearly-linear-2": families.degenerate(np.random.default_rng(2), 80, 160, curved=80),
        "idnani-1": idnani.generate(1, idnani.Kind(50, 150, 17, False), run=2)[0],
        "idnani-2": idnani.generate(2, idnani.Kind(50, 150, 45, True), run=2)[0],
        "oh-1": oh.generate(1, 30, 120),
        "oh-2": oh.generate(2, 60, 120),
        "kostina-1": kostina.generate(1, 50, 50, 20, 20).problem,
        "kostina-2": kostina.generate(2, 80, 40, 10, 50).problem,
        "tuma-1": tuma.control_problem(180, shifted=False),
        "tuma-2": tuma.control_problem(240, shifted=False),
    }
    indefinite = {name: indefinite_problem(name, 200, 50) for name in ("banded", "scattered", "scattered-mild")}
    concaves = {f"concave-{k}": concave.generate(k, 20 * k, 60 * k) for k in (1, 2, 3)}
    groups = (
        (linear, COLUMNS),
        (quadratic, (*ANY_CURVATURE, *CONVEX_ONLY, *RESOLVES)),
        (indefinite, (*ANY_CURVATURE, *RESOLVES)),
        (concaves, (*ANY_CURVATURE, "concave")),
    )
    return {name: (problem, columns) for group, columns in groups for name, problem in group.items()}


def measure(column: str) -> Counts:
    count = resolves if column in RESOLVES else cold_solve
    return {name: count(problem, column) for name, (problem, columns) in problems().items() if column in columns}


def cold_solve(problem: Problem, method: str) -> tuple[int, int]:
    result, work = counted(problem, method=method)
    return result.iterations, sum(count for what, count in work.items() if what.endswith("factorizations"))


def resolves(problem: Problem, column: str) -> tuple[int]:
    solver, rng, iterations = Solver(problem), np.random.default_rng(0), 0
    solver.solve()
    for _ in range(STEPS):
        solver.update(**(new_cost if column == "new-cost" else new_bounds)(problem, rng))
        result = solver.solve()
        if not result.success:
            raise RuntimeError(f"a re-solve of {problem} ended with the status {result.status}")
        iterations += result.iterations
    return (iterations,)


def new_cost(problem: Problem, rng: np.random.Generator) -> dict[str, Array]:
    return {"c": problem.c + CHANGE * (abs(problem.c).mean() or 1) * rng.random(len(problem.c))}


def new_bounds(problem: Problem, rng: np.random.Generator) -> dict[str, Array]:
    """Inequalities are eased from the first problem's, so that every problem is feasible."""
    bounds = {}
    for prefix in "", "row_":
        lower, upper = getattr(problem, f"{prefix}lower"), getattr(problem, f"{prefix}upper")
        below, above = CHANGE * rng.random((2, len(lower))) * (lower < upper)
        bounds |= {f"{prefix}lower": lower - below, f"{prefix}upper": upper + above}
    return bounds


def departures(measured: Counts, recorded: Counts) -> Iterator[str]:
    """The counts of a column that have risen past their margin, or have fallen so far that the table is stale."""
    if measured.keys() != recorded.keys():
        yield f"the table lacks or has too many of {sorted(measured.keys() ^ recorded.keys())}"
        return
    rows = [(name, measured[name], recorded[name], MARGIN) for name in measured]
    rows.append(("the total", totals(measured), totals(recorded), TOTAL_MARGIN))
    for name, now, before, margin in rows:
        for what, new, old in zip(("iterations", "factorizations"), now, before, strict=False):
            if max(new, old) > margin * min(new, old) + SLACK:
                yield f"{name}: {what} {'rose' if new > old else 'fell'} from {old} to {new}"


def totals(counts: Counts) -> tuple[int, ...]:
    return tuple(map(sum, zip(*counts.values(), strict=True)))


def text_of(table: dict[str, Counts]) -> str:
    def line(name: str, cells: list[str]) -> str:
        padded = (cell.rjust(max(len(column), 8)) for column, cell in zip(table, cells, strict=True))
        return " ".join([name.ljust(16), *padded]) + "\n"

    rows = {name: ["/".join(map(str, counts.get(name, "-"))) for counts in table.values()] for name in problems()}
    return HEADING + line("problem", list(table)) + "".join(line(name, cells) for name, cells in rows.items())


def recorded() -> dict[str, Counts]:
    (_, *columns), *rows = (line.split() for line in TABLE.read_text().splitlines() if not line.startswith("#"))
    return {
        column: {row[0]: tuple(map(int, row[k].split("/"))) for row in rows if row[k] != "-"}
        for k, column in enumerate(columns, 1)
    }


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark counts", description=__doc__)
    parser.add_argument("--write", action="store_true", help="make the present counts the table")
    options = parser.parse_args(arguments)

    table, before = {column: measure(column) for column in COLUMNS}, recorded()
    print(text_of(table))
    for column, counts in table.items():
        for departure in departures(counts, before.get(column, {})):
            print(f"{column}, {departure}")
    if options.write:
        TABLE.write_text(text_of(table))
