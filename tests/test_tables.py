"""Tables, series and the arrays of other libraries are read by position, as NumPy's are, through every way in."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from ways_in import WAYS, A, H, problem, rows, v

from qpsolve import Problem, Solver, solve_qp, sqp
from qpsolve.adapters.nag.arguments import checked_names
from sparsela import Cholesky


class Foreign:
    """An array that only NumPy can look into."""

    def __init__(self, values):
        self.values = np.array(values)

    def __array__(self, dtype=None, copy=None):
        return self.values


def in_pandas(values):
    """With labels that look like positions, but descend."""
    array = np.array(values)
    labels = [range(size)[::-1] for size in array.shape]
    return pd.DataFrame(array, *labels) if array.ndim == 2 else pd.Series(array, *labels)


def in_polars(values):
    array = np.array(values)
    return pl.DataFrame(array.tolist(), orient="row") if array.ndim == 2 else pl.Series(array.tolist())


every_library = pytest.mark.parametrize("form", [in_pandas, in_polars, Foreign])


@every_library
@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_any_array(way, form):
    assert_allclose(way.use(form(way.good)), way.use(way.good), atol=1e-7)


@every_library
@pytest.mark.parametrize("n", [1, 2, 3])
def test_each_row_of_a_table_is_a_pair_of_bounds(form, n):
    pairs = [[2, 5], [3, 7], [4, 9]][:n]
    for bounds in form(pairs), list(map(form, pairs)):
        made = Problem(c=np.ones(n), bounds=bounds)
        assert np.c_[made.lower, made.upper].tolist() == pairs
    assert sqp(lambda x: -x.sum(), np.full(n, 4.5), bounds=form(pairs)).x == pytest.approx([5, 7, 9][:n])


@every_library
def test_a_series_is_one_pair_for_all(form):
    made = Problem(c=v, bounds=form([2, 5]))
    assert (made.lower.tolist(), made.upper.tolist()) == ([2] * 3, [5] * 3)


@every_library
def test_bounds_that_are_no_pairs(form):
    with pytest.raises(ValueError, match=r"bounds\[0\] must be a pair"):
        Problem(c=v, bounds=form([[2, 3, 4], [5, 7, 9]]))
    with pytest.raises(ValueError, match="a tuple of two arrays"):
        Problem(c=[1, 1], bounds=(form([2, 3]), form([5, 7])))
    with pytest.raises(ValueError, match=r"in bounds, upper\[1\] is nan"):
        Problem(c=[1, 1], bounds=form([[2, 5], [3, np.nan]]))


@pytest.mark.parametrize("columns", [{"lb": [2, 3], "high": [5, 7]}, {"ub": [5, 7], "lb": [2, 3]}])
def test_columns_that_are_named_as_in_bounds(columns):
    made = Problem(bounds=pd.DataFrame(columns))
    assert (made.lower.tolist(), made.upper.tolist()) == ([2, 3], [5, 7])


@every_library
def test_names(form):
    for names in form(["x", "y"]), form([["x"], ["y"]]):
        assert Problem(c=[1, 1], column_names=names).column_names == ("x", "y")
        of_e04nk = checked_names(form(["p", "cost", "", "", ""]), names, 1, 1, 1)
        assert of_e04nk == {"column_names": ["x"], "row_names": ["y"]}
    assert checked_names(form(["p", "cost", "", "", ""]), [""], 1, 1, 1)["row_names"] == ["cost"]


def test_the_labels_of_a_table_are_not_names():
    assert Problem(A=[[1]], row_names=pd.DataFrame({"name": ["cash"]})).row_names == ("cash",)
    with pytest.raises(TypeError, match="row_names must be a sequence of strings"):
        Problem(A=np.eye(2), row_names=pd.DataFrame(np.eye(2), columns=["x", "y"]))


@pytest.mark.parametrize(
    "mask",
    [pl.Series([True, False, False]), *(pd.Series([True, False, False], dtype=kind) for kind in ("boolean", object))],
)
def test_a_mask_of_rows(mask):
    solver = Solver(Problem(A=H, row_names=["a", "b", "c"]))
    with pytest.raises(TypeError, match="rows must hold indices, names or a mask, not bool"):
        solver.delete_rows(pd.Series([True, None, False]))
    solver.delete_rows(mask)
    assert solver.problem.row_names == ("b", "c")


@pytest.mark.parametrize("c", [pd.array([1, None]), pd.Series([1, None], dtype="Float64"), pl.Series([1, None])])
def test_a_missing_value_is_refused(c):
    with pytest.raises(ValueError, match=r"c\[1\] is (nan|masked)"):
        Problem(c=c)


def test_a_table_in_single_precision_may_be_as_asymmetric_as_its_rounding():
    table = pd.DataFrame([[2, 1 + 2e-7], [1, 2]], dtype=np.float32)
    assert Problem(table).H[0, 1] == pytest.approx(1)
    assert Cholesky(table).solve([3, 3]) == pytest.approx([1, 1])


@pytest.mark.parametrize("number", [Foreign, Fraction, Decimal])
def test_one_number_serves_for_all_entries(number):
    two, three = number(2), number(3)
    solver = Solver(problem())
    solver.update(lower=two, upper=three)
    for made in Problem(c=v, lower=two, upper=three), Problem(c=v, bounds=(two, three)), solver.problem:
        assert (made.lower.tolist(), made.upper.tolist()) == ([2] * 3, [3] * 3)
    solver.add_rows(A, row_upper=two)
    assert solver.problem.row_upper[2:].tolist() == Problem(constraints=rows(ub=two)).row_upper.tolist() == [2, 2]
    assert Problem(lower=two, upper=[3, 4]).shape == (0, 2)
    assert solve_qp(None, -np.ones(2), G=[1, 2], h=three, lb=0, ub=two) == pytest.approx([2, 0.5])
