"""Changes to a dense QR factorization, as a ratio to SciPy's qr_insert, qr_delete and qr_update.

Both sides hold the same kind of factorization and make the same run of changes at the same random places. SciPy skips
its checks, overwrites what it can, and is taken at its best over the memory orders of Q and R. Our checks stay on.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import product
from time import perf_counter

import numpy as np
from scipy import linalg

import sparsela
from tools.benchmark.timing import summarize

RUN = 8  # changes in a row, which takes in the work that the factor defers
KINDS = {"square": (1, "full"), "economic": (3, "economic"), "full": (1.5, "full")}  # rows per column, and the mode

SCIPY = {
    "insert_row": lambda Q, R, k, a: linalg.qr_insert(Q, R, a, k, "row", overwrite_qru=True, check_finite=False),
    "delete_row": lambda Q, R, k: linalg.qr_delete(Q, R, k, 1, "row", overwrite_qr=True, check_finite=False),
    "insert_column": lambda Q, R, k, a: linalg.qr_insert(Q, R, a, k, "col", overwrite_qru=True, check_finite=False),
    "delete_column": lambda Q, R, k: linalg.qr_delete(Q, R, k, 1, "col", overwrite_qr=True, check_finite=False),
    "update": lambda Q, R, u, v: linalg.qr_update(Q, R, u, v, overwrite_qruv=True, check_finite=False),
}


def arguments_of_run(change: str, m: int, n: int) -> list[tuple]:
    """Fresh arrays, since SciPy may overwrite them, but the same numbers every time."""
    rng = np.random.default_rng(0)
    draw = {
        "insert_row": lambda: (int(rng.integers(m)), rng.standard_normal(n)),
        "delete_row": lambda: (int(rng.integers(m - RUN)),),
        "insert_column": lambda: (int(rng.integers(n)), rng.standard_normal(m)),
        "delete_column": lambda: (int(rng.integers(n - RUN)),),
        "update": lambda: (rng.standard_normal(m), rng.standard_normal(n)),
    }[change]
    return [draw() for _ in range(RUN)]


def time_ours(change: str, factor: sparsela.QR) -> tuple[float, Callable[[], np.ndarray]]:
    """The seconds of a run, and a way to the matrix that it leads to."""
    qr, run = factor.copy(), arguments_of_run(change, *factor.shape)
    method, started = getattr(qr, change), perf_counter()
    for arguments in run:
        method(*arguments)
    return perf_counter() - started, lambda: qr.Q @ qr.R


def time_scipy(change: str, Q: np.ndarray, R: np.ndarray, orders: tuple) -> tuple[float, Callable[[], np.ndarray]]:
    Q, R, run = Q.copy(orders[0]), R.copy(orders[1]), arguments_of_run(change, len(Q), R.shape[1])
    function, started = SCIPY[change], perf_counter()
    for arguments in run:
        Q, R = function(Q, R, *arguments)
    return perf_counter() - started, lambda: Q @ R


def compare(change: str, factor: sparsela.QR, budget: float) -> tuple[float, float]:
    """The best seconds for one change, ours and SciPy's, from runs that take turns."""
    ours = partial(time_ours, change, factor)
    candidates = [partial(time_scipy, change, factor.Q, factor.R, orders) for orders in product("FC", repeat=2)]
    np.testing.assert_allclose(ours()[1](), candidates[0]()[1](), atol=1e-9)
    best, deadline = defaultdict(lambda: np.inf), perf_counter() + budget
    while not best or perf_counter() < deadline:
        for timed in [ours, *candidates]:
            best[timed] = min(best[timed], timed()[0])
        peer = min(best[timed] for timed in candidates)
        candidates = [timed for timed in candidates if best[timed] < 3 * peer]
    return best[ours] / RUN, peer / RUN


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark qr", description=__doc__)
    parser.add_argument("--columns", type=int, nargs="+", default=[50, 100, 200, 500, 1000])
    parser.add_argument("--kinds", choices=KINDS, nargs="+", default=list(KINDS))
    parser.add_argument("--changes", choices=SCIPY, nargs="+", default=list(SCIPY))
    parser.add_argument("--budget", type=float, default=1.0, help="seconds for each line")
    options = parser.parse_args(arguments)

    ratios = defaultdict(list)
    print(f"{'kind':9}{'shape':>12}  {'change':14}{'ours, us':>10}{'SciPy, us':>11}{'ratio':>7}")
    for kind, n in product(options.kinds, options.columns):
        m, mode = int(KINDS[kind][0] * n), KINDS[kind][1]
        factor = sparsela.QR(np.random.default_rng(n).standard_normal((m, n)), mode=mode)
        for change in options.changes:
            ours, peer = compare(change, factor, options.budget)
            ratios[change].append(ours / peer)
            print(f"{kind:9}{f'{m} x {n}':>12}  {change:14}{ours * 1e6:10.1f}{peer * 1e6:11.1f}{ours / peer:7.2f}")
    for change, values in ratios.items():
        summarize(change, values)
    summarize("all changes", (ratio for values in ratios.values() for ratio in values))
