"""The mean time of an update with a re-solve, in sequences of 30 problems, beside PIQP, OSQP and DAQP."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qpsolve import Problem
from tools.benchmark.cases import Case, data_of
from tools.benchmark.contest import Contest, hold, parser_for
from tools.benchmark.families import control, lasso, membrane, portfolio

LENGTH = 30


def tracking(steps: int, states: int, inputs: int) -> Case:
    """The start takes a random walk, and the states follow a wave that moves on by a step each time."""
    rng = np.random.default_rng(0)
    data = data_of(control(rng, steps, states, inputs))
    wave = np.sin(0.05 * np.arange(steps + LENGTH)[:, None] + rng.uniform(0, 2 * np.pi, states))
    case = []
    for k, drift in enumerate(rng.normal(0, 0.2, (LENGTH, states)).cumsum(axis=0)):
        b = data.row_lower + np.r_[drift, np.zeros((steps - 1) * states)]
        c = np.r_[-wave[k : k + steps].ravel(), np.zeros(steps * inputs)]
        case.append(data._replace(c=c, row_lower=b, row_upper=b))
    return case


def sweep(first: float, last: float, family: Callable[..., Problem], *sizes: int) -> Case:
    """The cost is multiplied by factors from the first to the last."""
    data = data_of(family(np.random.default_rng(0), *sizes))
    return [data._replace(c=factor * data.c) for factor in np.geomspace(first, last, LENGTH)]


CONTEST = Contest(
    "Re-solves",
    {
        "control-180": partial(tracking, 20, 6, 3),
        "control-3000": partial(tracking, 100, 20, 10),
        "frontier-520": partial(sweep, 0.01, 0.1, portfolio, 500, 20),
        "frontier-5050": partial(sweep, 0.01, 0.1, portfolio, 5000, 50),
        "lasso-1500": partial(sweep, 5, 0.1, lasso, 300, 600),
        "membrane-10000": partial(sweep, 1, 1.2, membrane, 100),
    },
    ("piqp", "osqp", "daqp"),
)


def main(arguments: list[str]) -> None:
    hold([CONTEST], parser_for("sequences", __doc__).parse_args(arguments))
