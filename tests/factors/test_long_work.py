"""Dense work that is long enough to be cut into pieces is right, and a factor that is stopped in it stays as it was."""

from contextlib import suppress
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from interrupts import polls_in, some_of, striking_at

from sparsela import LDL, LU, QR, Cholesky, SingularMatrixError
from sparsela.dense.triangular import TriangularProbe


def random(*shape):
    return np.random.default_rng(shape).random(shape) - 0.5


def in_pieces(work, least):
    made = []
    assert polls_in(lambda: made.append(work())) >= least
    return made[0]


def assert_same_product(left, right, A):
    x = random(A.shape[1])
    assert np.allclose(left @ (right @ x), A @ x, rtol=0, atol=1e-11 * abs(A @ x).max())


@pytest.mark.parametrize("shape", [(1400, 1250), (1250, 1400)])
def test_the_dense_tail_of_an_lu(shape):
    A = random(*shape)
    lu = in_pieces(partial(LU, A), 14)
    b = A @ random(shape[1])
    assert lu.rank == min(shape)
    assert np.allclose(A @ lu.solve(b), b)


def test_a_full_qr():
    A = random(1500, 1000)
    qr = in_pieces(partial(QR, A, mode="full"), 30)
    assert_same_product(qr.Q, qr.R, A)
    assert_same_product(qr.Q.T, qr.Q, np.eye(1500))
    X = random(1000, 700)
    assert np.allclose(qr.solve(A @ X), X)


def test_the_solution_of_least_norm():
    rows = random(700, 2800)
    A, x = np.vstack([rows, rows[:20]]), rows.T @ random(700)
    qr = QR(A)
    with pytest.raises(KeyboardInterrupt), striking_at(3):
        qr.solve(A @ x)
    assert np.allclose(in_pieces(partial(qr.solve, A @ x), 40), x)
    assert qr.rank == 700


def test_cholesky_with_diagonal_pivoting():
    root, probe = random(1600, 1500), TriangularProbe()
    M = root @ root.T
    order = in_pieces(partial(probe.factorize, M, 1e-8), 20)[:1500]
    R = probe.to_array()
    assert_same_product(R.T, R, M[np.ix_(order, order)])


def test_a_dense_change_of_high_rank_and_many_right_hand_sides():
    W = random(1000, 1100)
    factor = LDL(np.eye(1000))
    factor.update(W)
    assert np.allclose(factor @ W, W + W @ (W.T @ W))
    assert np.allclose(factor @ in_pieces(partial(factor.solve, W, refine=0), 30), W)


def grid(side):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(line, line))


GRID, DENSE = grid(50), np.eye(600) + 1
CHANGES = {
    "Cholesky.update": (Cholesky, GRID, lambda factor: factor.update(sp.eye_array(2500, 6, k=-1000))),
    "Cholesky.refactor": (Cholesky, GRID, lambda factor: factor.refactor(GRID @ GRID)),
    "dense Cholesky.update": (Cholesky, DENSE, lambda factor: factor.update(random(600, 100))),
    "LDL.downdate": (partial(LDL, method="simplicial"), GRID, lambda factor: factor.downdate(GRID[:, :4] / 9)),
    "LU.replace_column": (LU, GRID, lambda factor: factor.replace_column(0, GRID[:, [1]])),
    "QR.delete_row": (QR, sp.vstack([1e6 * grid(12)[[0]], grid(12)]), lambda factor: factor.delete_row(0)),
}


@pytest.mark.parametrize("name", CHANGES)
def test_an_interrupted_change_leaves_the_factor_as_it_was(name):
    kind, A, change = CHANGES[name]
    factor, x = kind(A), random(A.shape[1])

    def attempt(target):
        with suppress(SingularMatrixError):
            change(target)

    polls = polls_in(partial(attempt, kind(A)))
    assert polls >= 2
    for poll in some_of(polls - 1, 6):
        with pytest.raises(KeyboardInterrupt), striking_at(poll):
            change(factor)
        assert np.allclose(factor @ x, A @ x)
        assert np.allclose(factor.solve(A @ x), x)
