"""Presolve, driven by hand: reduce, run the primal method, undo, and check on the original data."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import (
    INF,
    assert_infeasible,
    assert_optimal,
    assert_placed,
    assert_unbounded,
    bounds_around,
    integers,
    load_case,
    rescaled,
    seeds,
    with_row,
)
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, Result, State, Status
from qpsolve.check import check
from qpsolve.log import Log
from qpsolve.methods.monitor import Monitor
from qpsolve.methods.primal import Primal
from qpsolve.options import Options
from qpsolve.prepare.model import Model
from qpsolve.prepare.presolve.reduction import presolve
from qpsolve.start import COLD, Start

TOLERANCE = 1e-9
many = settings(max_examples=max(400, settings().max_examples))


def primal_on(problem, **options):
    chosen = Options(**options)
    monitor = Monitor(chosen, Log(problem, chosen))
    return Primal(Model(problem, chosen), chosen, monitor), monitor


def answer_to(problem, reduce=True):
    """An answer that has passed the check."""
    reduction = presolve(problem) if reduce else None
    method, _ = primal_on(reduction.problem if reduction else problem)
    for start in (COLD, None, None, None):
        answer = method.run(start)
        answer = reduction.undo(answer) if reduction else answer
        check(problem, answer, TOLERANCE)
        if answer.error <= TOLERANCE:
            break
        method.sharpen()
    assert answer.error <= TOLERANCE
    return answer


def assert_optimal_answer(problem, answer, optimum=None):
    assert_optimal(problem, Result(answer, answer.bound, 0, "primal", 0, bytearray()), optimum)


def assert_basis(problem, answer):
    m = problem.shape[0]
    basis = np.hstack([problem.A.toarray(), -np.eye(m)])[:, answer.states == State.BASIC]
    assert basis.shape == (m, m)
    assert m == 0 or np.linalg.matrix_rank(basis) == m


def assert_restarts_at_once(problem, answer):
    method, monitor = primal_on(problem)
    assert method.run(Start(answer.x, answer.states)).status is Status.OPTIMAL
    assert monitor.iterations == 0


def reducible(seed):
    """Like `planted`, with a chain of singletons, copies of copies of rows, and columns that hold nothing."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 10)
    x = rng.integers(-3, 4, n).astype(float)
    chain = (np.tril(integers(rng, n, n, 0.4), -1) + np.diag(rng.choice([-3, -1, 1, 2, 7], n)))[: rng.integers(n + 1)]
    rows = [*chain, *integers(rng, rng.integers(1, 6), n, rng.choice([0.15, 0.6]))]
    for _ in range(rng.integers(6)):
        rows.append(rng.choice([-3, -1, 0.5, 1, 2]) * rows[rng.integers(len(rows))])
    A = np.array(rows)
    (lower, upper, z), (row_lower, row_upper, y) = bounds_around(rng, x), bounds_around(rng, A @ x)
    links = np.flatnonzero(rng.random(len(chain)) < 0.7)
    row_lower[links] = row_upper[links] = (A @ x)[links]
    G = integers(rng, rng.integers(0, 4), n, 0.4)
    H, order = G.T @ G, rng.permutation(len(A))
    c = -H @ x - A.T @ y - z
    rows = {"A": A[order], "row_lower": row_lower[order], "row_upper": row_upper[order]}
    return {"H": H, "c": c, "lower": lower, "upper": upper, **rows}, c @ x + x @ H @ x / 2


def posed(arguments, seed, rescale, maximize):
    arguments = rescaled(arguments, seed, digits=2) if rescale else arguments
    if maximize:
        arguments = arguments | {"H": -arguments["H"], "c": -arguments["c"]}
    return Problem(**arguments, maximize=maximize)


@many
@given(seeds, st.booleans(), st.booleans())
def test_an_optimum_comes_back_with_its_working_set(seed, rescale, maximize):
    arguments, optimum = reducible(seed)
    problem = posed(arguments, seed, rescale, maximize)
    answer = answer_to(problem)
    assert_optimal_answer(problem, answer, -optimum if maximize else optimum)
    assert_basis(Problem(**arguments), answer)
    assert_restarts_at_once(problem, answer)


@many
@given(seeds, st.booleans())
def test_the_reduced_problem_has_the_same_optimum_and_nothing_left_to_remove(seed, maximize):
    arguments, optimum = reducible(seed)
    problem = posed(arguments, seed, False, maximize)
    reduction = presolve(problem)
    reduced = reduction.problem if reduction else problem
    assert presolve(reduced) is None
    assert_optimal_answer(reduced, answer_to(reduced), -optimum if maximize else optimum)


@many
@given(seeds)
def test_uniqueness_is_that_of_the_original(seed):
    problem = Problem(**reducible(seed)[0])
    assert {answer_to(problem).unique, answer_to(problem, reduce=False).unique} != {True, False}


@many
@given(seeds, st.booleans(), st.booleans())
def test_a_farkas_vector_comes_back(seed, rescale, maximize):
    arguments, _ = reducible(seed)
    rng = np.random.default_rng(seed)
    m = len(arguments["A"])
    weights = integers(rng, 1, m, rng.choice([1 / m, 0.5]))[0]
    bounds = np.where(weights > 0, arguments["row_upper"], arguments["row_lower"])
    weights, bounds = weights * np.isfinite(bounds), np.nan_to_num(bounds, posinf=0, neginf=0)
    problem = posed(with_row(arguments, weights @ arguments["A"], weights @ bounds + 1, INF), seed, rescale, maximize)
    answer = answer_to(problem)
    assert_infeasible(problem, answer)
    assert abs(answer.certificate).max() == 1


@many
@given(seeds, st.booleans(), st.booleans())
def test_a_ray_comes_back(seed, rescale, maximize):
    arguments, _ = reducible(seed)
    column = integers(np.random.default_rng(seed), len(arguments["A"]), 1, 0.2)
    arguments |= {
        "H": np.pad(arguments["H"], (2, 0)),
        "A": np.hstack([column, -column, arguments["A"]]),
        "c": np.r_[1, -2, arguments["c"]],
        "lower": np.r_[0, 0, arguments["lower"]],
        "upper": np.r_[INF, INF, arguments["upper"]],
    }
    problem = posed(arguments, seed, rescale, maximize)
    assert_unbounded(problem, answer_to(problem))


@given(seeds, st.integers(0, 2))
def test_a_stopped_run_comes_back_as_a_point_and_a_basis(seed, limit):
    problem = Problem(**with_row(reducible(seed)[0], 0 * reducible(seed)[0]["c"], -1, 1))
    reduction = presolve(problem)
    stopped = primal_on(reduction.problem, iteration_limit=limit)[0].run(COLD)
    answer, again = reduction.undo(stopped), reduction.undo(stopped)
    assert answer.status is stopped.status
    assert_placed(answer.x, problem.lower, problem.upper, answer.z, answer.states[: len(answer.x)], 0)
    assert_basis(problem, answer)
    assert [*answer.states, *answer.x, *answer.y] == [*again.states, *again.x, *again.y]


@given(seeds)
def test_the_variables_of_an_operator_stay(seed):
    arguments, _ = reducible(seed)
    size = 1 + seed % len(arguments["c"])
    arguments |= {"lower": np.maximum(arguments["lower"], -9), "upper": np.minimum(arguments["upper"], 9)}
    H = arguments.pop("H")[:size, :size]
    problem = Problem(aslinearoperator(H), **arguments, hessian_columns=size)
    stored = Problem(H, **arguments, hessian_columns=size)
    assert_optimal_answer(stored, answer_to(problem), answer_to(stored, reduce=False).objective)
    if reduction := presolve(problem):
        assert [reduction.original_index(j) for j in range(size)] == list(range(size))


def test_indices_and_shapes():
    A = [[1, 0, 0], [1, 1, 1], [0, 0, 0], [5, -2, -2], [0, 1, 2]]
    problem = Problem(c=[1, 1, 1], A=A, row_lower=[1, 0, 0, 0, 0], row_upper=[1, 9, 0, 9, 9], row_names=list("abcde"))
    reduction = presolve(problem)
    assert [reduction.original_index(j) for j in range(4)] == [1, 2, 4, 7]
    assert (list(reduction.problem.row_lower), list(reduction.problem.row_upper)) == ([-1, 0], [2.5, 9])
    assert (reduction.problem.offset, reduction.problem.row_names) == (1, None)
    with pytest.raises(IndexError, match="no variable or row 4"):
        reduction.original_index(4)
    with pytest.raises(ValueError, match="has shape"):
        reduction.undo(answer_to(problem))


@pytest.mark.parametrize(
    ("cost", "lower", "upper", "x", "unique"),
    [(0, 1, 2, 1, False), (0, -INF, INF, 0, False), (0, -INF, 5, 5, False), (0, 2, 2, 2, True), (-1, 1, 2, 2, True)],
)
def test_an_empty_column(cost, lower, upper, x, unique):
    problem = Problem(c=[cost], lower=lower, upper=upper)
    assert presolve(problem).problem.shape == (0, 0)
    answer = answer_to(problem)
    assert (answer.x[0], answer.z[0], answer.unique) == (x, -cost, unique)


def test_a_cost_that_cancels_is_not_unbounded():
    problem = Problem(H=[[1, 0.1], [0.1, 0]], c=[0, -0.3], lower=[3, -INF], upper=[3, INF])
    assert presolve(problem).problem.shape == (0, 0)


@pytest.mark.parametrize("cost", [-1, 1])
def test_a_row_that_crosses_a_bound_by_rounding_gives_way(cost):
    assert 0.3 / 0.1 < 3
    problem = Problem(c=[cost], A=[[0.1]], row_upper=0.3, lower=3)
    answer = answer_to(problem)
    assert_optimal_answer(problem, answer)
    assert answer.x[0] == 3


def test_of_two_bounds_that_cross_by_rounding_the_less_accurate_gives_way():
    """x[2] >= 0.1 is computed from terms of 1e9, and x[2] <= 0.1 later and exactly."""
    A = [[1, 0, 1], [0, 1, 1]]
    assert (1e9 + 0.1) - 1e9 > 0.1 + 1e-8
    bounds = {"lower": [1e9, 0, -INF], "upper": [1e9, 0, INF], "row_lower": [1e9 + 0.1, -INF], "row_upper": [INF, 0.1]}
    assert answer_to(Problem(c=[0, 0, 1], A=A, **bounds)).x[2] == 0.1


@pytest.mark.parametrize(
    "arguments",
    [
        {"H": np.eye(2), "A": [[1, 1], [1, 1 + 1e-13]], "row_upper": 1},
        {"H": np.eye(2), "A": [[1, 1], [-2, -2]], "row_lower": [1, -1.999999]},
        {"H": [[1]], "A": [[1]], "row_lower": 1 + 1e-12, "upper": 1},
        {"H": [[1]], "A": [[0]], "row_lower": 1e-30},
        {"H": [[1]], "A": [[1e-30]], "row_lower": 1},
        {"H": np.eye(2), "A": [[1e300, 1]], "row_upper": 1, "lower": [1e10, 0], "upper": 1e10},
        {"c": [1], "upper": 0},
        {},
    ],
    ids=["near parallel", "apart", "crossed", "empty row", "huge bound", "overflow", "unbounded", "nothing"],
)
def test_what_is_declined(arguments):
    assert presolve(Problem(**arguments)) is None


def test_a_long_chain_goes_whole():
    n = 200_000
    A = (sp.eye_array(n) - sp.eye_array(n, k=1)).tocsr()
    problem = Problem(c=np.ones(n), A=A, row_lower=1, row_upper=1)
    assert presolve(problem).problem.shape == (0, 0)
    answer = answer_to(problem)
    assert np.array_equal(answer.x, np.arange(n, 0, -1))
    assert np.array_equal(answer.y, -np.arange(1, n + 1))


def test_rescaled_copies_of_dense_rows_are_all_found():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(50, 20))[np.arange(2000) % 50] * rng.normal(size=(2000, 1))
    assert presolve(Problem(np.eye(20), A=A, row_upper=1)).problem.shape == (50, 20)


def test_a_crowd_of_nearly_parallel_rows_stays():
    m = 200_000
    A = np.c_[np.ones(m), 1e-30 * np.arange(1, m + 1)]
    assert presolve(Problem(np.eye(2), A=A, row_upper=1)) is None


@pytest.mark.parametrize(
    ("suite", "names"),
    [
        ("netlib", "bandm boeing2 brandy capri etamacro finnis recipe standgub vtpbase"),
        ("maros", "QBORE3D QBRANDY QE226 QSCORPIO QSHIP04L QSTANDAT"),
    ],
)
def test_public_problems(problems, suite, names):
    for name in names.split():
        problem, _, optimum = load_case(problems / suite / f"{name}.npz")
        assert presolve(problem) is not None
        answer = answer_to(problem)
        assert_optimal_answer(problem, answer)
        assert answer.objective == pytest.approx(optimum, rel=1e-6)
        assert_restarts_at_once(problem, answer)


def test_the_infeasible_set(problems):
    paths = sorted(problems.glob("infeasible/*.npz"))
    assert paths
    for path in paths:
        problem = load_case(path)[0]
        assert_infeasible(problem, answer_to(problem))
