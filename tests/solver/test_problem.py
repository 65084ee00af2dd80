import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem

INF = np.inf


def test_missing_and_huge_bounds_are_infinite_and_one_number_serves_all():
    problem = Problem(c=[1, 2], A=[[1, 0], [0, 3]], row_upper=[1e20, 4], lower=0, upper=np.array(1e30))
    assert problem.shape == (2, 2)
    assert problem.H is None
    assert problem.row_lower.tolist() == [-INF, -INF]
    assert problem.row_upper.tolist() == [INF, 4]
    assert problem.lower.tolist() == [0, 0]
    assert problem.upper.tolist() == [INF, INF]


def test_the_size_comes_from_whatever_is_given():
    assert Problem().shape == (0, 0)
    assert Problem(np.eye(3)).shape == (0, 3)
    assert Problem(A=np.ones((2, 4))).shape == (2, 4)
    assert Problem(lower=0, upper=[1, 2]).shape == (0, 2)


def test_a_problem_is_apart_from_its_inputs_and_read_only():
    c, A = np.ones(2), sp.csc_array(np.eye(2))
    problem = Problem(c=c, A=A)
    c[0] = A.data[0] = 7
    assert problem.c[0] == problem.A[0, 0] == 1
    for array in (problem.c, problem.lower, problem.A.data):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 2


def test_asymmetry_from_rounding_is_averaged_away():
    H = Problem([[2, 1 + 2e-13, 1e-17], [1, 2, 0], [0, 0, 1]]).H.toarray()
    assert np.array_equal(H, H.T)
    assert H[0, 1] == pytest.approx(1 + 1e-13, abs=1e-15)
    assert Problem(np.array([[2, 1 + 2e-7], [1, 2]], dtype=np.float32)).H[0, 1] == pytest.approx(1)


def test_a_hessian_on_the_leading_columns_is_padded():
    assert Problem([[2]], [1, 1], hessian_columns=1).H.toarray().tolist() == [[2, 0], [0, 0]]


def test_a_problem_pickles():
    problem = Problem([[2]], [3], A=[[4]], row_lower=1, upper=5, offset=6, maximize=True, column_names=["x"])
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy.H[0, 0], copy.c[0], copy.A[0, 0], copy.row_lower[0], copy.upper[0]) == (2, 3, 4, 1, 5)
    assert (copy.offset, copy.maximize, copy.column_names) == (6, True, ("x",))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"H": [[1, 2], [3, 1]]}, ValueError, r"H\[0, 1\] is 2.0 and H\[1, 0\] is 3.0$"),
        ({"H": [[1, 2], [0, 1]]}, ValueError, "One triangle is empty"),
        ({"H": [[1, 2]]}, ValueError, "H must be square"),
        ({"H": aslinearoperator(np.eye(1)), "c": [1, 2]}, ValueError, "pass hessian_columns=1"),
        ({"H": np.eye(2), "c": [1, 2], "hessian_columns": 1}, ValueError, "hessian_columns is 1"),
        ({"c": [1, np.inf]}, ValueError, r"c\[1\] is inf"),
        ({"c": [1j]}, TypeError, "c must hold real numbers"),
        ({"c": ["1"]}, TypeError, "c must hold real numbers"),
        ({"c": [1], "A": [[1, 2]]}, ValueError, "A has 2 columns, but c has 1"),
        ({"c": [1], "row_upper": [1]}, ValueError, "row_upper has 1 entries, but needs 0"),
        ({"lower": [0, 2], "upper": 1, "column_names": ["a", "b"]}, ValueError, r"lower\[1\] = 2.0 is above .* \(b\)"),
        ({"lower": [np.nan]}, ValueError, r"lower\[0\] is nan"),
        ({"A": [[1]], "row_upper": -1e20}, ValueError, r"row_upper\[0\] is -inf"),
        ({"offset": np.nan}, ValueError, "offset is nan"),
        ({"maximize": "no"}, TypeError, "maximize must be True or False"),
        ({"c": [1, 2], "column_names": ["a", "a"]}, ValueError, "'a' more than once"),
        ({"c": [1, 2], "column_names": "ab"}, TypeError, "sequence of strings"),
        ({"c": [1], "lb": 0}, TypeError, r"^Problem\(\) got an unexpected keyword argument 'lb'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        Problem(**arguments)


def test_only_the_objective_is_given_by_position():
    with pytest.raises(TypeError, match=r"^Problem\(\) takes only H and c by position"):
        Problem([[1]], [1], [[1]])
