"""The problems of Kostina and Kostyukova's section 4, and their tables 1 and 2."""

from typing import NamedTuple

import numpy as np

from qpsolve import Problem
from sparsela.hints import Array
from tools.papers.tables import counted, table

REPLICATES = 3
# By n, m, active rows and active bounds: the iterations from a feasible point and from the box's centre.
TABLE_1 = {
    (50, m, rows, bounds): counts
    for (rows, bounds), by_m in {
        (5, 45): ((138, 179), (179, 170), (105, 129)),
        (10, 40): ((163, 180), (136, 130), (113, 125)),
        (20, 30): ((158, 192), (158, 172), (136, 142)),
        (30, 20): ((238, 310), (187, 214), (147, 172)),
        (5, 40): ((146, 212), (161, 175), (133, 123)),
        (10, 35): ((149, 179), (111, 133), (137, 139)),
        (20, 25): ((155, 236), (150, 199), (134, 149)),
        (30, 15): ((217, 313), (194, 189), (136, 163)),
        (5, 50): ((116, 141), (90, 143), (86, 77)),
        (10, 45): ((155, 187), (114, 119), (131, 130)),
        (20, 35): ((167, 194), (171, 185), (152, 142)),
        (30, 25): ((189, 298), (165, 240), (126, 170)),
    }.items()
    for m, counts in zip((150, 100, 50), by_m, strict=True)
}
TABLE_2 = {
    (50, 0, 0, 50): (24, 24),
    (50, 0, 0, 45): (33, 31),
    (50, 0, 0, 40): (32, 34),
    (100, 0, 0, 100): (44, 46),
    (100, 0, 0, 95): (47, 51),
    (100, 0, 0, 90): (60, 62),
    (200, 0, 0, 200): (110, 106),
    (200, 0, 0, 195): (109, 105),
    (200, 0, 0, 190): (112, 114),
}


class Planted(NamedTuple):
    problem: Problem
    solution: Array
    optimum: float
    feasible_point: Array


def generate(seed: int, n: int, m: int, active_rows: int, active_bounds: int) -> Planted:
    """Finite bounds, rows Ax ≤ U and a definite H. At the feasible point the rows have their optimal activities."""
    rng = np.random.default_rng([seed, n, m, active_rows, active_bounds])
    x = np.ones(n)
    z = rng.uniform(-10, 10, n) * (np.arange(n) < active_bounds)
    y = rng.uniform(0, 10, m) * (np.arange(m) < active_rows)
    lower, upper = x - rng.uniform(0, 10, n) * (z >= 0), x + rng.uniform(0, 10, n) * (z <= 0)
    feasible = lower + rng.random() * (upper - lower)
    G, A = rng.uniform(-10, 10, (n, n)), rng.uniform(-10, 10, (m, n))
    A[:, 0] = A[:, 1:] @ (feasible - x)[1:] / (x - feasible)[0]
    row_upper = A @ x + rng.uniform(0, 10, m) * (y == 0)
    H = G.T @ G
    c = -H @ x - A.T @ y - z
    problem = Problem(H, c, A=A, row_upper=row_upper, lower=lower, upper=upper)
    return Planted(problem, x, float(c @ x + x @ H @ x / 2), feasible)


def iterations(planted: Planted) -> tuple[int, int, int]:
    """From the paper's two starts, with its empty working basis; and how many of the second's end infeasible."""
    problem = planted.problem
    starts = planted.feasible_point, (problem.lower + problem.upper) / 2
    first, second = (counted(problem, method="adaptive", start=start, crash=0)[0] for start in starts)
    return first.iterations, second.iterations, int(np.count_nonzero(second.history.infeasibility))


def compared(published: dict[tuple[int, int, int, int], tuple[int, int]]) -> tuple[str, Array]:
    """The table, and our totals over theirs: from each start, and from the second once it is feasible."""
    ours = np.mean([[iterations(generate(seed, *sizes)) for sizes in published] for seed in range(REPLICATES)], axis=0)
    theirs = np.array(list(published.values()))
    ours, theirs = np.vstack([ours, ours.sum(axis=0)]), np.vstack([theirs, theirs.sum(axis=0)])
    lines = zip([*published, ("Total", "", "", "")], ours, theirs, strict=True)
    rows = [(*sizes, f"{our[0]:.0f} / {their[0]}", f"{our[1]:.0f} / {their[1]}") for sizes, our, their in lines]
    headings = ["n", "m", "Active rows", "Active bounds", "Feasible start", "Centre of the box"]
    first, second, infeasible = ours[-1]
    return table(headings, rows), np.array([first, second, second - infeasible]) / theirs[-1, [0, 1, 1]]


def section() -> str:
    (with_rows, first), (without, second) = compared(TABLE_1), compared(TABLE_2)
    return f"""\
## Kostina and Kostyukova, tables 1 and 2: `adaptive`

Each cell is the mean of our iterations on {REPLICATES} problems / theirs on one, in their columns A-0 and A-1. Every
solve begins with an empty working basis (`crash=0`). They give only the interval [−10, 10] for their random numbers;
our distances to inactive bounds are uniform up to 10.

{with_rows}

Our totals are {first[0]:.2f} and {first[1]:.2f} times theirs. The second pays for an early feasible point. They add a
penalty to the objective and solve once, and under a large penalty only the last iterate need be feasible. We become
feasible first, without regard to the objective, so that `suboptimality` and the limits have a point to return. Our
feasible iterations alone are {first[2]:.2f} times their total.

With bounds only:

{without}

Our totals are {second[0]:.2f} and {second[1]:.2f} times theirs."""
