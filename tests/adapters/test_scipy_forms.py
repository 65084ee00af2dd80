import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from qpsolve import Problem, solve

INF = np.inf


@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        (Bounds([0, -INF], [1, 2]), [0, -INF], [1, 2]),
        (Bounds(0), [0, 0], [INF, INF]),
        (Bounds(0, [1, 2]), [0, 0], [1, 2]),
        ([(0, None), (None, 2)], [0, -INF], [INF, 2]),
        (np.array([[0, 1], [2, 3]]), [0, 2], [1, 3]),
        ([(np.zeros(1), np.ones(1))] * 2, [0, 0], [1, 1]),
        ((0, None), [0, 0], [INF, INF]),
        ([(0, 1)], [0, 0], [1, 1]),
        (np.array([[0, 1], [2, 3]]).view(np.matrix), [0, 2], [1, 3]),
        ({"x": (0, 1), "y": (2, 3)}.values(), [0, 2], [1, 3]),
        (zip([0, 2], [1, 3], strict=True), [0, 2], [1, 3]),
        ([], [-INF, -INF], [INF, INF]),
    ],
)
def test_forms_of_bounds(bounds, lower, upper):
    problem = Problem(c=[1, 1], bounds=bounds)
    assert (problem.lower.tolist(), problem.upper.tolist()) == (lower, upper)


def test_constraints_are_stacked_in_their_order():
    constraints = [LinearConstraint([1, 1], ub=2), LinearConstraint(sp.coo_array([[1, 0], [0, 3]]), -1, [4, 5])]
    problem = Problem(np.eye(2), [-1, -3], constraints=constraints, bounds=Bounds(0))
    assert problem.A.toarray().tolist() == [[1, 1], [1, 0], [0, 3]]
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([-INF, -1, -1], [2, 4, 5])
    assert solve(problem).x == pytest.approx([1 / 3, 5 / 3])


def test_one_constraint_or_none():
    assert Problem(constraints=LinearConstraint([[1, 2, 3]], 1, 1)).shape == (1, 3)
    assert Problem(c=[1], constraints=()).shape == (0, 1)


@pytest.mark.parametrize(
    ("arguments", "kind", "complaint"),
    [
        ({"bounds": Bounds(0), "upper": 1}, TypeError, "bounds stands for lower, upper.*with upper"),
        ({"constraints": LinearConstraint([1, 1]), "A": [[1, 1]]}, TypeError, "cannot be given with A"),
        ({"constraints": LinearConstraint([1, 1]), "row_upper": 0}, TypeError, "cannot be given with row_upper"),
        ({"constraints": NonlinearConstraint(sum, 0, 1)}, TypeError, "LinearConstraint, not NonlinearConstraint"),
        ({"constraints": [{"type": "eq"}]}, TypeError, r"constraints\[0\] must be a LinearConstraint"),
        ({"constraints": [LinearConstraint([1, 1]), LinearConstraint([1])]}, ValueError, r"\[1\].A has 1 columns"),
        ({"bounds": LinearConstraint([1, 1])}, TypeError, "must be a Bounds"),
        ({"bounds": [(0, 1), (0, 1, 2)]}, ValueError, r"bounds\[1\] must be a pair"),
        ({"bounds": {0: (2, 5), 1: (3, 7)}}, TypeError, "a sequence of pairs, not dict"),
        ({"bounds": {(2, 5), (3, 7)}}, TypeError, "a sequence of pairs, not set"),
        ({"bounds": np.array(1.0)}, TypeError, "a sequence of pairs, not ndarray"),
        ({"bounds": [{0: 2, 1: 5}, (3, 7)]}, ValueError, r"bounds\[0\] must be a pair"),
        ({"bounds": [(2, 5), {-1, 7}]}, ValueError, r"bounds\[1\] must be a pair"),
        ({"bounds": np.ma.masked_equal([[2, 5], [3, 7]], 7)}, ValueError, r"bounds\[1\] must be a pair"),
        ({"bounds": [(0, 1)] * 3}, ValueError, "3 entries, but needs 2"),
    ],
)
def test_bad_arguments(arguments, kind, complaint):
    with pytest.raises(kind, match=complaint):
        Problem(c=[1, 1], **arguments)


def test_scipy_optimize_is_not_imported():
    code = "import sys, qpsolve; qpsolve.Problem(c=[1], bounds=(0, 1)); sys.exit('scipy.optimize' in sys.modules)"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


@pytest.mark.parametrize("n", [2, 3])
def test_a_tuple_of_two_arrays_is_not_taken_for_pairs(n):
    with pytest.raises(ValueError, match=r"give Bounds\(lb, ub\)"):
        Problem(np.eye(n), bounds=(np.arange(n), np.arange(n) + 5))
    assert Problem(np.eye(2), bounds=list(np.array([[0, 1], [5, 6]]))).lower.tolist() == [0, 5]
