"""Whichever allocation fails, a factor raises MemoryError, stands for the old matrix, and takes the change later."""

import copy
import pickle
from functools import partial
from operator import attrgetter, methodcaller

import numpy as np
import pytest
import scipy.sparse as sp
from allocations import fail_call_in_turn, fail_in_turn
from symmetric_checks import grid

from sparsela import LDL, LU, QR, Cholesky, truncated_cg


def replace_symmetric_row(A, k, row):
    A = A.copy()
    A[k] = A[:, k] = row
    return A


# What each method does to the matrix. The others leave it as it is.
EFFECTS = {
    "insert_row": lambda A, k, row: np.insert(A, k, row, 0),
    "insert_column": lambda A, k, column: np.insert(A, k, column, 1),
    "delete_row": lambda A, k: np.delete(A, k, 0),
    "delete_column": lambda A, k: np.delete(A, k, 1),
    "replace_row": lambda A, k, row: np.insert(np.delete(A, k, 0), k, row, 0),
    "replace_column": lambda A, k, column: np.insert(np.delete(A, k, 1), k, column, 1),
    "update": lambda A, u, v: A + np.outer(u, v),
}
SYMMETRIC_EFFECTS = {
    "update": lambda A, W: A + W @ W.T,
    "downdate": lambda A, W: A - W @ W.T,
    "replace_row": replace_symmetric_row,
    "clear_row": lambda A, k: replace_symmetric_row(A, k, np.eye(len(A))[k]),
    "refactor": lambda _, A: A,
}


def fail_calls_in_turn(make, A, calls, effects=EFFECTS, **options):
    """A call is the name of a method with its arguments, or that of a property alone."""
    matrices, steps = [A], []
    for name, *arguments in calls:
        matrices.append(effects[name](matrices[-1], *arguments) if name in effects else matrices[-1])
        steps.append(methodcaller(name, *arguments) if arguments else attrgetter(name))
    fail_in_turn(make, steps, lambda factor, done: assert_stands_for(factor, matrices[done]), **options)


def assert_stands_for(factor, A):
    assert factor.shape == A.shape
    x = np.sin(np.arange(1.0, A.shape[1] + 1))
    b = A @ x
    assert abs(factor @ x - b).max() <= 1e-13 * abs(A).max() * len(x)
    assert abs(A @ factor.solve(b) - b).max() <= 1e-10 * abs(b).max()


def thin(rng, shape, density=0.3):
    return rng.normal(size=shape) * (rng.random(shape) < density)


def copied(factor):
    return pickle.loads(pickle.dumps(factor)), copy.copy(factor)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    "factorize",
    [
        LU,
        partial(LU, pivoting="rook"),
        lambda A: LU(sp.diags_array(10.0 ** -np.arange(25)) @ A),
        Cholesky,
        partial(Cholesky, method="supernodal"),
        lambda A: LDL(A.toarray()),
        QR,
        lambda A: QR(A.toarray()),
    ],
    ids=["LU", "rook", "unbalanced", "Cholesky", "supernodal", "dense LDL", "sparse QR", "dense QR"],
)
def test_a_factorization(factorize):
    fail_call_in_turn(partial(factorize, sp.coo_array(grid(5, 5))))


@pytest.mark.parametrize("kind", [LU, Cholesky, QR])
@pytest.mark.parametrize("form", [sp.csc_array, np.array])
def test_a_copy(kind, form):
    A = grid(2, 3).toarray()
    fail_in_turn(lambda: kind(form(A)), [copied], lambda factor, _: assert_stands_for(factor, A), arrays=False)


def test_changes_of_an_lu(rng):
    A, full = thin(rng, (20, 20), 0.1) + np.eye(20), partial(rng.normal, 0, 1)
    calls = [
        *[("replace_column", j, full(20)) for j in range(4)],
        ("replace_row", 5, full(20)),
        ("insert_row", 3, full(20)),
        ("insert_column", 7, full(21)),
        ("delete_row", 0),
        ("delete_column", 1),
        ("solve", np.eye(20), True),
    ]
    fail_calls_in_turn(partial(LU, A), A, calls)


def test_the_triangles_of_a_modified_lu(rng):
    A = thin(rng, (5, 5)) + np.eye(5)
    fail_calls_in_turn(partial(LU, A), A, [("delete_column", 0), ("L",)], arrays=False)


@pytest.mark.parametrize(
    ("kind", "form", "method"),
    [(Cholesky, sp.csc_array, "simplicial"), (LDL, sp.csc_array, "supernodal"), (Cholesky, np.array, "auto")],
)
def test_changes_of_a_symmetric_factor(rng, kind, form, method):
    A, W, row = grid(4, 4).toarray(), thin(rng, (16, 2)), thin(rng, 16) / 9
    row[3] = 9
    calls = [
        ("update", W),
        ("replace_row", 3, row),
        ("clear_row", 7),
        ("downdate", W / 9),
        ("solve", np.eye(16)),
        ("refactor", A + np.ones((16, 16))),
    ]
    fail_calls_in_turn(partial(kind, form(A), method=method), A, calls, SYMMETRIC_EFFECTS)


def test_a_change_that_calls_for_a_factorization():
    w = 1e3 * np.eye(4)[:, :1]
    A = grid(2, 2).toarray() + w @ w.T
    factor = Cholesky(A)
    factor.downdate(w)
    assert factor.refactorizations == 1
    fail_calls_in_turn(partial(Cholesky, sp.csc_array(A)), A, [("downdate", w)], SYMMETRIC_EFFECTS)


def test_a_bloated_factor_does_without_its_new_ordering():
    A, row = 99 * np.eye(60), np.r_[99, np.ones(59)]
    factor = Cholesky(sp.csc_array(A))
    first = factor.permutation[0]
    factor.replace_row(first, np.roll(row, first))
    assert factor.refactorizations == 1
    calls = [("replace_row", first, np.roll(row, first))]
    fail_calls_in_turn(partial(Cholesky, sp.csc_array(A)), A, calls, SYMMETRIC_EFFECTS, may_do_without=True)


@pytest.mark.parametrize("mode", ["economic", "full"])
def test_changes_of_a_dense_qr(rng, mode):
    A, full = rng.normal(size=(8, 7)), partial(rng.normal, 0, 1)
    calls = [
        ("insert_row", 2, 1e3 * full(7)),
        ("delete_row", 2),  # after which every column is factorized again
        ("update", full(8), full(7)),
        *[("insert_column", k, full(8)) for k in range(3)],
        ("rank",),
        ("delete_column", 4),
        *[("insert_row", k, full(9)) for k in range(9)],
        ("solve", np.ones((17, 40))),
        ("R",),
    ]
    fail_calls_in_turn(partial(QR, A, mode=mode), A, calls)


def test_changes_of_a_sparse_qr(rng):
    A = np.vstack([np.eye(7), thin(rng, (2, 7), 0.2)])
    calls = [
        ("insert_row", 9, np.eye(7)[0] + np.eye(7)[5]),
        ("delete_row", 8),
        ("insert_row", 0, 1e3 * rng.normal(size=7)),  # which doubles R, so that the next step computes it anew
        ("solve", np.ones(10)),
        ("delete_row", 0),  # which cancels too much for a downdate
        ("R",),
    ]
    fail_calls_in_turn(partial(QR, sp.csr_array(A)), A, calls)


@pytest.mark.parametrize("A", [grid(3, 3), -np.eye(9)], ids=["definite", "negative"])
def test_truncated_cg(A):
    fail_call_in_turn(partial(truncated_cg, A, np.ones(9), radius=9, preconditioner=Cholesky(grid(3, 3)).inverse))
