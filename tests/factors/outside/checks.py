"""Run by test_api.py, in an interpreter that sees the installed wheel and the compiled outside module."""

import os
from operator import methodcaller

import client
import numpy as np
import pytest
import scipy.sparse as sp
from allocations import fail_call_in_turn, fail_in_turn
from numpy.testing import assert_allclose

import sparsela
from sparsela import NotPositiveDefiniteError, SingularMatrixError

N = 30


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def entries(vector):
    """In falling order, since any order must do."""
    index = np.flatnonzero(vector)[::-1].astype(np.intc)
    return index, vector[index]


def sparse_vector(rng, count=3):
    vector = np.zeros(N)
    vector[rng.choice(N, count, replace=False)] = rng.uniform(-1, 1, count)
    return vector


def assert_solves(factor, A, *options):
    b = np.sin(np.arange(1.0, N + 1))
    x = factor.solve(b.copy(), *options)
    assert abs(A @ x - b).max() <= 1e-12 * abs(A).max() * abs(x).max()


def test_the_package_is_the_installed_one():
    assert sparsela.__file__.startswith(os.environ["PYTHONPATH"].split(os.pathsep)[0])


def test_the_example_of_the_manual():
    x = np.ones(2)
    client.apply_inverse(np.diag([2.0, 4.0]), x, 2)
    assert_allclose(x, [1 / 4, 1 / 16])


def test_lu_through_a_long_run_with_refusals(rng):
    A = np.eye(N)
    lu = client.LU(sp.csr_array(A))
    for step in range(1000):
        j, column = rng.integers(N), sparse_vector(rng, rng.integers(1, 2 + step // 40))
        if abs(np.linalg.solve(A, column)[j]) > 0.1:
            lu.replace_column(j, *entries(column))
            A[:, j] = column
        elif step % 5 == 0:
            with pytest.raises(SingularMatrixError, match=f"replacing column {j}"):
                lu.replace_column(j, *entries(A[:, j - 1] + A[:, j - 2] / 3))
        assert_solves(lu, A)
        assert_solves(lu, A.T, True)


@pytest.mark.parametrize(("transpose", "solution"), [(False, {4: -1, 5: 1}), (True, {5: 1})])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_lu_keeps_a_sparse_solution_sparse(transpose, solution, scale):
    lu = client.LU(np.eye(N) + np.outer(np.eye(N)[4], np.eye(N)[5]))
    index, value = np.full(N, 5, np.intc), np.full(N, float(scale))
    count = lu.solve_sparse(1, index, value, transpose)
    assert dict(zip(index[:count], value[:count] / scale, strict=True)) == solution


@pytest.mark.parametrize("is_definite", [True, False])
def test_ldl_through_updates_and_new_rows(rng, is_definite):
    signs = np.where(is_definite | (np.arange(N) < N // 2), 1.0, -1.0)
    A = np.diag(20 * signs)
    ldl = client.LDL(sp.csc_array(A), is_definite)
    for _ in range(100):
        weight, w, k, row = rng.uniform(-1, 1), sparse_vector(rng), rng.integers(N), sparse_vector(rng)
        row[k] = 20 * signs[k]
        ldl.update(weight, *entries(w))
        ldl.replace_row(k, *entries(row))
        A += weight * np.outer(w, w)
        A[k] = A[:, k] = row
        with pytest.raises(NotPositiveDefiniteError if is_definite else SingularMatrixError, match="changed matrix"):
            ldl.replace_row(k, np.intc([k]), np.zeros(1))
        assert_solves(ldl, A)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_qr_through_every_change(rng, form):
    A = np.vstack([np.eye(N), *(sparse_vector(rng) for _ in range(10))])
    qr, row, u = client.QR(form(A)), sparse_vector(rng), rng.standard_normal(N + 10)
    A[N] = sparse_vector(rng)
    qr.replace_row(N, A[N])
    if form is np.array:
        qr.replace_column(3, u)
        qr.update(u, row)
        A[:, 3] = u
        A += np.outer(u, row)
    else:
        qr.insert_sparse_row(2, *entries(row))
        A = np.insert(A, 2, row, axis=0)
    with pytest.raises(TypeError, match="QR"):
        qr.insert_sparse_row(2, *entries(row)) if form is np.array else qr.update(u, row)
    b = rng.standard_normal(len(A))
    assert_allclose(qr.solve(b, np.empty(N)), np.linalg.lstsq(A, b)[0], atol=1e-12)
    assert_allclose(qr.solve(row, b, True), np.linalg.lstsq(A.T, row)[0], atol=1e-12)


@pytest.mark.parametrize(
    ("A", "M", "max_iterations", "radius", "reason"),
    [
        ([1, 2, 3], None, 9, np.inf, "converged"),
        ([1, 2, 3], [1, 2, 3], 9, np.inf, "converged"),
        ([1, 2, -1], None, 9, 5, "negative_curvature"),
        ([1, 2, 3], None, 9, 1, "trust_radius"),
        ([1, 2, 3], None, 1, np.inf, "iteration_limit"),
        ([1, 2, 3], [-1, -1, 1], 9, np.inf, "indefinite_preconditioner"),
        ([1e-309] * 3, None, 9, np.inf, "overflow"),
    ],
)
def test_cg_agrees_with_python(A, M, max_iterations, radius, reason):
    A, M, x, direction = np.float64(A), M and np.float64(M), np.ones(3), np.zeros(3)
    inverse = None if M is None else np.diag(1 / M)
    step = sparsela.truncated_cg(np.diag(A), x, max_iterations=max_iterations, radius=radius, preconditioner=inverse)
    assert client.minimize(A, M, x, max_iterations, radius, direction) == (reason, step.iterations)
    assert_allclose(x, step.x)
    assert_allclose(direction, 0 if step.direction is None else step.direction)


def test_an_exception_in_a_product_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        client.minimize(np.ones(2), np.zeros(2), np.ones(2), 9, 1, None)


@pytest.mark.parametrize(
    ("k", "index", "value", "error", "message"),
    [
        (N, [0], [1], IndexError, f"{N} is out of range"),
        (0, [-1], [1], IndexError, "index -1 is out of range"),
        (0, [0, 1, 0], [0, 1, 1], ValueError, "index 0 is repeated"),
        (0, [0, 1], [1, np.nan], ValueError, r"value\[1\] is nan"),
    ],
)
def test_a_bad_sparse_vector_changes_nothing(k, index, value, error, message):
    lu, ldl = client.LU(np.eye(N)), client.LDL(np.eye(N), True)
    for factor, change in [(lu, lu.replace_column), (ldl, ldl.replace_row)]:
        with pytest.raises(error, match=message):
            change(k, np.intc(index), np.float64(value))
        assert_solves(factor, np.eye(N))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: client.LU(np.ones((2, 2))), SingularMatrixError, "rank 1"),
        (lambda: client.LU(np.ones((2, 3))), ValueError, "square"),
        (lambda: client.LU([[1e-80]]), ValueError, "needs scaling"),
        (lambda: client.LU([[1]]).solve(np.float64([np.inf])), ValueError, r"x\[0\] is inf"),
        (lambda: client.LU.__new__(client.LU).solve(np.ones(1)), TypeError, "the handle is None"),
        (lambda: client.LDL(-np.eye(2), True), NotPositiveDefiniteError, "A is not positive definite"),
        (lambda: client.LDL([[1, 1], [1, 1 + 3e-16]], False), SingularMatrixError, "working precision"),
        (lambda: client.LDL([[2, 1], [0, 2]], True), ValueError, "not symmetric"),
        (lambda: client.minimize(np.ones(2), None, np.ones(2), 9, 0, None), ValueError, "radius must be positive"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def fail_changes_in_turn(make, changes, matrices, solve=assert_solves):
    fail_call_in_turn(make)
    steps = [methodcaller(*change) for change in changes]
    fail_in_turn(make, steps, lambda factor, done: solve(factor, matrices[done]))


def test_lu_when_an_allocation_fails(rng):
    A = np.eye(N) + rng.random((N, N)) / N
    matrices = [np.hstack([A[:, :j], np.eye(N)[:, j:]]) for j in range(N + 1)]
    changes = [("replace_column", j, *entries(A[:, j])) for j in range(N)]
    fail_changes_in_turn(lambda: client.LU(np.eye(N)), changes, matrices)


def test_ldl_when_an_allocation_fails(rng):
    w, row = sparse_vector(rng, 9), np.r_[9, np.full(N - 1, 0.1)]
    matrices = [np.eye(N), np.eye(N) + np.outer(w, w), np.eye(N) + np.outer(w, w)]
    matrices[2][0] = matrices[2][:, 0] = row
    changes = [("update", 1, *entries(w)), ("replace_row", 0, *entries(row))]
    fail_changes_in_turn(lambda: client.LDL(np.eye(N), True), changes, matrices)


def test_qr_when_an_allocation_fails(rng):
    def assert_fits(qr, A):
        assert_allclose(qr.solve(A.sum(axis=1), np.empty(N)), 1)

    rows = np.vstack([np.eye(N), sparse_vector(rng), sparse_vector(rng, 9)])
    changes = [("insert_sparse_row", i, *entries(rows[i])) for i in (N, N + 1)]
    identity = sp.eye_array(N, format="csr")
    fail_changes_in_turn(lambda: client.QR(identity), changes, [rows[:N], rows[: N + 1], rows], assert_fits)


def test_cg_when_an_allocation_fails():
    fail_call_in_turn(lambda: client.minimize(np.ones(3), np.ones(3), np.ones(3), 9, 1, None))
