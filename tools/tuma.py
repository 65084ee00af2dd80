"""Tůma's control problem 4.1, and the table of docs/truncated-newton.md. Run `python -m tools.tuma [n ...]`."""

import argparse

import numpy as np
import scipy.sparse as sp

from qpsolve import Problem, Result
from sparsela.hints import Array
from tools.papers.tables import counted

# His table 1: gradient directions, iterations and CG iterations, by n.
PUBLISHED = {
    180: (2, 60, 0),
    240: (4, 78, 40),
    300: (14, 282, 459),
    396: (6, 124, 699),
    480: (14, 203, 1572),
    600: (11, 162, 2667),
    690: (12, 156, 3516),
}


def linearization_point(n: int) -> Array:
    k = n // 3 - 1
    return np.r_[np.full(k + 1, 10.0), np.full(k, -1.0), 0, np.full(k + 1, 0.1)]


def control_problem(n: int, *, sign: int = 1, shifted: bool = True) -> Problem:
    """Steer a damped spring, with positions x, velocities y and forces u at the times 0 to k, where n = 3(k + 1).

    The objective is (Σx² + sign Σy²)/2 over the times from 1, and is not convex for sign = -1. The dynamics are
    linearized at y = -1. If `shifted`, as in the paper, their right-hand side makes `linearization_point` feasible.
    """
    if n < 6 or n % 3:
        raise ValueError(f"n must be a multiple of 3 and at least 6, not {n}")
    if sign not in (1, -1):
        raise ValueError(f"sign must be 1 or -1, not {sign}")
    k = n // 3 - 1
    now, then = sp.eye_array(k, k + 1), sp.eye_array(k, k + 1, k=1)
    A = sp.block_array([[then - now, -0.2 * now, None], [0.004 * now, then - 1.02 * now, -0.2 * now]])
    b = A @ linearization_point(n) if shifted else np.repeat([0, 0.01], k)
    lower, upper = np.repeat([-np.inf, -1, -0.2], k + 1), np.repeat([np.inf, np.inf, 0.2], k + 1)
    lower[0] = upper[0] = 10
    lower[2 * k + 1] = upper[2 * k + 1] = 0
    weights = np.r_[0.0, np.ones(k)]
    H = sp.diags_array(np.r_[weights, sign * weights, 0 * weights])
    return Problem(H, A=A, row_lower=b, row_upper=b, lower=lower, upper=upper)


def measure(problem: Problem) -> tuple[Result, tuple[int, int, int]]:
    """The result, and the counts of his table. They leave out phase 1."""
    result, counts = counted(problem, method="truncated-newton")
    phase_one = int((result.history.infeasibility != 0).sum())
    iterations = result.iterations - phase_one - (phase_one > 0)  # the last step of phase 1 ends feasible
    return result, (counts["gradient directions"], iterations, counts["CG iterations"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.tuma", description="Count the work on Tůma's problem 4.1.")
    parser.add_argument("sizes", metavar="n", type=int, nargs="*", default=[*PUBLISHED, 30_000])
    parser.add_argument("--unshifted", action="store_true", help="keep the right-hand side of the linearization")
    arguments = parser.parse_args()
    try:
        problems = {n: control_problem(n, shifted=not arguments.unshifted) for n in arguments.sizes}
    except ValueError as error:
        parser.error(str(error))
    print("| n | Tůma's table 1 | qpsolve | Phase 1 | Dual residual |\n|--:|--:|--:|--:|--:|")
    for n, problem in problems.items():
        result, counts = measure(problem)
        rest = f"{result.iterations - counts[1]:,} | {result.residuals.dual:.0e}"
        print(f"| {n:,} | {slashed(PUBLISHED.get(n, ()))} | {slashed(counts)} | {rest} |", flush=True)


def slashed(counts: tuple[int, ...]) -> str:
    return " / ".join(f"{count:,}" for count in counts)


if __name__ == "__main__":
    main()
