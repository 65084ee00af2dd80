"""The time of a cold solve of Idnani's dense problems, as a ratio to DAQP's. Both start from arrays."""

import argparse

import daqp
import numpy as np

import qpsolve
from tools.benchmark.timing import fastest, summarize
from tools.papers.idnani import Kind, generate

SIZES = (9, 27, 81, 243, 500)


def compare(kind: Kind, method: str) -> tuple[float, float]:
    problem, solution = generate(0, kind)
    H, A, c, row_lower = problem.H.toarray(), problem.A.toarray(), np.array(problem.c), np.array(problem.row_lower)
    none = np.full(kind.m, 1e30)

    def ours() -> np.ndarray:
        return qpsolve.solve(qpsolve.Problem(H, c, A=A, row_lower=row_lower), method=method).x

    def theirs() -> np.ndarray:
        return daqp.solve(H, c, A, none, row_lower, primal_tol=1e-9)[0]

    assert np.allclose(ours(), solution) and np.allclose(theirs(), solution)
    return fastest(ours), fastest(theirs)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark dense", description=__doc__)
    parser.add_argument("--method", default="auto")
    method = parser.parse_args(arguments).method

    print(f"{'variables':>9}{'rows':>7}{'active':>7}{'qpsolve ms':>12}{'DAQP ms':>12}")
    ratios = []
    for kind in (Kind(n, 3 * n, active, False) for n in SIZES for active in (n // 9, 2 * n // 3)):
        ours, theirs = compare(kind, method)
        ratios.append(ours / theirs)
        print(f"{kind.n:9}{kind.m:7}{kind.active:7}{1e3 * ours:12.3f}{1e3 * theirs:12.3f}", flush=True)
    summarize("qpsolve / DAQP", ratios)
