"""The longest that Ctrl-C and a time limit can be kept waiting, on large problems, in seconds of processor time.

An interval timer keeps a signal pending, so its handler runs whenever Ctrl-C would be seen. A solve asks for a request
to stop where it would notice its time limit. The wait after the last look, for the tidying up, counts too.
"""

import argparse
import signal
from collections.abc import Callable
from fnmatch import fnmatch
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from time import process_time
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import LinearConstraint

import qpsolve
import sparsela
from qpsolve import Problem, Solver, solve
from qpsolve.methods.monitor import stop_request
from tools.benchmark.suite_cholesky import grid
from tools.benchmark.suite_nonconvex import indefinite_problem

Work = Callable[[], object]
Arguments = dict[str, Any]

DENSE, SPARSE = 4000, 1_000_000  # variables
TICK = 0.01
PROMISE = 0.5


class Looks(Event):
    """Notes the longest wait between two calls of `is_set`, which is true once the budget is spent."""

    def __init__(self, budget: float) -> None:
        self.started = self.last = process_time()
        self.budget, self.longest, self.began, self.count = budget, 0.0, 0.0, 0
        self.is_due = False

    def is_set(self) -> bool:
        if not self.is_due:
            self.note()
            self.is_due = self.last - self.started > self.budget
        return self.is_due

    def note(self) -> None:
        now = process_time()
        self.longest, self.began = max((self.longest, self.began), (now - self.last, self.last - self.started))
        self.last, self.count = now, self.count + 1

    def __str__(self) -> str:
        return f"{self.longest:9.2f}{'!' if self.longest > PROMISE else ' '} from {self.began:5.1f}"


def measure(work: Work, budget: float) -> tuple[Looks, Looks]:
    """The looks at signals and at the time limit. Work that has a limit gets a second in which to heed it."""
    signals, limit = Looks(budget), Looks(budget)

    def handle(*_: object) -> None:
        signals.budget = budget + (limit.count > 0)
        if signals.is_set():
            signal.setitimer(signal.ITIMER_PROF, 0)
            raise KeyboardInterrupt

    token = stop_request.set(limit)
    signal.signal(signal.SIGPROF, handle)
    signal.setitimer(signal.ITIMER_PROF, TICK, TICK)
    try:
        work()
        signal.setitimer(signal.ITIMER_PROF, 0)  # here, since freeing the work's memory may outlast the budget
    except KeyboardInterrupt:
        if not signals.is_due:
            raise
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        stop_request.reset(token)
    signals.note()
    limit.note()
    return signals, limit


# The data


def random(*shape: int) -> np.ndarray:
    return np.random.default_rng(shape).random(shape) - 0.5


def scattered(m: int, n: int, in_column: int, reach: int) -> sp.csc_array:
    """Each column has its entries within `reach` rows of the diagonal."""
    columns = np.repeat(np.arange(n), in_column)
    rows = (columns * m // n + np.random.default_rng(0).integers(reach, size=len(columns))) % m
    return sp.csc_array((random(len(rows)), (rows, columns)), shape=(m, n))


def laplacian(side: int, dimensions: int) -> sp.csc_array:
    return sp.csc_array(grid((side,) * dimensions))


@cache
def definite(n: int) -> np.ndarray:
    root = random(n, 50)
    return root @ root.T + np.eye(n)


def boxed(H: Any, A: Any) -> Arguments:
    """Half of the rows are equalities."""
    m, n = A.shape
    activity, room = A @ (random(n) + 0.5), np.arange(m) % 2
    rows = {"A": A, "row_lower": activity - room, "row_upper": activity + room}
    return {"H": H, "c": 10 * random(n, 1)[:, 0], "lower": 0, "upper": 1, **rows}


def in_odd_units(arguments: Arguments) -> Arguments:
    unit = 2.0 ** np.round(40 * random(len(arguments["c"])))
    U = sp.diags_array(unit)
    return arguments | {
        "H": U @ arguments["H"] @ U,
        "A": arguments["A"] @ U,
        "c": arguments["c"] * unit,
        "upper": 1 / unit,
    }


FAMILIES: dict[str, Callable[[], Arguments]] = {
    "dense": lambda: boxed(definite(DENSE), random(3 * DENSE // 4, DENSE)),
    "dense-lp": lambda: boxed(None, random(3 * DENSE // 4, DENSE)),
    "dense-indefinite": lambda: boxed(definite(DENSE) - 2 * np.eye(DENSE), random(10, DENSE)),
    "wide": lambda: boxed(sp.eye_array(10_000), random(1000, 10_000)),
    "filling": lambda: boxed(laplacian(40, 3), scattered(10_000, 40**3, 2, 10_000)),
    "sparse": lambda: boxed(laplacian(1000, 2), scattered(SPARSE // 2, SPARSE, 3, 20)),
    "sparse-lp": lambda: boxed(None, scattered(SPARSE // 2, SPARSE, 3, SPARSE // 2)),
    "sparse-indefinite": lambda: boxed(
        laplacian(1000, 2) - sp.eye_array(SPARSE), scattered(SPARSE // 4, SPARSE, 1, 20)
    ),
    "odd-units": lambda: in_odd_units(FAMILIES["sparse"]()),
}


def problem(family: str) -> Problem:
    return Problem(**FAMILIES[family]())


# The cases: each prepares the work that is measured


def solving(family: str, method: str = "auto", **options: Any) -> Work:
    return partial(solve, problem(family), method=method, **options)


def from_inside(family: str, method: str, **options: Any) -> Work:
    """From a working set without bounds, so that the first factorizations are the largest."""
    given = problem(family)
    m, n = given.shape
    start = qpsolve.WorkingSet(np.full(m, qpsolve.State.AT_LOWER), np.full(n, qpsolve.State.SUPERBASIC))
    return partial(solve, given, method=method, start=start, **options)


def resolving(family: str, method: str) -> Work:
    """The first problem is solved at once, and the second is not."""
    given = problem(family)
    solver = Solver(Problem(given.H, A=given.A, row_upper=1, lower=-1, upper=1), method=method)
    solver.solve()

    def work() -> None:
        solver.update(c=given.c, row_lower=given.row_lower, row_upper=given.row_upper)
        solver.solve()

    return work


def explaining() -> Work:
    n = SPARSE // 10
    rising = sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    chain = Problem(A=rising, row_lower=1, lower=0, upper=n - 2)
    return partial(qpsolve.explain, chain, solve(chain), irreducible=True)


def minimizing(n: int, has_hessian: bool) -> Work:
    rows = LinearConstraint(scattered(n // 2, n, 2, 10), -0.1, 0.1)
    hess = (lambda x: sp.diags_array(np.cosh(x))) if has_hessian else None
    return partial(
        qpsolve.sqp,
        lambda x: np.cosh(x - 1).sum(),
        random(n),
        jac=lambda x: np.sinh(x - 1),
        hess=hess,
        constraints=rows,
    )


def reading() -> Work:
    folder = TemporaryDirectory()
    qpsolve.write(problem("sparse-lp"), Path(folder.name, "model.mps"))
    return lambda: qpsolve.read(Path(folder.name, "model.mps"))


def with_sides(factor: Any, count: int) -> Work:
    return partial(factor.solve, random(factor.shape[0], count))


METHODS = "interior", "primal", "truncated-newton", "dual", "primal-dual", "projection", "kkt", "adaptive"
CASES: dict[str, Callable[[], Work]] = {
    **{f"{family} auto": partial(solving, family) for family in FAMILIES},
    **{f"{family} {method}": partial(solving, family, method) for family in ("dense", "sparse") for method in METHODS},
    **{f"{family} dual": partial(solving, family, "dual") for family in ("dense-lp", "sparse-lp", "filling")},
    "dense-lp basis": partial(from_inside, "dense-lp", "primal"),
    "sparse basis": partial(from_inside, "sparse", "primal"),
    "dense subspace": partial(from_inside, "dense-indefinite", "primal", superbasics_limit=DENSE),
    "sparse concave": lambda: partial(
        solve, Problem(**boxed(-laplacian(1000, 2), random(1, SPARSE))), method="concave"
    ),
    "second order": lambda: partial(solve, indefinite_problem("banded-mild", 100_000, 0)),
    "multistart": lambda: partial(solve, indefinite_problem("banded", 5000, 1000), multistart=1000),
    "dense Solver": partial(resolving, "dense", "auto"),
    "sparse Solver": partial(resolving, "sparse", "primal"),
    "solve_many": lambda: partial(qpsolve.solve_many, [problem("filling")] * 4),
    "explain": explaining,
    "dense sqp": partial(minimizing, DENSE // 2, False),
    "sparse sqp": partial(minimizing, SPARSE // 5, True),
    "read": reading,
    "dense Problem": lambda: partial(Problem, **FAMILIES["dense"]()),
    "dense LU": lambda: partial(sparsela.LU, random(DENSE, DENSE)),
    "filling LU": lambda: partial(sparsela.LU, laplacian(30, 3)),
    "sparse LU": lambda: partial(sparsela.LU, laplacian(1000, 2)),
    "dense Cholesky": lambda: partial(sparsela.Cholesky, definite(DENSE)),
    "dense Cholesky update": lambda: partial(sparsela.Cholesky(definite(DENSE)).update, random(DENSE, DENSE // 2)),
    "dense LDL solve": lambda: with_sides(sparsela.LDL(definite(DENSE)), DENSE // 2),
    "filling Cholesky": lambda: partial(sparsela.Cholesky, laplacian(50, 3)),
    "filling LDL simplicial": lambda: partial(sparsela.LDL, laplacian(50, 3), method="simplicial"),
    "sparse Cholesky": lambda: partial(sparsela.Cholesky, laplacian(1000, 2)),
    "dense QR": lambda: partial(sparsela.QR, random(DENSE, DENSE)),
    "dense QR solve": lambda: with_sides(sparsela.QR(random(DENSE, DENSE // 2)), DENSE),
    "wide QR solve": lambda: with_sides(sparsela.QR(random(DENSE // 2, DENSE)), 100),
    "sparse QR": lambda: partial(sparsela.QR, laplacian(700, 2)),
    "sparse CG": lambda: partial(sparsela.truncated_cg, laplacian(1000, 2), random(SPARSE)),
}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark stop", description=__doc__)
    parser.add_argument("cases", nargs="*", default=["*"], help="names or patterns, such as 'dense *' (default: all)")
    parser.add_argument("--budget", type=float, default=8, metavar="S", help="for each case (default: 8)")
    options = parser.parse_args(arguments)

    print(f"{'case':28}{'ran':>5}{'Ctrl-C':>9}{'time_limit':>21}")
    longest = 0.0
    for name, prepare in CASES.items():
        if any(fnmatch(name, pattern) for pattern in options.cases):
            signals, limit = measure(prepare(), options.budget)
            waits = [signals, limit] if limit.count > 1 else [signals]
            longest = max(longest, *(wait.longest for wait in waits))
            print(f"{name:28}{signals.last - signals.started:5.1f}", *waits, sep="", flush=True)
    print(f"longest wait: {longest:.2f} s")
