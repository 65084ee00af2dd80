"""The time to a checked local optimum of large sparse indefinite problems."""

import argparse
from time import process_time

import numpy as np
import scipy.sparse as sp

from qpsolve import Problem, State, solve

# How far apart the coupled variables lie, as a share of all, and the range of H's diagonal.
FAMILIES = {
    "banded": (0.001, (-2, 2)),
    "banded-mild": (0.001, (-0.5, 4)),
    "scattered": (1.0, (-2, 2)),
    "scattered-mild": (1.0, (-0.5, 4)),
}


def indefinite_problem(family: str, n: int, m: int, seed: int = 0) -> Problem:
    """Variables in [-1, 1], with about five entries in each row of H and of A. Half the rows are equalities."""
    rng = np.random.default_rng(seed)
    share, diagonal = FAMILIES[family]
    reach = max(int(share * n), 5)

    def around(centres: np.ndarray, count: int) -> sp.csr_array:
        rows = np.repeat(np.arange(len(centres)), count)
        columns = (centres[rows] + rng.integers(1, reach, len(rows))) % n
        return sp.csr_array((rng.uniform(-1, 1, len(rows)), (rows, columns)), shape=(len(centres), n))

    coupling, A = around(np.arange(n), 2), around(np.arange(m) * n // max(m, 1), 5)
    H = coupling + coupling.T + sp.diags_array(rng.uniform(*diagonal, n))
    activity, room = A @ rng.uniform(-0.5, 0.5, n), rng.random(m) * (np.arange(m) % 2)
    return Problem(H, rng.normal(size=n), A=A, row_lower=activity - room, row_upper=activity + room, lower=-1, upper=1)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark nonconvex", description=__doc__)
    parser.add_argument("--family", action="append", choices=FAMILIES, help="may be repeated (default: all)")
    parser.add_argument("--variables", type=int, default=20_000, metavar="N")
    parser.add_argument("--rows", type=int, default=5_000, metavar="M")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=120, metavar="S")
    options = parser.parse_args(arguments)

    print(f"{'family':16}{'status':16}{'objective':>14}{'iterations':>12}{'freedom':>9}{'CPU s':>8}")
    for family in options.family or FAMILIES:
        problem = indefinite_problem(family, options.variables, options.rows, options.seed)
        started = process_time()
        result = solve(problem, method=options.method, time_limit=options.time_limit)
        seconds = process_time() - started
        freedom = sum(np.sum(s == State.SUPERBASIC) for s in (result.working_set.columns, result.working_set.rows))
        print(f"{family:16}{result.status:16}{result.objective:14.4f}{result.iterations:12}{freedom:9}{seconds:8.2f}")
