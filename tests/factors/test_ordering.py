"""The minimum degree ordering, and the symbolic analysis of any ordering."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from symmetric_checks import check_factor, grid, quasi_definite

from sparsela import Cholesky
from sparsela.csc import as_csc
from sparsela.ldl.native import NativePlan


def plan_for(A, order=None):
    return NativePlan(as_csc(A, "A"), order, "auto")


def count_by_elimination(A, order):
    pattern = A[np.ix_(order, order)] != 0
    for k in range(len(A)):
        pattern[k + 1 :, k + 1 :] |= np.outer(pattern[k + 1 :, k], pattern[k + 1 :, k])
    return np.tril(pattern, -1).sum()


@given(st.integers(1, 40), st.integers(1, 3), st.floats(0, 1), st.integers(0, 2**32))
def test_the_order_is_a_permutation_and_its_fill_is_counted_exactly(n, twins, density, seed):
    rng = np.random.default_rng(seed)
    A = np.kron(quasi_definite(rng, np.ones(n), density**3), np.ones((twins, twins)))
    for plan in plan_for(A), plan_for(A, rng.permutation(len(A)).astype(np.int32)):
        assert sorted(plan.order) == list(range(len(A)))
        assert plan.analysis.nonzeros == count_by_elimination(A, plan.order)


@given(st.integers(2, 300), st.integers(0, 2**32))
def test_a_tree_has_no_fill(n, seed):
    rng = np.random.default_rng(seed)
    label, child = rng.permutation(n), np.arange(1, n)
    edges = sp.coo_array((np.ones(n - 1), (label[child], label[rng.integers(child)])), shape=(n, n))
    assert plan_for(edges + edges.T).analysis.nonzeros == n - 1


@given(st.integers(1, 12), st.floats(0, 0.02), st.integers(0, 2**32))
def test_long_rows_that_are_not_dense(rows, density, seed):
    """Their lists sleep through some eliminations. Taking them last would be a fair ordering, and is no better."""
    rng = np.random.default_rng(seed)
    A = rng.random((rows + 130, rows + 130)) < density / 2
    A[130:] = rng.random((rows, rows + 130)) < 0.5
    A = A | A.T
    plan = plan_for(A)
    assert sorted(plan.order) == list(range(len(A)))
    last = np.concatenate([plan_for(A[:130, :130]).order, np.arange(130, len(A), dtype=np.int32)])
    assert plan.analysis.nonzeros <= 1.1 * plan_for(A, last).analysis.nonzeros


def test_dense_rows_come_last():
    n = 20_000
    border = sp.csc_array(np.ones((3, n)))
    plan = plan_for(sp.block_array([[None, border], [border.T, grid(n)]]))
    assert sorted(plan.order[-3:]) == [0, 1, 2]
    assert plan.analysis.nonzeros == 4 * n + 2


def test_a_grid_has_far_less_fill_than_its_band():
    assert plan_for(grid(100, 100)).analysis.nonzeros < 0.21 * 100**3


@pytest.mark.parametrize("method", ["simplicial", "supernodal"])
def test_the_callers_ordering_is_kept_exactly(method):
    A, order = grid(7, 6), np.random.default_rng(0).permutation(42)
    factor = Cholesky(A, ordering=order, method=method)
    factor.refactor(grid(6, 7))
    assert (factor.permutation == order).all()
    check_factor(factor, grid(6, 7))
    assert (Cholesky(A, ordering="natural", method=method).permutation == np.arange(42)).all()
