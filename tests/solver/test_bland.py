"""The last resort against cycling, which no natural problem reaches."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import assert_infeasible, assert_optimal, infeasible, planted, seeds

from qpsolve import Problem, solve
from qpsolve.methods.registry import method_class


def solve_by_bland(problem, method, after):
    eager = type("Eager", (method_class(method, problem),), {"bland_after": after})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("qpsolve.run.method_class", lambda name, problem: eager)
        return solve(problem, method=method, presolve=False)


@given(seeds, st.sampled_from(["primal", "truncated-newton"]), st.integers(0, 1), st.sampled_from([0, None]))
def test_it_reaches_the_optimum_of_degenerate_problems(seed, method, after, rank):
    arguments, optimum = planted(seed, n=20, m=25, rank=rank, density=0.3)
    problem = Problem(**arguments)
    assert_optimal(problem, solve_by_bland(problem, method, after), optimum)


@given(seeds, st.integers(0, 1))
def test_it_proves_infeasibility(seed, after):
    problem = Problem(**infeasible(seed))
    assert_infeasible(problem, solve_by_bland(problem, "primal", after))


def test_it_releases_the_first_attractive_variable_and_not_the_best():
    problem = Problem(c=[-1, -5], A=[[1, 1]], row_upper=1, lower=0)
    assert solve_by_bland(problem, "primal", 0).history.objective.tolist() == [-1, -5]
    assert solve(problem, method="primal").history.objective.tolist() == [-5]
