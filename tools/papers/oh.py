"""The convex problems of Oh's section 4, and his table 1."""

import numpy as np

from qpsolve import Problem, State
from sparsela.hints import Array
from tools.papers.tables import counted, table

REPLICATES = 10
# By n and m: the least, most and mean iterations, and the least and most active constraints.
PUBLISHED = {
    (20, 80): (21, 57, 31.2, 16, 20),
    (40, 80): (31, 43, 35.7, 27, 36),
    (40, 160): (47, 72, 55.0, 34, 39),
    (80, 160): (65, 82, 72.4, 59, 69),
    (80, 320): (98, 125, 112.3, 71, 78),
    (160, 320): (145, 173, 154.9, 125, 140),
    (160, 640): (223, 267, 238.5, 151, 157),
}


def constraints(rng: np.random.Generator, n: int, m: int) -> tuple[Array, Array]:
    """A and b of Ax ≥ b, which the point of ones satisfies. He does not say by how much; here by 1 to 99."""
    A = rng.integers(-99, 100, (m, n)).astype(float)
    return A, A.sum(axis=1) - rng.integers(1, 100, m)


def generate(seed: int, n: int, m: int) -> Problem:
    rng = np.random.default_rng([seed, n, m])
    A, b = constraints(rng, n, m)
    return Problem(np.diag(rng.integers(1, 100, n)), rng.integers(-99, 100, n), A=A, row_lower=b)


def measure(n: int, m: int) -> Array:
    """For each replicate the iterations, active constraints, penalty slacks and safeguards."""
    counts = []
    for seed in range(REPLICATES):
        result, work = counted(generate(seed, n, m), method="kkt")
        active = np.count_nonzero(result.working_set.rows == State.AT_LOWER)
        counts.append((result.iterations, active, work["penalty slacks"], work["safeguards"]))
    return np.array(counts)


def section() -> str:
    rows, ours, safeguards = [], 0.0, 0
    for (n, m), (least, most, mean, fewest_active, most_active) in PUBLISHED.items():
        iterations, active, slacks, guarded = measure(n, m).T
        ours, safeguards = ours + iterations.mean(), safeguards + guarded.sum()
        means = f"{iterations.mean():.1f} / {mean}"
        ranges = f"{iterations.min()}–{iterations.max()} / {least}–{most}"
        actives = f"{active.min()}–{active.max()} / {fewest_active}–{most_active}"
        rows.append((n, m, means, ranges, actives, f"{slacks.mean():.1f}"))
    his = sum(row[2] for row in PUBLISHED.values())
    rows.append(("Total", "", f"{ours:.1f} / {his:.1f}", "", "", ""))
    return f"""\
## Oh, table 1: `kkt`

{REPLICATES} problems a row, each with a diagonal H and m dense rows that the point of ones satisfies. He does not give
the slacks at that point; ours are whole numbers from 1 to 99. Each cell is ours / his.

{table(["n", "m", "Mean iterations", "Range", "Active constraints", "Penalty slacks, ours"], rows)}

Our total is {ours / his:.2f} times his. The safeguard acted on {safeguards} of the problems."""
