"""The function evaluations of `qpsolve.sqp` beside SLSQP's. Run `python -m tools.compare_sqp [--differences]`."""

import argparse
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import scipy.sparse as sp
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from qpsolve import sqp
from tools.hock_schittkowski import EXAMPLES, Example
from tools.tuma import control_problem, linearization_point


class Outcome(NamedTuple):
    is_solved: bool
    values: int
    gradients: int


def outcome(example: Example, method: Any, derivatives: bool) -> Outcome:
    """The method's own verdict is not asked for."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        result = minimize(method=method, **example.arguments(derivatives))
    return Outcome(example.is_solved_by(result.x), result.nfev, result.njev)


def compare(numbers: Iterable[int], derivatives: bool) -> dict[int, list[Outcome]]:
    return {k: [outcome(EXAMPLES[k], method, derivatives) for method in (sqp, "SLSQP")] for k in numbers}


def totals(outcomes: dict[int, list[Outcome]]) -> list[Outcome]:
    """Over the problems that both solve."""
    common = [pair for pair in outcomes.values() if all(each.is_solved for each in pair)]
    sides = ([pair[side] for pair in common] for side in (0, 1))
    return [Outcome(True, sum(each.values for each in side), sum(each.gradients for each in side)) for side in sides]


def nonlinear_control(n: int, *, sign: int = 1) -> dict[str, Any]:
    """Tůma's problem before linearization, as arguments of `scipy.optimize.minimize`, with sparse derivatives."""
    linear, k = control_problem(n, sign=sign), n // 3 - 1
    H, velocities = linear.H, sp.eye_array(k, n, k=k + 1, format="csr")
    drag = sp.vstack([sp.csr_array((k, n)), velocities], format="csr")  # the velocity that is squared in each row
    A = linear.A + 0.02 * drag  # without the drag's tangent at -1
    dynamics = NonlinearConstraint(
        lambda v: A @ v + 0.01 * (drag @ v) ** 2,
        0,
        0,
        jac=lambda v: A + sp.diags_array(0.02 * (drag @ v)) @ drag,
        hess=lambda v, y: sp.diags_array(0.02 * (drag.T @ y)),
    )
    objective = {"fun": lambda v: v @ (H @ v) / 2, "jac": lambda v: H @ v, "hess": lambda v: H}
    return objective | {
        "x0": linearization_point(n),
        "bounds": Bounds(linear.lower, linear.upper),
        "constraints": dynamics,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Count values / gradients on Hock and Schittkowski's problems.")
    parser.add_argument("numbers", metavar="number", type=int, nargs="*", default=list(EXAMPLES))
    parser.add_argument("--differences", action="store_true", help="withhold the derivatives")
    arguments = parser.parse_args()
    if unknown := set(arguments.numbers) - set(EXAMPLES):
        parser.error(f"there is no problem {min(unknown)}; there are {', '.join(map(str, EXAMPLES))}")
    outcomes = compare(arguments.numbers, not arguments.differences)
    ours, theirs = totals(outcomes)
    print("| Problem | sqp | SLSQP |\n|--:|--:|--:|")
    for name, pair in (*outcomes.items(), ("Solved by both", (ours, theirs))):
        cells = (f"{each.values} / {each.gradients}{'' if each.is_solved else ', not solved'}" for each in pair)
        print(f"| {name} | {' | '.join(cells)} |")
    solved = (sum(pair[side].is_solved for pair in outcomes.values()) for side in (0, 1))
    print("| Solved, of {} | {} | {} |".format(len(outcomes), *solved))
    if theirs.values:
        print(f"\nsqp takes {ours.values / theirs.values:.2f} times the function evaluations of SLSQP.")


if __name__ == "__main__":
    main()
