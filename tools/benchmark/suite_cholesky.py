"""Cholesky against CHOLMOD: the time of analysis with factorization, the fill, a rank-one update and a solve.

Both sides are called from Python and order by their own AMD. The matrices are grids, and the KKT patterns of the
problems in a folder with values that make them positive definite.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsela import Cholesky
from sparsela.ldl.cholmod import library
from tools.benchmark.folders import FORMATS, load, problem_files
from tools.benchmark.timing import fastest, summarize

GRIDS = [(32, 32), (100, 100), (250, 250), (500, 500), (10, 10, 10), (20, 20, 20), (32, 32, 32)]
ROWS = range(1_000, 250_001)
UPDATES = 30
MEASURES = ("analysis and factorization", "fill", "rank-one update", "solve")


def grid(sides: tuple[int, ...]) -> sp.csc_matrix:
    A = sp.identity(1) * 0.01
    for side in sides:
        A = sp.kronsum(A, sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side)))
    return sp.csc_matrix(A)


def kkt_pattern(path: Path) -> sp.csc_matrix:
    problem = load(path)
    H, A = problem.H, problem.A
    pattern = (sp.bmat([[H, A.T], [A, None]], format="csc") != 0).astype(float)
    return sp.csc_matrix(sp.diags(np.diff(pattern.indptr) + 2.0) - pattern)


def matrices(files: dict[str, Path]) -> Iterator[tuple[str, sp.csc_matrix]]:
    for sides in GRIDS:
        yield "x".join(map(str, sides)), grid(sides)
    for name, path in files.items():
        K = kkt_pattern(path)
        if K.shape[0] in ROWS:
            yield name, K


def edges(A: sp.csc_matrix) -> list[sp.csc_matrix]:
    """Vectors on the two ends of entries of A."""
    upper, rng = sp.triu(A, 1, format="coo"), np.random.default_rng(0)
    return [
        sp.csc_matrix(([0.5, -0.5], [upper.row[p], upper.col[p]], [0, 2]), shape=(A.shape[0], 1))
        for p in rng.integers(upper.nnz, size=UPDATES)
    ]


def update_time(update: Callable[[Any], object], vectors: list[sp.csc_matrix]) -> float:
    """The mean of each vector's best time, which leaves out CHOLMOD's conversion of a supernodal factor."""
    best = np.full(len(vectors), np.inf)
    for _ in range(3):
        for k, w in enumerate(vectors):
            started = perf_counter()
            update(w)
            best[k] = min(best[k], perf_counter() - started)
    return float(best.mean())


def measure_ours(A: sp.csc_matrix, b: np.ndarray) -> list[float]:
    seconds, factor = fastest(lambda: Cholesky(A)), Cholesky(A)
    fill, solve = factor.L.nnz, fastest(lambda: factor.solve(b), 0.03)
    return [seconds, fill, update_time(factor.update, edges(A)), solve]


def measure_cholmod(A: sp.csc_matrix, b: np.ndarray) -> list[float]:
    cholmod = library()
    is_new = hasattr(cholmod, "CholeskyFactor")

    def factorize() -> Any:
        return cholmod.cho_factor(A, order="amd") if is_new else cholmod.cholesky(A, ordering_method="amd")

    seconds, factor = fastest(factorize), factorize()
    solve = fastest(lambda: factor.solve(b) if is_new else factor.solve_A(b), 0.03)
    # Counted as ours is, without the zeros that supernodes store.
    fill = Cholesky(A, ordering=factor.perm if is_new else factor.P()).L.nnz
    return [seconds, fill, update_time(factor.update if is_new else factor.update_inplace, edges(A)), solve]


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark cholesky", description=__doc__)
    parser.add_argument("folder", nargs="?", type=problem_files, default={}, help=f"of {FORMATS}")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="the matrices to run")
    options = parser.parse_args(arguments)
    try:
        library()
    except ImportError as error:
        parser.error(str(error))

    print("Each figure is ours, followed by its ratio to CHOLMOD's.")
    print(f"{'matrix':10}{'rows':>8}{'factor ms':>17}{'nonzeros':>17}{'update µs':>17}{'solve µs':>17}")
    ratios = []
    for name, A in matrices(options.folder):
        if options.only and name not in options.only:
            continue
        A.sort_indices()
        b = np.ones(A.shape[0])
        ours = np.array(measure_ours(A, b))
        ratios.append(ours / measure_cholmod(A, b))
        shown = zip(ours * [1e3, 1, 1e6, 1e6], (2, 0, 0, 0), ratios[-1], strict=True)
        print(f"{name:10}{A.shape[0]:8}" + "".join(f"{x:11.{d}f}{ratio:6.2f}" for x, d, ratio in shown), flush=True)
    for k, measure in enumerate(MEASURES):
        summarize(f"{measure}, as a ratio to CHOLMOD", (row[k] for row in ratios))
