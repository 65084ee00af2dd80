"""Solves whose results must not depend on the process, or on what ran before. Another process can import them."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import scipy.sparse as sp
from problems import planted, rescaled
from sandboxed import all_bits, pairs
from scipy.optimize import NonlinearConstraint, rosen
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, Solver, read, solve, sqp, write
from qpsolve.batch.blas import one_thread
from qpsolve.methods.registry import METHODS


def medium_problems():
    """Large enough for BLAS, supernodes and growing buffers, and with entries that round."""
    shapes = {
        "dense": {"n": 67, "m": 45, "rank": 80, "density": 1},
        "singular": {"n": 131, "m": 70, "rank": 90, "density": 0.05},
        "linear": {"n": 101, "m": 83, "rank": 0, "density": 0.06},
    }
    return {name: Problem(**rescaled(planted(1, **shape)[0], 1, digits=0.5)) for name, shape in shapes.items()}


def solved(problem, **options):
    return all_bits(solve(problem, **options))


def solved_again(problem):
    solver = Solver(problem)
    results = [solver.solve()]
    solver.update(c=1.01 * problem.c)
    results.append(solver.solve())
    solver.add_rows(np.ones(problem.shape[1]), row_upper=results[-1].x.sum() - 0.1)
    return [all_bits(result) for result in (*results, solver.solve())]


def solved_from_a_file(problem):
    """The reader's table of names is hashed with the process's own seed."""
    with TemporaryDirectory() as folder:
        write(problem, path := Path(folder, "model.qps"))
        return solved(read(path))


def nonlinear():
    return sqp(rosen, np.zeros(9), constraints=NonlinearConstraint(lambda x: x @ x, 0, 4), maxiter=15).x.tobytes()


def jobs(**options):
    problems = medium_problems()
    convex = [method for method in METHODS if method != "concave"]
    singular = problems["singular"]
    boxed = singular._replace(lower=np.maximum(singular.lower, -20), upper=np.minimum(singular.upper, 20))
    each = partial(partial, solved, **options)
    return [
        *(lambda trial=trial: all_bits(trial.solve()) for trial, _ in pairs(7, 6)),
        *(each(problem, method=method) for problem in problems.values() for method in convex),
        *(partial(solved_again, problem) for problem in problems.values()),
        each(singular, method="dual", engine="sparse"),
        each(singular._replace(H=aslinearoperator(singular.H))),
        each(boxed._replace(H=boxed.H - sp.eye_array(boxed.shape[1])), multistart=3),
        each(boxed._replace(H=-boxed.H), method="concave", multistart=2),
        partial(solved_from_a_file, singular),
        nonlinear,
    ]


@one_thread.held()
def outcomes(step, is_disturbed):
    """If disturbed: in reverse, under a time limit that is never reached, and with buffers at other addresses."""
    if not is_disturbed:
        return [job() for job in jobs()]
    rng, litter, found = np.random.default_rng(0), [], []
    for job in reversed(jobs(time_limit=1e6)):
        litter = [np.full(size, np.nan) for size in rng.integers(130, 3000, 20)] + litter[:20:2]
        found.append(job())
    return found[::-1]
