"""sparsela.testing keeps its word, and the factors pass what it draws."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from shrinking import simplest

from sparsela import LU, QR, Cholesky
from sparsela.testing import backward_error, factorization_error, matrices, updates
from sparsela.testing.structures import STRUCTURES

fewer = settings(max_examples=settings().max_examples // 4)
each_structure = pytest.mark.parametrize("structure", STRUCTURES)


def assert_structure(A, structure):
    assert isinstance(A, sp.csc_array) and A.dtype == float
    A = A.toarray()
    assert structure == "general" or len(A) == A.shape[1]
    image = {"lower": np.tril(A), "upper": np.triu(A), "symmetric": A.T, "semidefinite": A.T}.get(structure, A)
    assert np.array_equal(A, image)
    assert structure != "semidefinite" or np.linalg.eigvalsh(A).min(initial=0) >= -1e-13 * abs(A).max(initial=0)


@each_structure
@fewer
@given(data=st.data(), rank=st.sampled_from([None, "full", 0, 1, 5]), size=st.sampled_from([5, 30]))
def test_structure_and_rank(structure, data, rank, size):
    A = data.draw(matrices(structure=structure, rank=rank, max_size=size))
    assert_structure(A, structure)
    assert max(A.shape) <= size
    if rank is not None:
        found = np.linalg.matrix_rank(A.toarray()) if A.nnz else 0
        assert found == (min(A.shape) if rank == "full" else rank)


@each_structure
@fewer
@given(data=st.data(), rank=st.sampled_from([None, 2, 4]), condition=st.sampled_from([1, 10, 1e9]))
def test_condition(structure, data, rank, condition):
    A = data.draw(matrices(structure=structure, rank=rank, condition=condition, max_size=20))
    assert_structure(A, structure)
    values, rank = np.linalg.svd(A.toarray(), compute_uv=False), rank or min(A.shape)
    assert values[[0, rank - 1]] == pytest.approx([1, 1 / condition], abs=1e-13, rel=0)
    assert values[rank:].max(initial=0) <= 1e-13


@fewer
@given(matrices(shape=(3, 20), rank=2))
def test_shape(A):
    assert A.shape == (3, 20)


def test_large_matrices_may_be_dense():
    counts = []
    fewer(given(matrices(shape=(20, 20)))(lambda A: counts.append(A.nnz)))()
    assert min(counts) == 0 and max(counts) > 300


def test_a_matrix_shrinks_to_the_entries_that_matter():
    A = simplest(matrices(structure="square"), lambda A: (A != A.T).nnz > 0)
    assert A.shape == (2, 2) and A.nnz == 1


def test_updates_shrink_to_the_steps_that_matter():
    def is_wide_then_tall(history):
        signs = [np.sign(step.matrix.shape[0] - step.matrix.shape[1]) for step in history[1]]
        return -1 in signs and 1 in signs[signs.index(-1) :]

    A, steps = simplest(updates(matrices(structure="square", max_size=3)), is_wide_then_tall)
    assert len(steps) == 3 and A.nnz == 0


@given(updates(matrices(rank="full"), full_rank=True))
def test_lu_follows_any_updates(history):
    lu = LU(history[0])
    for step in history[1]:
        step.apply(lu)
        b = step.matrix @ np.cos(np.arange(lu.shape[1]))
        assert lu.shape == step.matrix.shape
        assert backward_error(step.matrix, lu.solve(b), b) <= 1e-12


@given(updates(matrices(), ["insert_row", "insert_column", "delete_row", "delete_column"], decades=12))
def test_qr_follows_any_updates(history):
    qr = QR(history[0].toarray())
    for step in history[1]:
        step.apply(qr)
        assert factorization_error(step.matrix, qr.Q, qr.R) <= 1e-12


@given(updates(matrices(structure="semidefinite", condition=1e3), ["update", "downdate"]))
def test_cholesky_follows_any_updates(history):
    factor = Cholesky(history[0])
    for step in history[1]:
        step.apply(factor)
        p = factor.permutation
        assert factorization_error(step.matrix[p][:, p], factor.L, factor.L.T) <= 1e-10


@pytest.mark.parametrize("form", [np.array, sp.csc_array, sp.coo_matrix, list])
def test_backward_errors_that_can_be_seen_by_eye(form):
    A = form([[1024, 0], [0, 1]])
    assert backward_error(A, [1, 3], [1024, 1]) == 2 / 4096
    assert backward_error(A, [1, 3], [1024, 1], componentwise=True) == 0.5
    assert backward_error(A, [[1e9, 1], [0, 3]], [[1024e9, 1024], [0, 1]]) == 2 / 4096
    assert backward_error(A, [0, 0], [0, 0], componentwise=True) == 0
    assert backward_error(A, [0, np.nan], [0, 0]) == np.inf
    assert factorization_error(A, form([[32, 0], [0, 1]]), form([[32, 0], [0, 3]])) == 2 / 1024
    assert factorization_error(A, form([[1024, 0], [0, np.nan]])) == np.inf


def test_empty_systems_have_no_error():
    assert backward_error(np.zeros((0, 0)), [], []) == 0
    assert factorization_error(sp.csc_array((0, 2)), np.zeros((0, 0)), np.zeros((0, 2))) == 0


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: matrices(structure="banded"), ValueError, "structure must be one of"),
        (lambda: matrices(rank="low"), ValueError, "rank must be one of 'full'"),
        (lambda: matrices(rank=1.5), TypeError, "rank must be an integer"),
        (lambda: matrices(rank=9), ValueError, "max_size must be at least 9"),
        (lambda: matrices(rank=1, condition=10), ValueError, "needs a rank of at least 2"),
        (lambda: matrices(condition=0.5), ValueError, "condition must be finite and at least 1"),
        (lambda: matrices(shape=3), ValueError, "shape must be a pair"),
        (lambda: matrices(shape=(2, 3), rank=3), ValueError, "shape must be at least 3 by 3"),
        (lambda: matrices(shape=(2, 3), structure="lower"), ValueError, "cannot have shape"),
        (lambda: updates(np.eye(2)), TypeError, "start must be a strategy"),
        (lambda: updates(matrices(), ["swap"]), ValueError, "each of methods must be one of"),
        (lambda: updates(matrices(), ["update", "delete_row"]), ValueError, "or else update and downdate"),
        (lambda: updates(matrices(), decades=16), ValueError, "decades must be at most 15"),
        (
            lambda: simplest(updates(st.just([[1, 2]]), ["update"], max_steps=1), lambda _: False),
            ValueError,
            "need a symmetric matrix",
        ),
        (lambda: backward_error(np.eye(2), [1, 1], [[1], [1]]), ValueError, "do not fit"),
        (lambda: backward_error([1, 1], [1, 1], [1]), ValueError, "A must be a matrix"),
        (lambda: factorization_error(np.eye(2)), TypeError, "at least one factor"),
        (lambda: factorization_error(np.eye(2), np.ones((2, 1))), ValueError, "no product of A's shape"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_only_the_testing_modules_need_hypothesis():
    script = """
import sys, qpsolve, sparsela
assert qpsolve.solve(qpsolve.Problem([[1]], [1])).success and "hypothesis" not in sys.modules
sys.modules["hypothesis"] = None
for name in "qpsolve.testing", "sparsela.testing":
    try:
        __import__(name)
    except ImportError as error:
        print(error)
"""
    printed = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.count("pip install qpsolve[testing]") == 2
