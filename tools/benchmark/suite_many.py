"""How much faster `solve_many` is on several threads than on one."""

import argparse
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

import numpy as np
import scipy.sparse as sp

from qpsolve import Problem, solve_many
from tools.benchmark.timing import summarize

ROUNDS = 7


def control(rng: np.random.Generator, steps: int = 100, states: int = 12, inputs: int = 4) -> Problem:
    """Steer a stable linear system to rest with bounded inputs."""
    dynamics = 0.95 * np.linalg.qr(rng.normal(size=(states, states)))[0]
    motion = sp.kron(sp.eye_array(steps, k=-1), dynamics) - sp.eye_array(steps * states)
    A = sp.hstack([motion, sp.kron(sp.eye_array(steps), rng.normal(size=(states, inputs)))])
    push = np.r_[10 * rng.normal(size=states), np.zeros((steps - 1) * states)]
    most = np.r_[np.full(steps * states, np.inf), np.full(steps * inputs, 0.1)]
    return Problem(sp.eye_array(len(most)), A=A, row_lower=push, row_upper=push, lower=-most, upper=most)


def portfolio(rng: np.random.Generator, assets: int = 2000, factors: int = 40) -> Problem:
    """Long only, with a factor model of risk."""
    loadings = rng.normal(size=(factors, assets)) * (rng.random((factors, assets)) < 0.2)
    A = sp.block_array([[sp.csc_array(loadings), -sp.eye_array(factors)], [np.ones((1, assets)), None]])
    H = sp.diags_array(np.r_[10 * rng.random(assets), np.ones(factors)])
    c, sums = np.r_[rng.normal(size=assets), np.zeros(factors)], np.r_[np.zeros(factors), 1]
    return Problem(H, c, A=A, row_lower=sums, row_upper=sums, lower=np.r_[np.zeros(assets), np.full(factors, -np.inf)])


def transport(rng: np.random.Generator, sources: int = 40, sinks: int = 60) -> Problem:
    A = sp.vstack([sp.kron(sp.eye_array(sources), np.ones(sinks)), sp.kron(np.ones(sources), sp.eye_array(sinks))])
    least = np.r_[np.zeros(sources), rng.random(sinks)]
    most = np.r_[1 + rng.random(sources), np.full(sinks, np.inf)]
    return Problem(c=rng.random(sources * sinks), A=A, row_lower=least, row_upper=most, lower=0)


def dense(rng: np.random.Generator, n: int = 200) -> Problem:
    root = rng.normal(size=(n, n))
    return Problem(root @ root.T + np.eye(n), n * rng.normal(size=n), A=rng.normal(size=(n, n)), row_upper=1)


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
