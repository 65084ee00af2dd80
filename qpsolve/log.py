"""What a solve says about itself: a summary at `verbose` 1, each iteration at 2, every row and variable at 3."""

import sys
from collections.abc import Iterator
from logging import Logger

import numpy as np

from qpsolve.options import Options
from qpsolve.prepare.model import Model
from qpsolve.prepare.presolve.reduction import Reduction
from qpsolve.problem import Problem
from qpsolve.result import Progress, Result, State

LINES_BETWEEN_HEADINGS = 50


class Log:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.verbose, self.sink = problem, options.verbose, options.log
        self.reduction: Reduction | None = None
        self.work: dict[str, int] = {}  # counts of the method that ran last

    def write(self, line: str) -> None:
        if isinstance(self.sink, Logger):
            self.sink.info("%s", line)
        else:
            (sys.stdout if self.sink is None else self.sink).write(line + "\n")

    def opening(self, method: str, model: Model, reduction: Reduction | None) -> None:
        self.reduction = reduction
        if self.verbose >= 1:
            self.write(f"{repr(self.problem)[1:-1]}; method {method}")
        if self.verbose >= 1 and reduction is not None:
            self.write("Presolve leaves {1} variables and {0} rows".format(*reduction.problem.shape))
        if self.verbose >= 3:
            self.write(f"Entries of A: {spread(self.problem.A.data)}. Scale factors: {spread(np.array(model.units))}.")

    def iteration(self, progress: Progress, released: int, blocked: int, step: float) -> None:
        if self.reduction is not None:
            released, blocked = (j if j < 0 else self.reduction.original_index(j) for j in (released, blocked))
        if progress.iteration % LINES_BETWEEN_HEADINGS == 1:
            self.write(
                f"{'Iteration':>9} {'Objective':>18} {'Infeasibility':>13} {'Freedom':>7} {'Step':>8} {'Seconds':>8}"
                f"  {'Released':12} Blocked"
            )
        self.write(
            f"{progress.iteration:9} {progress.objective:18.10e} {progress.infeasibility:13.3e} "
            f"{progress.degrees_of_freedom:7} {step:8.1e} {progress.time:8.3f}"
            f"  {self.name(released):12} {self.name(blocked)}"
        )

    def closing(self, result: Result) -> None:
        if self.verbose >= 3:
            for line in self.report(result):
                self.write(line)
            self.write("Work: " + ", ".join(f"{count} {what}" for what, count in self.work.items()))
        if self.verbose >= 1:
            self.write(repr(result)[1:-1])
            self.write("Residuals: primal {:.1e}, dual {:.1e}, gap {:.1e}".format(*result.residuals))
            if result.infeasibilities:
                self.write(f"Infeasibilities: {result.infeasibilities}, with the sum {result.infeasibility_sum:.6g}")
            if result.unique is False:
                self.write("The solution is not unique")

    def report(self, result: Result) -> Iterator[str]:
        problem, states, (m, n) = self.problem, result.working_set, self.problem.shape
        width = max((len(self.name(j)) for j in range(n + m)), default=0) + 8
        for title, first, columns in (
            ("Row", n, (states.rows, result.row_activity, problem.row_lower, problem.row_upper, result.y)),
            ("Variable", 0, (states.columns, result.x, problem.lower, problem.upper, result.z)),
        ):
            yield f"{title:{width}} {'State':10}" + "".join(
                f"{x:>17}" for x in ("Value", "Lower", "Upper", "Multiplier")
            )
            for j, (state, *numbers) in enumerate(zip(*columns, strict=True), first):
                place = "equal" if numbers[1] == numbers[2] and state <= State.AT_UPPER else State(state).name.lower()
                yield f"{self.name(j):{width}} {place:10}" + "".join(f"{number:17.9g}" for number in numbers)

    def name(self, j: int) -> str:
        return "-" if j < 0 else name_of(self.problem, j)


def name_of(problem: Problem, j: int) -> str:
    """What people are told that a variable or a row is called. Variables are numbered before rows."""
    n = problem.shape[1]
    if j < n:
        return problem.column_names[j] if problem.column_names else f"x[{j}]"
    return problem.row_names[j - n] if problem.row_names else f"row[{j - n}]"


def spread(values: np.ndarray) -> str:
    return f"{abs(values).min():.1e} to {abs(values).max():.1e}" if values.size else "none"
