"""How much faster `solve_many` is on several threads than on one."""

import argparse
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

import numpy as np

from qpsolve import Problem, solve_many
from tools.benchmark.families import control, dense, portfolio, transport
from tools.benchmark.timing import summarize

ROUNDS = 7
FAMILIES: list[Callable[[np.random.Generator], Problem]] = [control, portfolio, transport, dense]


def seconds(make: Callable[[np.random.Generator], Problem], count: int, threads: int) -> float:
    """On new problems, since a Problem remembers whether it is convex."""
    problems = [make(np.random.default_rng(seed)) for seed in range(count)]
    with ThreadPoolExecutor(threads) as executor:
        started = perf_counter()
        results = solve_many(problems, executor)
        elapsed = perf_counter() - started
    if failures := [result for result in results if not getattr(result, "success", False)]:
        raise SystemExit(f"{make.__name__}: {failures[0]!r}")
    return elapsed


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark many", description=__doc__)
    parser.add_argument("--threads", type=int, default=2, help="to compare with one (default: 2)")
    parser.add_argument("--count", type=int, default=60, help="problems of each family (default: 60)")
    options = parser.parse_args(arguments)

    print(f"{'family':12}{'1 thread ms':>13}{f'{options.threads} threads ms':>15}{'speed-up':>10}")
    speedups = []
    for make in FAMILIES:
        rounds = [[seconds(make, options.count, threads) for threads in (1, options.threads)] for _ in range(ROUNDS)]
        one, several = 1e3 * np.min(rounds, axis=0) / options.count
        speedups.append(one / several)
        print(f"{make.__name__:12}{one:13.2f}{several:15.2f}{speedups[-1]:10.2f}", flush=True)
    summarize(f"1 thread / {options.threads} threads", speedups)
