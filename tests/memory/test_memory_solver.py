"""Whichever allocation fails, a Solver raises MemoryError, keeps its problem, and then solves it."""

from operator import methodcaller

import numpy as np
import pytest
from allocations import fail_call_in_turn, fail_in_turn
from resolve_cases import membrane, nudged, polytope, transport

from qpsolve import Solver, State, solve

ENGINES = {
    "basis": (transport(3), {"method": "dual"}),
    "curved basis": (transport(3, curved=5), {"method": "primal"}),
    "dense manifold": (polytope(5, 6), {}),
    "sparse manifold": (membrane(4), {"method": "dual", "engine": "sparse"}),
    "swaps": (membrane(8), {"method": "interior"}),
}


def new_vectors(problem, result):
    vectors = {"c": nudged(problem.c, 0.5), "row_lower": problem.row_lower - 0.1, "upper": problem.upper * 0.9}
    return methodcaller("update", **vectors)


def new_matrices(problem, result):
    return methodcaller("update", A=problem.A * 1.1, H=None if problem.H is None else problem.H * 2)


def a_cut(problem, result):
    row = np.eye(len(result.x))[np.argmax(result.x - problem.lower)]
    return methodcaller("add_rows", row, row_upper=row @ result.x - 1e-3)


def an_active_row_less(problem, result):
    return methodcaller("delete_rows", np.argmax(result.working_set.rows <= State.AT_UPPER))


def fail_solver_in_turn(make, steps):
    solver = make()
    problems = [solver.problem]
    for step in steps:
        step(solver)
        problems.append(solver.problem)
    optima = [solve(problem).objective for problem in problems]

    def check(solver, done):
        result = solver.solve()
        assert result.success and abs(result.objective - optima[done]) <= 1e-8 * (1 + abs(optima[done]))
        assert solver.problem.shape == problems[done].shape

    fail_in_turn(make, steps, check)


def test_a_new_solver():
    fail_call_in_turn(lambda: Solver(ENGINES["basis"][0]).problem)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_first_solve(engine):
    problem, options = ENGINES[engine]
    fail_solver_in_turn(lambda: Solver(problem, **options), [Solver.solve])


@pytest.mark.parametrize("change", [new_vectors, new_matrices, a_cut, an_active_row_less])
@pytest.mark.parametrize("engine", ENGINES)
def test_a_change_and_the_next_solve(engine, change):
    problem, options = ENGINES[engine]

    def solved():
        solver = Solver(problem, **options)
        solver.solve()
        return solver

    fail_solver_in_turn(solved, [change(problem, solve(problem)), Solver.solve])
