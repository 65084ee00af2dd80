"""The problems of Idnani's appendix B, and his tables 8.3 to 8.6."""

from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np

from qpsolve import Problem
from sparsela.hints import Array
from tools.papers.tables import counted, table


class Kind(NamedTuple):
    n: int
    m: int
    active: int
    is_ill_conditioned: bool


# His table 8.2, by number.
KINDS = dict(
    enumerate(
        (
            Kind(n, rows * n, rows * n // share, ill)
            for n, rows, share, ill in product((9, 27, 81), (1, 3), (9, 3), (False, True))
        ),
        start=1,
    )
)
METHODS = {
    "D": {"method": "dual"},
    "P.1": {"method": "projection", "drops": "one", "release": "most-negative"},
    "P.1.1": {"method": "projection", "drops": "one", "release": "steepest-face"},
    "P.2": {"method": "projection", "drops": "several", "release": "most-negative"},
    "P.2.1": {"method": "projection", "drops": "several", "release": "steepest-face"},
    "D.P.1": {"method": "primal-dual", "drops": "one"},
}
COLUMNS = ["F", *METHODS]


class Run(NamedTuple):
    kinds: range
    replicates: int
    # His tables. Each string is a column, in the order of COLUMNS.
    steps: list[str]
    changes: list[int]  # totals
    drops: list[int]  # the problems on which D dropped 0, 1, 2 and more constraints; then all its drops


RUNS = {
    1: Run(
        range(1, 17),
        5,
        [
            "19 21 24 24 47 44 55 50 73 67 67 74 147 191 172 211",
            "5 5 15 17 15 17 60 54 15 15 45 45 47 47 141 144",
            "37 41 22 33 50 74 44 45 103 95 75 114 186 197 155 140",
            "35 41 22 33 45 79 33 35 101 97 75 106 165 211 108 115",
            "12 15 11 17 22 21 39 46 30 31 30 44 43 50 107 128",
            "11 16 11 17 23 20 37 42 31 34 30 37 43 50 121 109",
            "5 5 15 17 15 17 64 54 15 15 45 45 47 47 141 144",
        ],
        [1498, 689, 1716, 1550, 1506, 1466, 693],
        [62, 12, 5, 1, 25],
    ),
    2: Run(
        range(1, 17),
        5,
        [
            "19 21 24 24 47 44 55 50 73 67 67 74 147 191 172 211",
            "5 5 15 19 17 19 84 69 15 17 45 47 73 73 350 191",
            "37 47 22 37 46 70 44 44 111 103 85 112 205 204 144 134",
            "37 45 22 37 45 64 32 38 111 99 87 110 170 179 118 92",
            "13 19 11 21 22 24 39 43 32 28 41 37 63 50 133 102",
            "13 19 11 21 23 25 38 42 33 26 41 37 55 53 127 104",
            "5 5 15 19 17 19 88 71 15 17 45 47 73 73 380 195",
        ],
        [1498, 1128, 1882, 1628, 1538, 1500, 1168],
        [46, 8, 3, 23, 244],
    ),
    3: Run(
        range(17, 25),
        1,
        [
            "44 38 32 38 105 93 107 118",
            "9 9 29 29 103 35 252 113",
            "72 62 68 72 189 155 135 133",
            "70 60 64 72 161 128 91 90",
            "13 13 40 26 60 31 129 105",
            "13 12 42 33 58 36 119 111",
        ],
        [674, 594, 1284, 1010, 996, 1008],
        [2, 2, 0, 4, 153],
    ),
}


def generate(seed: int, kind: Kind, run: int = 1) -> tuple[Problem, Array]:
    """A problem and its solution. The runs differ only in the size of the multipliers."""
    n, m = kind.n, kind.m
    rng = np.random.default_rng([seed, *kind])
    x = rng.uniform(-5, 5, n)
    G = np.triu(rng.uniform(-1, 1, (n, n)), 1)
    G += G.T
    sums = abs(G).sum(axis=1)
    diagonal = sums + rng.random(n)
    G += np.diag(np.cumsum(diagonal + np.r_[0, sums[:-1]]) if kind.is_ill_conditioned else diagonal + 1)
    A = rng.uniform(-1, 1, (m, n))
    A /= np.linalg.norm(A, axis=1, keepdims=True)
    is_active = rng.permutation(m) < kind.active
    multipliers = rng.random(m) * {1: 30, 2: 30 * m, 3: 81 * m}[run] * is_active
    return Problem(G, A.T @ multipliers - G @ x, A=A, row_lower=A @ x - rng.random(m) * ~is_active), x


class Counts(NamedTuple):
    steps: Counter[str]
    changes: Counter[str]
    drops: list[int]  # of D, by problem


def measure(number: int, run: int) -> Counts:
    """Summed over the replicates. The primal methods all start from one random point."""
    counts, kind = Counts(Counter(), Counter(), []), KINDS[number]
    for seed in range(RUNS[run].replicates):
        problem = generate(seed, kind, run)[0]
        start = np.random.default_rng([seed, number]).uniform(-5, 5, kind.n)
        for name, options in METHODS.items():
            is_primal = options["method"] == "projection"
            result, work = counted(problem, start=start if is_primal else None, **options)
            search = int(np.count_nonzero(result.history.infeasibility)) if is_primal else 0
            # A step of the search adds a constraint, and drops one too unless it takes a degree of freedom.
            search_changes = 2 * search - (kind.n - result.history.degrees_of_freedom[search - 1]) if search else 0
            counts.steps[name] += result.iterations - search
            counts.changes[name] += work["updates"] - search_changes
            if name == "P.1":
                counts.steps["F"] += search
                counts.changes["F"] += search_changes
            elif name == "D":
                counts.drops.append((work["updates"] - kind.active) // 2)
    return counts


def comparison(run: int, measured: dict[int, Counts]) -> str:
    his = dict(zip(COLUMNS, ([*map(int, column.split())] for column in RUNS[run].steps), strict=False))
    rows = [
        [number, *KINDS[number][:3], *(f"{counts.steps[name]} / {his[name][i]}" for name in his)]
        for i, (number, counts) in enumerate(measured.items())
    ]
    for title, ours, totals in (
        ("Steps", sum((counts.steps for counts in measured.values()), Counter()), map(sum, his.values())),
        ("Changes", sum((counts.changes for counts in measured.values()), Counter()), RUNS[run].changes),
    ):
        pairs = [(ours[name], total) for name, total in zip(his, totals, strict=True)]
        rows.append([f"**{title}**", "", "", "", *(f"{mine} / {total}" for mine, total in pairs)])
        rows.append(["Ratio", "", "", "", *(f"{mine / total:.2f}" for mine, total in pairs)])
    return f"### Table 8.{run + 2}: run {run}\n\n" + table(["Type", "n", "m", "Active", *his], rows)


def drop_frequencies(measured: dict[int, dict[int, Counts]]) -> str:
    rows = []
    for run, by_kind in measured.items():
        drops = [count for counts in by_kind.values() for count in counts.drops]
        ours = [*np.bincount(np.minimum(drops, 3), minlength=4), sum(drops)]
        rows.append([run, *(f"{mine} / {his}" for mine, his in zip(ours, RUNS[run].drops, strict=True))])
    return table(["Run", "No drop", "One", "Two", "More", "All drops"], rows)


def section() -> str:
    measured = {run: {number: measure(number, run) for number in RUNS[run].kinds} for run in RUNS}
    comparisons = "\n\n".join(comparison(run, measured[run]) for run in RUNS)
    return f"""\
## Idnani, tables 8.3 to 8.6: `dual`, `primal-dual` and `projection`

| His name | Ours |
|---|---|
| F | The search of `projection` for a feasible point, from a random one |
| D | `dual` |
| P.1, P.2 | The steps of `projection` after that search, with `drops="one"` and `"several"` |
| P.1.1, P.2.1 | The same with `release="steepest-face"` |
| D.P.1 | `primal-dual` with `drops="one"` |

Each cell is ours / his. A row gives the steps summed over five problems, or in run 3 those of one. Even types have an
ill-conditioned H. The multipliers are up to 30, 30m and 81m in the three runs. "Changes" are the constraints added and
dropped. He counts no step where D drops a constraint without moving, and we do. His variants P.2' and P.2'.1 and his
counts of multiplications have no counterpart here. His totals are the sums of his rows; three that he prints for
run 2 are 50 higher.

{comparisons}

### Table 8.6: problems by the number of constraints that D drops

{drop_frequencies(measured)}"""
