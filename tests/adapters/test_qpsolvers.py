import sys

import numpy as np
import pytest
import qpsolvers
import qpsolvers.problems
import scipy.sparse as sp
from hypothesis import given
from problems import planted, seeds

from qpsolve import solve_qp
from qpsolve.adapters.qpsolvers import register

SMALL = {"P": np.eye(2), "q": np.array([-1.0, -3]), "G": np.array([1.0, 1]), "h": np.array([2.0]), "lb": np.zeros(2)}


@pytest.fixture(autouse=True)
def registered():
    register()


def in_convention(arguments, form):
    A, lower, upper = (arguments[name] for name in ("A", "row_lower", "row_upper"))
    equal = lower == upper
    G, h = np.vstack([A[~equal], -A[~equal]]), np.r_[upper[~equal], -lower[~equal]]
    G, h = G[np.isfinite(h)], h[np.isfinite(h)]
    inequalities, equalities = ((form(M), v) if len(v) else (None, None) for M, v in ((G, h), (A[equal], lower[equal])))
    return form(arguments["H"]), arguments["c"], *inequalities, *equalities, arguments["lower"], arguments["upper"]


@pytest.mark.parametrize("form", [np.array, sp.csc_matrix])
@given(seed=seeds)
def test_solutions_pass_the_check_of_qpsolvers(form, seed):
    arguments, optimum = planted(seed)
    data = in_convention(arguments, form)
    solution = qpsolvers.solve_problem(qpsolvers.Problem(*data), "qpsolve")
    assert solution.is_optimal(1e-6)
    assert solution.obj == pytest.approx(optimum, abs=1e-7)
    assert np.all(solution.z >= 0)
    assert solve_qp(*data) == pytest.approx(solution.x)


@pytest.mark.parametrize("name", ["qpsut01", "qpsut02", "qpsut04", "qpsut05", "qptest"])
def test_the_problems_that_qpsolvers_ships(name):
    problem, known = getattr(qpsolvers.problems, f"get_{name}")()
    solution = qpsolvers.solve_problem(problem, "qpsolve")
    assert solution.is_optimal(1e-9)
    assert solution.x == pytest.approx(known.x, abs=1e-6)


def test_registering_twice_lists_it_once():
    register()
    assert qpsolvers.available_solvers.count("qpsolve") == qpsolvers.sparse_solvers.count("qpsolve") == 1


def test_least_squares():
    x = qpsolvers.solve_ls(np.eye(2), np.array([1.0, -1]), lb=np.zeros(2), solver="qpsolve")
    assert x == pytest.approx([1, 0])


@pytest.mark.parametrize("form", [np.array, sp.csc_matrix])
@pytest.mark.parametrize("has_rows", [False, True])
def test_least_squares_from_a_start(form, has_rows):
    R, s = form([[1.0, 0], [0, 1], [1, 1]]), np.array([1.0, 2, 3])
    rows = {"A": form([[1.0, -1]]), "b": np.ones(1), "G": form([[1.0, 0]]), "h": np.array([1.5])} if has_rows else {}
    x = qpsolvers.solve_ls(R, s, **rows, initvals=np.array([1.0, 0]), solver="qpsolve")
    assert x == pytest.approx([1.5, 0.5] if has_rows else [1, 2])
    for size in (1, 3):
        with pytest.raises(ValueError, match=f"initvals has {size} entries"):
            qpsolvers.solve_ls(R, s, **rows, initvals=np.zeros(size), solver="qpsolve")


@pytest.mark.parametrize("solve", [solve_qp, qpsolvers.solve_qp])
def test_both_take_the_same_call(solve, capsys):
    assert solve(**SMALL, solver="qpsolve", initvals=np.ones(2), verbose=True, method="primal") == pytest.approx([0, 2])
    assert "method primal" in capsys.readouterr().out
    assert solve(**SMALL | {"h": np.array([-1.0])}, solver="qpsolve") is None
    assert solve(np.zeros((1, 1)), np.ones(1), solver="qpsolve") is None
    assert solve(**SMALL, solver="qpsolve", iteration_limit=0) is None


@pytest.mark.parametrize(
    "changes",
    [
        {"ub": np.array([1.0, -1])},
        {"h": np.array([-np.inf])},
        {"h": np.array([-1e21])},
        {"lb": np.array([0, 1e20])},
        {"lb": None, "ub": np.array([0, -1e21])},
        {"A": np.ones((1, 2)), "b": np.array([np.inf])},
    ],
)
def test_bounds_that_nothing_can_meet(changes):
    assert solve_qp(**SMALL | changes) is None
    assert qpsolvers.solve_problem(qpsolvers.Problem(**SMALL | changes), solver="qpsolve").found is False


def test_lists_numbers_and_no_hessian():
    assert solve_qp(None, [1, 2], A=[1, 1], b=1, lb=0).tolist() == [1, 0]
    assert solve_qp(np.array([2.0]), np.array([-2.0])) == pytest.approx([1])


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"h": None}, "h is missing"),
        ({"b": [1]}, "A is missing"),
        ({"G": [[1, 2, 3]]}, "G has 3 columns, but there are 2 variables"),
        ({"h": [1, 2]}, "h has 2 entries, but needs 1"),
        ({"G": [[1, np.nan]]}, r"G\[0, 1\] is nan"),
        ({"h": [np.nan]}, r"h\[0\] is nan"),
        ({"q": [1, np.inf]}, r"q\[1\] is inf"),
        ({"P": [[1, 1], [0, 1]]}, "P is not symmetric"),
        ({"lb": [0, 0, 0]}, "lb has 3 entries"),
        ({"initvals": [0, 0], "start": [0, 0]}, "not both"),
        ({"eps_abs": 1e-9}, "no option 'eps_abs'"),
    ],
)
def test_bad_arguments(changes, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        solve_qp(**SMALL | changes)


def test_without_qpsolvers(monkeypatch):
    monkeypatch.setitem(sys.modules, "qpsolvers", None)
    assert solve_qp(**SMALL) == pytest.approx([0, 2])
    with pytest.raises(ImportError, match=r"pip install qpsolve\[qpsolvers\]"):
        register()
