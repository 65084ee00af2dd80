"""What dense and sparse QR factors have in common, with each other and with every factor."""

import copy
import pickle
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.sparse.linalg import lsqr

from sparsela import QR, truncated_cg

ROOT = Path(__file__).parents[2]
A = np.array([[2.0, 0, 1], [0, 3, 0], [1, 0, 0], [0, 1, 4], [1, 1, 0]])
b = np.arange(5.0)
x = np.linalg.lstsq(A, b)[0]


@pytest.fixture(params=[np.array, sp.csc_array], ids=["dense", "sparse"])
def form(request):
    return request.param


def test_acts_as_its_matrix_and_its_inverse_as_the_pseudoinverse(form):
    qr = QR(form(A[1:]))
    qr.insert_row(0, A[0])
    assert np.array_equal(qr @ np.eye(3), A) and np.array_equal(qr.T @ b, A.T @ b)
    np.testing.assert_allclose(lsqr(qr, b)[0], x)
    np.testing.assert_allclose(qr.inverse @ b, x)
    np.testing.assert_allclose(qr.inverse.T @ np.eye(3), np.linalg.pinv(A).T, atol=1e-15)


def test_preconditions_conjugate_gradients_by_its_solve(form):
    step = truncated_cg(A.T @ A, A.T @ b, preconditioner=QR(form(A.T @ A)))
    assert (step.reason, step.iterations) == ("converged", 1)


@pytest.mark.parametrize("clone", [QR.copy, copy.copy, copy.deepcopy, lambda qr: pickle.loads(pickle.dumps(qr))])
def test_a_clone_is_equal_and_independent(form, clone):
    qr = QR(form(A[:-1]))
    qr.insert_row(4, A[-1])
    other = clone(qr)
    assert np.array_equal(other.permutation, qr.permutation)
    assert abs(other.R - qr.R).max() <= 1e-14
    other.delete_row(0)
    np.testing.assert_allclose(qr.solve(b), x)
    np.testing.assert_allclose(other.solve(b[1:]), np.linalg.lstsq(A[1:], b[1:])[0])


def test_shares_no_memory_with_the_caller(form):
    matrix = form(A)
    qr = QR(matrix)
    assert abs(matrix - A).max() == 0
    for array in (matrix, qr.R, qr.permutation):
        array *= 0
    np.testing.assert_allclose(qr.solve(b), x)


@pytest.mark.parametrize(
    "vector", [list, np.float32, lambda v: v.repeat(2)[::2], lambda v: sp.csr_array([v]), sp.coo_array]
)
def test_vectors_come_in_any_form(form, vector):
    qr = QR(form(A[1:].astype(int)))
    qr.insert_row(np.int8(0), vector(A[0]))
    np.testing.assert_allclose(qr.solve(vector(b)), x)


def test_threads_may_share_a_factor(form):
    qr = QR(form(A))

    def work(seed):
        for row in np.random.default_rng(seed).standard_normal((200, 3)):
            qr.insert_row(5, row)
            qr.delete_row(5)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(3)))
    np.testing.assert_allclose(qr.solve(b), x)


def test_repr():
    assert repr(QR(A, mode="full")) == "<QR of a 5 x 3 matrix, dense, full>"
    assert repr(QR(sp.csr_array(A))) == "<QR of a 5 x 3 matrix, sparse, without Q>"


@pytest.mark.parametrize(
    ("method", "arguments", "error", "message"),
    [
        ("insert_row", (6, [1, 1, 1]), IndexError, "row 6 is out of range"),
        ("insert_row", (0, [1, 1]), ValueError, "a has 2 entries, but needs 3"),
        ("insert_row", (0, sp.eye_array(1, 4)), ValueError, "a has 4 entries, but needs 3"),
        ("insert_row", (0, [1, np.nan, 1]), ValueError, r"a\[1\] is nan"),
        ("insert_row", (0, sp.csr_array([[1, np.inf, 1]])), ValueError, r"a\[1.*\] is inf"),
        ("insert_row", (0, [1j, 0, 0]), TypeError, "a must hold real"),
        ("insert_row", (0, [1e308, 0, 0]), LinAlgError, "overflow"),
        ("delete_row", (-1,), IndexError, "row -1 is out of range"),
        ("delete_row", (2**40,), IndexError, "out of range"),
        ("delete_row", (1.0,), TypeError, "integer"),
        ("solve", ([1, 2],), ValueError, "needs 5 rows"),
        ("solve", (np.ones((5, 1, 1)),), ValueError, "needs 5 rows"),
        ("solve", (np.full(5, np.inf),), ValueError, r"b\[0\] is inf"),
    ],
)
def test_bad_arguments_change_nothing(form, method, arguments, error, message):
    qr = QR(form(A))
    before = qr.solve(b)
    with pytest.raises(error, match=message):
        getattr(qr, method)(*arguments)
    assert np.array_equal(qr.solve(b), before)


def test_bad_matrices_are_refused(form):
    with pytest.raises(ValueError, match=r"A\[0, 1\] is nan"):
        QR(form([[1, np.nan]]))
    with pytest.raises(LinAlgError, match="overflow"):
        QR(form([[1e308], [1e308]]))
    with pytest.raises(ValueError, match="A must be a matrix"):
        QR(b)
    with pytest.raises(ValueError, match="mode must be"):
        QR(form(A), mode="r")


def test_the_sliding_window_follows_a_change(capsys):
    example = runpy.run_path(ROOT / "examples/sliding_window.py", run_name="__main__")
    X, y, window = *example["measurements"](), example["WINDOW"]
    *_, last = example["sliding_fits"](X, y, window)
    np.testing.assert_allclose(last, np.linalg.lstsq(X[-window:], y[-window:])[0], atol=1e-12)
    np.testing.assert_allclose(last, example["AFTER"], atol=0.05)
    assert "coefficients" in capsys.readouterr().out
