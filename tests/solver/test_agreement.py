"""Every method for convex problems reaches the same verdict, and proves it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from papers import idnani_cases, kostina_cases, oh_cases
from problems import assert_infeasible, assert_optimal, assert_unbounded, planted, seeds

from qpsolve import Problem, solve
from qpsolve.testing import planted_problems

METHODS = ["primal", "truncated-newton", "interior", "dual", "primal-dual", "projection", "kkt", "adaptive"]
each_method = pytest.mark.parametrize("method", METHODS)
fewer = settings(max_examples=settings().max_examples // 2)


def degenerate_problems(status):
    return planted_problems(status=status, max_variables=11, max_rows=11, degenerate=True)


def solved(problem, method):
    """Presolve would leave little of these problems to the methods."""
    return solve(problem, method=method, presolve=False, iteration_limit=10_000)


@fewer
@given(idnani_cases() | oh_cases() | kostina_cases())
def test_the_papers_problems_have_one_solution(case):
    results = [solved(case.problem, method) for method in METHODS]
    x = results[0].x if case.x is None else case.x
    for result in results:
        assert_optimal(case.problem, result, results[0].objective)
        assert result.x == pytest.approx(x, abs=1e-6 * (1 + abs(x).max())), result.method


@each_method
@fewer
@given(case=degenerate_problems("optimal"))
def test_singular_hessians_and_dependent_rows(method, case):
    assert_optimal(case.problem, solved(case.problem, method), case.objective)


@each_method
@fewer
@given(seed=seeds, n=st.integers(1, 8), rank=st.integers(0, 12))
def test_many_more_constraints_meet_than_there_are_variables(method, seed, n, rank):
    arguments, optimum = planted(seed, n=n, m=5 * n, rank=rank, density=0.8)
    problem = Problem(**arguments)
    assert_optimal(problem, solved(problem, method), optimum)


@each_method
@fewer
@given(case=degenerate_problems("infeasible"))
def test_infeasible(method, case):
    problem = case.problem
    assert_infeasible(problem, solved(problem, method))


@each_method
@fewer
@given(case=degenerate_problems("unbounded"))
def test_unbounded(method, case):
    problem = case.problem
    assert_unbounded(problem, solved(problem, method))


@fewer
@given(seeds)
def test_a_cost_that_nobody_planned(seed):
    """The problem is feasible, and may or may not have a minimum."""
    arguments, _ = planted(seed)
    problem = Problem(**arguments | {"c": np.random.default_rng(seed).integers(-3, 4, len(arguments["c"]))})
    results = [solved(problem, method) for method in METHODS]
    for result in results:
        if results[0].success:
            assert_optimal(problem, result, results[0].objective)
        else:
            assert_unbounded(problem, result)
