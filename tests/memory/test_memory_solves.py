"""Whichever allocation fails, the caller gets MemoryError and not a status, and nothing is lost."""

import io
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from allocations import fail_call_in_turn, fail_in_turn
from problems import infeasible, planted, unbounded
from resolve_cases import membrane, polytope, portfolio, transport
from scipy.sparse.linalg import aslinearoperator

import qpsolve
from qpsolve import Problem, solve

MODEL = Path(__file__).parents[2] / "examples/portfolio.qps"
SINGULAR = planted(3, n=8, m=6, rank=3)[0]
SADDLE = Problem(np.diag([1.0, -1, -2]), A=[[1, 1, 1]], row_upper=1, lower=-1, upper=1)
PROBLEMS = {
    "linear": transport(3),
    "definite": polytope(5, 6),
    "singular": Problem(**SINGULAR),
    "sparse": membrane(4),
    "wide": portfolio(12, 2),
    "dense": polytope(16, 12),
    "operator": Problem(**SINGULAR | {"H": aslinearoperator(SINGULAR["H"])}),
    "infeasible": Problem(**infeasible(4)),
    "unbounded": Problem(**unbounded(5)),
    "saddle": SADDLE,
    "concave": Problem([[-1]], [0.1], lower=-1, upper=1),
}
STATUSES = {"infeasible": "infeasible", "unbounded": "unbounded", "saddle": "local_optimum", "concave": "local_optimum"}
SOLVES = [
    *[(name, "auto", {}) for name in ("definite", "singular", "infeasible", "unbounded", "saddle")],
    *[(name, "primal", {"pricing": "devex"}) for name in ("linear", "operator")],
    ("singular", "truncated-newton", {}),
    *[(name, "adaptive", {}) for name in ("singular", "infeasible")],
    *[(name, "dual", {}) for name in ("linear", "singular", "infeasible", "unbounded")],
    *[("sparse", method, {"engine": "sparse"}) for method in ("dual", "kkt")],
    *[("definite", method, {}) for method in ("projection", "primal-dual", "kkt")],
    *[(name, "interior", {}) for name in ("linear", "sparse", "wide", "dense", "infeasible", "unbounded")],
    ("concave", "concave", {"crash": 0}),
    ("definite", "dual", {"verbose": 3, "log": io.StringIO()}),
]


@pytest.mark.parametrize(("name", "method", "options"), SOLVES)
def test_a_solve(name, method, options):
    def solve_it(problem):
        assert solve(problem, method=method, **options).status == STATUSES.get(name, "optimal")

    # The solve is repeated on the same problem, which a failure must leave as it was.
    fail_in_turn(PROBLEMS[name]._replace, [solve_it], lambda problem, done: None, arrays=False)


@pytest.mark.parametrize("method", ["primal", "dual", "interior"])
def test_a_solve_from_a_start(method):
    problem = PROBLEMS["definite"]
    fail_call_in_turn(partial(solve, problem, method=method, start=solve(problem._replace(c=-problem.c))))


@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.coo_array])
def test_a_problem(form):
    rounded = SINGULAR["H"] + 1e-15 * np.eye(8, k=1)
    fail_call_in_turn(partial(Problem, **SINGULAR | {"H": form(rounded), "A": form(SINGULAR["A"])}))


def test_reading_a_model():
    fail_call_in_turn(partial(qpsolve.read, MODEL))


def test_reading_a_start(tmp_path):
    problem = qpsolve.read(MODEL)
    qpsolve.write_start(problem, solve(problem), tmp_path / "start")
    fail_call_in_turn(partial(qpsolve.read_start, problem, tmp_path / "start"), arrays=True)


@pytest.mark.parametrize("kind", ["model", "start"])
def test_writing_leaves_the_old_file(tmp_path, kind):
    problem, path = qpsolve.read(MODEL), tmp_path / "file.qps"
    write = (
        partial(qpsolve.write, problem) if kind == "model" else partial(qpsolve.write_start, problem, solve(problem))
    )

    def old_file():
        path.write_text("old")
        return path

    def check(path, done):
        assert list(tmp_path.iterdir()) == [path] and (path.read_text() == "old") == (done == 0)

    fail_in_turn(old_file, [write], check)


def test_the_explanation_of_a_conflict():
    problem = Problem(A=[[1], [1]], row_lower=[1, -9], row_upper=[9, 0])
    fail_call_in_turn(partial(qpsolve.explain, problem, solve(problem), irreducible=True), stride=7)


def test_the_explanation_of_a_ray():
    problem = PROBLEMS["unbounded"]
    fail_call_in_turn(partial(qpsolve.explain, problem, solve(problem)), arrays=True)


def test_several_starts():
    fail_call_in_turn(partial(solve, PROBLEMS["concave"], multistart=2), stride=7)


def test_minimize_concave():
    fail_call_in_turn(partial(qpsolve.minimize_concave, lambda x: -x @ x, lambda x: -2 * x, SADDLE))


def test_sqp():
    circle = {"type": "ineq", "fun": lambda x: 1 - x @ x, "jac": lambda x: -2 * x}
    fail_call_in_turn(partial(qpsolve.sqp, np.sum, [1.0, 0.5], jac=np.ones_like, constraints=circle, maxiter=1))


def test_solve_many_has_the_error_in_the_place_of_one_result():
    problems = [PROBLEMS["definite"]] * 2

    def solve_both(executor):
        outcomes = qpsolve.solve_many(problems, executor)
        errors = [outcome for outcome in outcomes if isinstance(outcome, Exception)]
        assert len(errors) <= 1 and all(outcome in errors or outcome.success for outcome in outcomes)
        if errors:
            raise errors[0]

    with ThreadPoolExecutor(1) as executor:
        fail_in_turn(lambda: executor, [solve_both])
