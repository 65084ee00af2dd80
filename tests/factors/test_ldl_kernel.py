"""What only compiled callers reach: expected signs, regularization, and factorizing again in place."""

import numpy as np
import pytest
import scipy.sparse as sp
from symmetric_checks import backward_error, quasi_definite

from sparsela.csc import as_csc
from sparsela.ldl.native import NativePlan

methods = pytest.mark.parametrize("method", ["simplicial", "supernodal"])


def kernel_for(A, method):
    """From the whole matrix, whose lower triangle is to be ignored."""
    A = sp.csc_array(np.triu(A) + 7 * np.tril(A, -1))
    return NativePlan(as_csc(A, "A"), None, method).factorize(A.data, False, 1e15), A.data


@methods
def test_unsound_pivots_are_replaced_and_counted(method):
    factor, values = kernel_for(np.diag([2, -1, 1e-20, 3, -1e-20, -4]), method)
    assert factor.regularize(values, np.array([1, 1, -1, -1, 0, 0], np.int8), 1e-13, 0.5) == 4
    assert factor.failure is None and factor.negatives == 4
    assert factor.solve(np.ones((6, 1), order="F")).ravel().tolist() == [0.5, 2, -2, -2, -2, -0.25]


@methods
@pytest.mark.parametrize(("pivot", "replacement"), [(-1, 0), (1e-14, 0), (np.inf, 1), (np.nan, 1)])
def test_a_failure_is_reported_and_leaves_no_trace(method, pivot, replacement):
    factor, values = kernel_for(np.eye(3), method)
    factor.regularize(np.array([1.0, pivot, 1]), np.ones(3, np.int8), 1e-13, replacement)
    np.testing.assert_equal(factor.failure, (1, pivot))
    factor.regularize(2 * values, np.ones(3, np.int8), 1e-13, replacement)
    assert (factor.solve(np.ones((3, 1), order="F")) == 0.5).all()


@methods
def test_factorizing_again_forgets_a_grown_pattern(method):
    rng = np.random.default_rng(0)
    signs = rng.choice([-1, 1], 60).astype(np.int8)
    A, b = quasi_definite(rng, signs, 0.05), np.ones((60, 1), order="F")
    factor, values = kernel_for(A, method)
    for k in np.flatnonzero(signs < 0)[:4]:
        row = np.where(np.arange(60) == k, 5, 0.01 * (rng.random(60) < 0.2))
        factor.replace_row(k, as_csc(row[:, None], "row"))
        assert factor.negatives == (signs < 0).sum() - 1
        assert factor.regularize(values, signs, 0, 0) == 0
        assert backward_error(A, factor.solve(b.copy(order="F")), b) < 1e-15
        factor.regularize(values, 0 * signs, 0, 0)
