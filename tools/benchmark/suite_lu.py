"""sparsela.LU beside SciPy's splu, on optimal bases of linear programs and on generated matrices."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from sparsela import LU
from tools.benchmark.folders import name_of
from tools.benchmark.timing import fastest, summarize

UPDATES = 1000
LARGE = 1000  # rows
ROUNDS = 3


class Case(NamedTuple):
    name: str
    columns: sparse.csc_array  # those of the basis, and others that may enter it
    basis: np.ndarray


class Figures(NamedTuple):
    rows: int
    time_ratio: float
    fill_ratio: float
    speedup: float
    error: float


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark lu", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="of .mps.gz files, which highspy solves for their bases")
    parser.add_argument("--only", metavar="NAME,NAME", help="take just these files")
    options = parser.parse_args(arguments)
    if options.folder:
        paths = sorted(options.folder.glob("*.mps.gz"))
        paths = [path for path in paths if not options.only or name_of(path) in options.only.split(",")]
        if not paths:
            parser.error(f"there is no such .mps.gz file in {options.folder}")
        report("optimal bases", optimal_bases(paths))
    if not options.only:
        report("generated matrices", generated())


def report(title: str, cases: Iterator[Case]) -> None:
    print(f"{title:20}{'rows':>7}{'LU / splu':>11}{'fill':>7}{'update speed-up':>17}{'backward error':>16}")
    rows = []
    for case in cases:
        rows.append(measure(case))
        print("{:20}{:7}{:11.2f}{:7.2f}{:17.1f}{:16.1e}".format(case.name, *rows[-1]), flush=True)
    summarize("time to factorize, LU / splu", (row.time_ratio for row in rows))
    summarize("entries in the factors, LU / splu", (row.fill_ratio for row in rows))
    summarize(
        f"splu and solve / replace_column and solve, from {LARGE:,} rows",
        (row.speedup for row in rows if row.rows >= LARGE),
    )
    print(f"largest backward error after {UPDATES:,} updates: {max((row.error for row in rows), default=0):.1e}\n")


def measure(case: Case) -> Figures:
    """An update's time is the mean over a run, refactorizations included, with each step at its best of the rounds."""
    B = case.columns[:, case.basis]
    steps, final = exchanges(case)
    last = case.columns[:, final]
    b = np.random.default_rng(1).normal(size=B.shape[0])
    times, step_times = np.full(3, np.inf), np.full(len(steps), np.inf)
    for _ in range(ROUNDS):
        lu, clock = LU(B), [perf_counter()]
        for j, column in steps:
            lu.replace_column(j, column)
            x = lu.solve(b)
            clock.append(perf_counter())
        step_times = np.minimum(step_times, np.diff(clock))
        afresh = np.mean([fastest(lambda M=M: splu(M).solve(b), 0.02) for M in (B, last)])
        times = np.minimum(times, [fastest(lambda: LU(B), 0.02), fastest(lambda: splu(B), 0.02), afresh])
    error = max(backward_error(last, x, b), backward_error(last.T, lu.solve(b, transpose=True), b))
    ours, theirs = LU(B), splu(B)
    fill = (ours.L.nnz + ours.U.nnz) / (theirs.L.nnz + theirs.U.nnz)
    return Figures(B.shape[0], times[0] / times[1], fill, times[2] / step_times.mean(), error)


def exchanges(case: Case) -> tuple[list[tuple[int, sparse.csc_array]], np.ndarray]:
    """Random columns enter, each at a random one of its larger pivots. Returns these steps and the last basis."""
    rng, basis = np.random.default_rng(0), case.basis.copy()
    lu, steps = LU(case.columns[:, basis]), []
    candidates = np.setdiff1d(np.flatnonzero(np.diff(case.columns.indptr)), basis)
    for k in rng.integers(len(candidates), size=UPDATES):
        column = case.columns[:, [candidates[k]]]
        pivots = abs(lu.solve(column).ravel())
        j = int(rng.choice(np.flatnonzero(pivots >= 0.1 * pivots.max())))
        lu.replace_column(j, column)
        basis[j], candidates[k] = candidates[k], basis[j]
        steps.append((j, column))
    return steps, basis


def backward_error(A: sparse.sparray, x: np.ndarray, b: np.ndarray) -> float:
    return abs(A @ x - b).max() / (abs(A).sum(axis=1).max() * abs(x).max() + abs(b).max())


def with_slacks(A: sparse.sparray) -> sparse.csc_array:
    A = sparse.hstack([A, -sparse.eye_array(A.shape[0])], format="csc")
    return sparse.csc_array((A.data, A.indices.astype(np.int32), A.indptr.astype(np.int32)), shape=A.shape)


def optimal_bases(paths: list[Path]) -> Iterator[Case]:
    import highspy

    for path in paths:
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(path))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            print(f"{name_of(path):20}has no optimal basis")
            continue
        lp, basis = highs.getLp(), highs.getBasis()
        entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
        is_basic = [status == highspy.HighsBasisStatus.kBasic for status in (*basis.col_status, *basis.row_status)]
        A = sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_))
        yield Case(name_of(path), with_slacks(A), np.flatnonzero(is_basic))


def generated() -> Iterator[Case]:
    """Diagonally dominant, so nonsingular. A grid is far from a simplex basis: it has no singletons, and much fill."""
    rng = np.random.default_rng(0)
    for m in 1000, 10_000:
        for name, entries, reach in ("scattered", 2, m), ("banded", 4, 20):
            columns = np.arange(m).repeat(entries)
            rows = (columns + rng.integers(1, reach, columns.size)) % m
            values = rng.uniform(-1, 1, columns.size) * (rng.random(m) < 0.6).repeat(entries)
            A = sparse.csc_array((values, (rows, columns)), shape=(m, m)) + entries * sparse.eye_array(m)
            yield Case(f"{name} {m}", with_slacks(A), np.arange(m))
    for side in 32, 70:
        line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
        yield Case(f"grid {side}x{side}", with_slacks(sparse.kronsum(line, line)), np.arange(side**2))
