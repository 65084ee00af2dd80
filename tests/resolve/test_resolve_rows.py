"""Cutting planes: rows come and go, and the factors stay."""

import numpy as np
import pytest
import scipy.sparse as sp
from problems import assert_infeasible, assert_optimal
from resolve_cases import CASES, assert_as_cold, factorizations, solver_for

from qpsolve import Problem, Solver, State

LINEAR = ["transport", "transport-dual", "transport-interior"]


def cut(solver, result, rng, depth=0.002):
    row = rng.random(len(result.x)) * (rng.random(len(result.x)) < 0.3)
    solver.add_rows(row, row @ result.x + depth)


@pytest.mark.parametrize("case", CASES)
def test_cuts_come_and_go(case):
    solver = solver_for(case)
    result = solver.solve()
    first, m, rng = result, len(result.y), np.random.default_rng(0)
    for _ in range(6):
        cut(solver, result, rng)
        before, result = result, assert_as_cold(solver)
        assert result.objective > before.objective
        assert result.iterations < first.iterations
    solver.delete_rows([m, -1])
    solver.add_rows(sp.csr_array(rng.random((1, len(result.x)))), row_upper=1e3)
    solver.delete_rows(np.flatnonzero(first.y[:-1])[:1] if solver.problem.H is not None else [])
    assert_as_cold(solver)


@pytest.mark.parametrize("case", CASES)
def test_a_row_more_or_less_costs_no_factorization(case):
    solver = solver_for(case)
    first, before = solver.solve(), factorizations(solver)
    j = np.flatnonzero(first.working_set.columns >= State.SUPERBASIC)[9]
    solver.add_rows(np.eye(len(first.x))[j], first.x[j] + 1e-4)
    assert assert_as_cold(solver).y[-1] < 0
    solver.delete_rows(-1)
    assert_optimal(solver.problem, solver.solve(), first.objective)
    assert factorizations(solver) == before


@pytest.mark.parametrize("case", [*LINEAR, "curved-transport", "membrane", "membrane-dual", "polytope"])
def test_an_idle_row_goes_without_a_step(case):
    solver = solver_for(case)
    first, before = solver.solve(), factorizations(solver)
    solver.delete_rows(np.flatnonzero(first.working_set.rows == State.BASIC)[0])
    result = assert_as_cold(solver)
    assert result.iterations <= (result.method == "interior")  # swaps need one round to see it
    assert factorizations(solver) == before


@pytest.mark.parametrize("case", LINEAR)
def test_a_cut_gets_dual_steps_and_its_removal_primal_ones(case):
    solver, rng = solver_for(case), np.random.default_rng(0)
    result, before = solver.solve(), factorizations(solver)
    for _ in range(3):
        cut(solver, result, rng, 0.05)
        result = assert_as_cold(solver)
        assert result.method == "dual"
        assert 0 < result.iterations <= 6
    solver.delete_rows(-1)
    result = assert_as_cold(solver)
    assert (result.method, result.history.infeasibility.max()) == ("primal", 0)
    assert factorizations(solver) == before


@pytest.mark.parametrize("bounds_first", [False, True])
def test_a_bound_gets_dual_steps_though_a_row_goes_with_it(bounds_first):
    solver = solver_for("transport")
    first = solver.solve()
    idle = np.argmax(first.working_set.rows == State.BASIC)
    for change in [lambda: solver.delete_rows(idle), lambda: solver.update(upper=1.2)][:: -1 if bounds_first else 1]:
        change()
    assert assert_as_cold(solver).method == "dual"


@pytest.mark.parametrize("case", [*LINEAR, "curved-transport", "membrane-dual"])
def test_a_pool_of_cuts_is_seldom_factorized(case):
    """Cuts go when they are slack, and the oldest even if it binds."""
    solver, rng = solver_for(case), np.random.default_rng(1)
    result, before = solver.solve(), factorizations(solver)
    m, rounds = len(result.y), 40
    for _ in range(rounds):
        cut(solver, result, rng, 0.01)
        is_gone = np.r_[np.zeros(m, bool), result.y[m:] == 0, False]
        is_gone[m] |= len(is_gone) > m + 3
        solver.delete_rows(is_gone)
        result = solver.solve()
        assert_optimal(solver.problem, result)
    assert_as_cold(solver, result)
    assert factorizations(solver) - before <= rounds // 3


@pytest.mark.parametrize("case", [*LINEAR, "membrane-dual"])
def test_an_equality_and_a_contradiction_can_be_taken_back(case):
    solver = solver_for(case)
    first = solver.solve()
    ones = np.ones(len(first.x))
    solver.add_rows(ones, first.x.sum() + 0.1, first.x.sum() + 0.1)
    second = assert_as_cold(solver)
    solver.add_rows(ones, row_upper=first.x.sum())
    assert_infeasible(solver.problem, solver.solve())
    solver.delete_rows(-1)
    assert_optimal(solver.problem, solver.solve(), second.objective)
    solver.delete_rows(-1)
    assert_optimal(solver.problem, solver.solve(), first.objective)


@pytest.mark.parametrize("case", [*LINEAR, "membrane-dual"])
def test_all_rows_go_and_come_back(case):
    solver = solver_for(case)
    first, problem = solver.solve(), solver.problem
    solver.delete_rows(range(len(first.y)))
    assert_as_cold(solver)
    solver.add_rows(problem.A, problem.row_lower, problem.row_upper)
    assert_optimal(problem, solver.solve(), first.objective)


def test_many_cuts_outlast_the_border():
    solver = solver_for("membrane")
    result, rng = solver.solve(), np.random.default_rng(0)
    for count in [*[1] * 25, 40, 1]:
        rows = sp.random_array((count, len(result.x)), density=0.01, rng=rng)
        solver.add_rows(rows, rows @ result.x + 0.01)
        result = solver.solve()
        assert_optimal(solver.problem, result)
        assert result.iterations <= 6
    solver.delete_rows(np.arange(len(result.y)) > 2)
    assert_as_cold(solver)


def test_an_index_among_names_is_no_name():
    solver = Solver(Problem(c=[1], A=np.ones((4, 1)), row_lower=0, row_names=["1", "0", "a", "b"]))
    solver.delete_rows([0, "a"])
    assert solver.problem.row_names == ("0", "b")
    solver.delete_rows(np.array(["b"], dtype=object))
    assert solver.problem.row_names == ("0",)
