"""The time of a re-solve after a small change of the cost, as a ratio to a cold solve's; and memory over many."""

import argparse
import mmap
from math import isclose
from pathlib import Path
from time import perf_counter

import numpy as np
import scipy.sparse as sp

import qpsolve
from tools.benchmark.folders import load, problem_files
from tools.benchmark.timing import fastest, summarize

FEWEST_VARIABLES, MOST_VARIABLES = 1000, 30_000
REPEATS = 3


def resolve_ratio(name: str, problem: qpsolve.Problem, change: float) -> float | None:
    """Each entry of c moves by up to that share. The re-solve that is timed, with its update, is a solver's first."""
    c = problem.c * (1 + change * np.random.default_rng(0).uniform(-1, 1, len(problem.c)))
    warm, deadline = float("inf"), perf_counter() + 2
    for _ in range(REPEATS):
        solver = qpsolve.Solver(problem)
        solver.solve()
        started = perf_counter()
        solver.update(c=c)
        result = solver.solve()
        warm = min(warm, perf_counter() - started)
        if perf_counter() > deadline:
            break
    results, changed = [], solver.problem
    cold = fastest(lambda: results.append(qpsolve.solve(changed)))
    agree = result.success and isclose(result.objective, results[-1].objective, rel_tol=1e-7, abs_tol=1e-7)
    remark = "" if agree else f"  {result!r} against {results[-1]!r}"
    print(
        f"{name:20}{1e3 * cold:10.2f}{1e3 * warm:10.3f}{warm / cold:8.3f}{result.iterations:7} {result.method}{remark}"
    )
    return warm / cold if agree else None


def compare_times(files: dict[str, Path], change: float) -> None:
    print(f"{'file':20}{'cold ms':>10}{'again ms':>10}{'ratio':>8}{'steps':>7}")
    ratios = []
    for name, path in files.items():
        problem = load(path)
        if FEWEST_VARIABLES <= problem.shape[1] <= MOST_VARIABLES and problem.c.any():  # a zero c would not change
            ratios.append(resolve_ratio(name, problem, change))
    print(f"Of {len(ratios)} re-solves, {len(ratios) - ratios.count(None)} agree with the cold solve")
    summarize("re-solve / cold solve", filter(None, ratios))


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6


def watch_memory(count: int) -> None:
    """One problem for each engine. Cost and bounds drift at random, so that the working set keeps changing."""
    rng = np.random.default_rng(0)
    chain = sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
    for name, H, n in (("sparse QP", chain, 100), ("dense QP", np.eye(20) + 0.1, 20), ("LP", None, 20)):
        A, c, sizes = sp.random_array((8, n), density=5 / n, rng=rng), rng.normal(size=n), []
        solver = qpsolve.Solver(qpsolve.Problem(H, c, A=A, row_upper=0.5, lower=-1, upper=1))
        for step in range(count):
            c = 0.99 * c + 0.14 * rng.normal(size=n)
            solver.update(c=c, upper=1 + 0.1 * np.sin(step // 2))
            if not solver.solve().success:
                raise SystemExit(f"{name}: re-solve {step} has failed")
            if step in (count // 100, count - 1):
                sizes.append(resident_megabytes())
        print(f"{name}: {sizes[0]:.1f} MB after {count // 100 + 1:,} re-solves, and {sizes[-1]:.1f} MB after {count:,}")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark resolve", description=__doc__)
    parser.add_argument("folder", type=problem_files, nargs="?", help="its problems of 1,000 to 30,000 variables count")
    parser.add_argument("--change", type=float, default=1e-3, help="relative, of each cost (default: 0.001)")
    parser.add_argument("--resolves", type=int, default=100_000, help="for memory, on Linux; 0 skips (default: 100000)")
    options = parser.parse_args(arguments)

    if options.folder is not None:
        compare_times(options.folder, options.change)
    if options.resolves > 0:
        watch_memory(options.resolves)
