"""The concave problems of Oh's section 4, and his table 3."""

import numpy as np

from qpsolve import Problem
from sparsela.hints import Array
from tools.papers.oh import REPLICATES, constraints
from tools.papers.tables import counted, table

BUDGET = 10  # his η, over n
# By n and m: the least, most and mean iterations, and the mean of MINOS from his table 4.
PUBLISHED = {
    (10, 21): (10, 16, 12.9, 10.3),
    (10, 41): (11, 20, 14.5, 17.9),
    (20, 41): (22, 45, 29.7, 22.2),
    (20, 81): (26, 38, 33.5, 43.3),
    (40, 81): (44, 88, 67.6, 69.8),
    (40, 161): (61, 100, 82.7, 135.3),
    (80, 161): (151, 301, 203.7, 298.0),
    (80, 321): (190, 312, 250.5, 492.8),
    (160, 321): (455, 957, 767.2, 1656.0),
    (160, 641): (634, 950, 780.0, 1771.0),
}


def generate(seed: int, n: int, m: int) -> Problem:
    """His m constraints include x ≥ 0 and Σx ≤ η."""
    rng = np.random.default_rng([seed, n, m])
    A, b = constraints(rng, n, m - n - 1)
    H, c = np.diag(rng.integers(-99, 1, n)), rng.integers(-99, 100, n)
    return Problem(H, c, A=np.vstack([A, -np.ones(n)]), row_lower=np.r_[b, -BUDGET * n], lower=0)


def measure(n: int, m: int, release: str = "most-negative") -> Array:
    """For each replicate the iterations and the factorizations."""
    counts = []
    for seed in range(REPLICATES):
        result, work = counted(generate(seed, n, m), method="concave", start=np.ones(n), release=release, scale=0)
        counts.append((result.iterations, work["factorizations"]))
    return np.array(counts)


def section() -> str:
    rows, totals = [], np.zeros(5)
    for (n, m), (least, most, mean, minos) in PUBLISHED.items():
        iterations, factorizations = measure(n, m).T
        means = iterations.mean(), mean, factorizations.mean(), measure(n, m, "steepest-face")[:, 0].mean(), minos
        totals += means
        rows.append((n, m, *cells(means, f"{iterations.min()}–{iterations.max()} / {least}–{most}")))
    rows.append(("Total", "", *cells(tuple(totals), "")))
    ratio, steepest = totals[[0, 3]] / totals[1]
    headings = ["n", "m", "Mean iterations", "Range", "Factorizations, ours", "By steepest edge, ours", "MINOS, his"]
    return f"""\
## Oh, table 3: `concave`

{REPLICATES} problems a row, with a diagonal H that is negative semidefinite. The m constraints are random rows as for
table 1, x ≥ 0 and Σx ≤ η. He gives neither η nor his start; ours are {BUDGET}n and the point of ones, with `scale=0`.
A cell with two figures is ours / his. His code solved its equations anew at every step.

{table(headings, rows)}

Our total is {ratio:.2f} times his, and {steepest:.2f} times with `release="steepest-face"`."""


def cells(means: tuple[float, ...], ranges: str) -> list[str]:
    ours, his, *others = means
    return [f"{ours:.1f} / {his:.1f}", ranges, *(f"{mean:.1f}" for mean in others)]
