"""Explanations of infeasible and unbounded problems. HiGHS decides whether a set of bounds can be met."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from interrupts import lost_interrupts
from problems import infeasible, load_case, rescaled, seeds, unbounded
from scipy.optimize import linprog

from qpsolve import Problem, explain, solve
from qpsolve.diagnosis.conflict import Subsystem

METHODS = st.sampled_from(["primal", "interior"])


def inequalities(problem, conflict):
    """As Gx <= h, from the problem's data and not the explanation's."""
    m, n = problem.shape
    places = [limit.position + n * (limit.kind == "row") for limit in conflict]
    signs = np.array([1 if limit.side == "upper" else -1 for limit in conflict])
    lower, upper = np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]
    G = sp.csr_array(sp.vstack([sp.eye_array(n), problem.A]))[places].toarray().reshape(-1, n if m else 0)
    return signs[:, None] * G[:, np.r_[True, G[:, 1:].any(axis=0)]], signs * np.where(
        signs > 0, upper[places], lower[places]
    )


def can_be_met(G, h):
    status = linprog(np.zeros(G.shape[1]), G, h, bounds=(None, None)).status if len(h) else 0
    assert status in (0, 2)
    return status == 0


def assert_proof(problem, conflict):
    G, h = inequalities(problem, conflict)
    weights = np.array([limit.weight for limit in conflict])
    assert [abs(limit.value) for limit in conflict] == abs(h).tolist()
    assert weights.min() > 0 > weights @ h
    assert abs(weights @ G).max() <= 1e-9 * (weights @ abs(G)).max()


def assert_irreducible(problem, conflict):
    G, h = inequalities(problem, conflict)
    assert not can_be_met(G, h)
    assert all(can_be_met(np.delete(G, k, 0), np.delete(h, k)) for k in range(len(h)))


def members(explanation):
    return {(limit.name, limit.side) for limit in explanation.conflict}


@settings(max_examples=50)
@given(seeds, METHODS, st.booleans())
def test_a_conflict_is_a_proof_and_can_be_made_irreducible(seed, method, is_rescaled):
    arguments = infeasible(seed)
    problem = Problem(**rescaled(arguments, seed, 2) if is_rescaled else arguments)
    result = solve(problem, method=method)
    plain, reduced = explain(problem, result), explain(problem, result, irreducible=True)
    assert (plain.irreducible, reduced.irreducible) == (False, True)
    assert members(reduced) <= members(plain)
    assert_proof(problem, plain.conflict)
    assert_proof(problem, reduced.conflict)
    assert_irreducible(Problem(**arguments), reduced.conflict)


@given(seeds)
@settings(max_examples=30)
def test_the_deletion_filter_alone_suffices(monkeypatch, seed):
    monkeypatch.setattr(Subsystem, "proofs", lambda _: Problem(A=[[0]], row_lower=1))
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (12, 4))
    problem = Problem(A=np.vstack([A, -A]), row_upper=-rng.integers(1, 5, 24), lower=-1)
    explanation = explain(problem, solve(problem, method="primal"), irreducible=True)
    assert explanation.irreducible
    assert_irreducible(problem, explanation.conflict)


def test_the_public_infeasible_models(problems):
    paths = sorted(problems.glob("infeasible/*.npz"))
    assert paths
    for path in paths:
        problem = load_case(path)[0]
        explanation = explain(problem, solve(problem), irreducible=True)
        assert explanation.irreducible, path.name
        assert_proof(problem, explanation.conflict)
        if len(explanation.conflict) <= 40:
            assert_irreducible(problem, explanation.conflict)


def test_the_text():
    problem = Problem(
        c=[1, 1, 1],
        A=[[1, 1, 0], [0, 1, 1]],
        row_lower=[10, 0],
        upper=[3, 4.5, 9],
        row_names=["demand", "other"],
        column_names=["coal", "gas", "wind"],
    )
    assert str(explain(problem, solve(problem))).splitlines() == [
        "1 row and 2 bounds conflict:",
        "  row       demand  >= 10",
        "  variable  coal    <= 3",
        "  variable  gas     <= 4.5",
    ]
    empty = Problem(A=[[1], [0]], row_lower=2)
    assert str(explain(empty, solve(empty), True)) == "This row cannot be met:\n  row       row[1]  >= 2"


def test_long_lists_are_cut_short_in_the_text_only():
    problem = Problem(A=np.ones((1, 50)), row_lower=51, upper=1)
    explanation = explain(problem, solve(problem))
    assert (len(explanation.conflict), len(str(explanation).splitlines())) == (51, 22)
    assert "and 31 more" in str(explanation)
    problem = Problem(c=np.ones(50), A=np.diff(np.eye(50), axis=0), row_lower=0, row_upper=0)
    explanation = explain(problem, solve(problem))
    assert [runaway.rate for runaway in explanation.runaways] == [-1] * 50
    assert "and 30 more" in str(explanation)


def test_a_time_limit_leaves_a_conflict_that_is_not_called_irreducible():
    problem = Problem(**infeasible(7))
    result = solve(problem)
    assert explain(problem, result, irreducible=True, time_limit=0) == explain(problem, result)


@given(seeds, METHODS)
def test_the_runaways_are_a_ray(seed, method):
    problem = Problem(**unbounded(seed))
    result = solve(problem, method=method)
    ray = np.zeros(problem.shape[1])
    for position, name, rate in explain(problem, result).runaways:
        ray[position] = rate
        assert name == f"x[{position}]"
    assert ray == pytest.approx(result.certificate / abs(result.certificate).max(), abs=1e-12)
    assert problem.c @ ray < 0


def test_runaways_by_name():
    problem = Problem(
        c=[0, 1, 1], A=[[2, 1, 0]], row_upper=0, upper=[np.inf, np.inf, 1], maximize=True, column_names=["a", "b", "c"]
    )
    assert str(explain(problem, solve(problem))).splitlines() == [
        "The objective improves without end as these 2 variables run away:",
        "  b  to +inf, at the rate 1",
        "  a  to -inf, at the rate 0.5",
    ]


def test_what_cannot_be_explained():
    problem, feasible = (Problem(A=[[1]], row_lower=2, upper=upper) for upper in (1, 3))
    result = solve(problem)
    with pytest.raises(ValueError, match="can be explained, and this is optimal"):
        explain(feasible, solve(feasible))
    with pytest.raises(ValueError, match="does not belong to this problem: its certificate"):
        explain(feasible, result)
    with pytest.raises(ValueError, match="does not belong to this problem: its shape"):
        explain(Problem(c=[1]), result)
    with pytest.raises(ValueError, match="time_limit must be"):
        explain(problem, result, time_limit=-1)
    with pytest.raises(TypeError, match=r"explain\(problem, result\)"):
        explain(result, problem)


def test_no_interrupt_is_lost_in_the_search_for_an_irreducible_conflict():
    problem = Problem(A=[[1, 1]], row_lower=3, lower=0, upper=1)
    result = solve(problem)
    assert lost_interrupts(lambda: explain(problem, result, irreducible=True), "__*__") == []
