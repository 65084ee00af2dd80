"""What only compiled callers reach: expected signs, and factorizing again in place."""

import numpy as np
import pytest
import scipy.sparse as sp
from symmetric_checks import quasi_definite

from sparsela.csc import as_csc
from sparsela.ldl.native import NativePlan
from sparsela.testing import backward_error

methods = pytest.mark.parametrize("method", ["simplicial", "supernodal"])


def kernel_for(A, method):
    """From the whole matrix, whose lower triangle is to be ignored."""
    A = sp.csc_array(np.triu(A) + 7 * np.tril(A, -1))
    return NativePlan(as_csc(A, "A"), None, method).factorize(A.data, False, 1e15), A.data


@methods
@pytest.mark.parametrize("pivot", [-1, 0, np.inf, np.nan])
def test_a_failure_is_reported_and_leaves_no_trace(method, pivot):
    factor, values = kernel_for(np.eye(3), method)
    assert not factor.factorize_in_place(np.array([1.0, pivot, 1]), np.ones(3, np.int8))
    np.testing.assert_equal(factor.failure, (1, pivot))
    assert factor.factorize_in_place(2 * values, np.ones(3, np.int8))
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
        assert factor.factorize_in_place(values, signs)
        assert backward_error(A, factor.solve(b.copy(order="F")), b) < 1e-15
        assert factor.factorize_in_place(values, 0 * signs)
