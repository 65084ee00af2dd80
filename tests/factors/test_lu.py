"""LU as it is first factorized."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from dense_checks import generators
from hypothesis import given
from hypothesis import strategies as st
from interrupts import interrupted
from lu_checks import check_rank, check_solves, check_triangles, nonsingular
from scipy import sparse
from scipy.sparse.linalg import gmres, splu
from symmetric_checks import grid

from sparsela import LU, SingularMatrixError
from sparsela.testing import backward_error, matrices

ARRAYS = matrices(max_size=40).map(sparse.csc_array.toarray)
PIVOTINGS = st.sampled_from(["partial", "rook"])


@given(ARRAYS, PIVOTINGS, st.sampled_from([1, 2, 10]), generators)
def test_any_shape_and_rank(A, pivoting, bound, rng):
    lu = LU(sparse.csc_array(A), pivoting=pivoting, multiplier_bound=bound)
    check_rank(lu, A)
    check_triangles(lu, A, bound)
    check_solves(lu, A, rng)


@given(ARRAYS)
def test_rook_pivoting_bounds_the_rows_of_u(A):
    U = abs(LU(A, pivoting="rook", multiplier_bound=1.5).U.toarray())
    assert (U.max(axis=1, initial=0) <= 1.5 * U.diagonal() * (1 + 1e-15)).all()


@given(st.integers(1, 60), st.integers(1, 60), st.floats(0, 1), generators)
def test_rank_of_a_product_that_is_singular_only_to_rounding(m, n, share, rng):
    rank = int(share * min(m, n))
    A = rng.normal(size=(m, rank)) @ rng.normal(size=(rank, n))
    assert LU(A, pivoting="rook").rank == rank


def test_rook_pivoting_finds_a_near_singularity_that_no_partial_pivot_shows():
    A = np.eye(30) + 10 * np.eye(30, k=1)
    assert LU(A).rank == 30
    assert LU(A, pivoting="rook").rank == np.linalg.matrix_rank(A) == 29


@given(st.integers(1, 50), st.integers(0, 10), st.integers(0, 10), generators)
def test_badly_scaled_rows_and_columns(n, row_decades, column_decades, rng):
    rows, columns = (10 ** rng.uniform(-decades, decades, n) for decades in (row_decades, column_decades))
    A = rows[:, None] * nonsingular(rng, n).toarray() * columns
    lu = LU(A)
    assert lu.rank == n
    check_solves(lu, A, rng)
    check_triangles(lu, A, np.inf)


@pytest.mark.parametrize("matrix_size", [1e-150, 1, 1e150])
@pytest.mark.parametrize("vector_size", [1e-150, 1, 1e150])
@pytest.mark.parametrize("transpose", [False, True])
def test_magnitude_does_not_matter(matrix_size, vector_size, transpose):
    rng = np.random.default_rng(0)
    A, b = nonsingular(rng, 30), rng.normal(size=30)
    x = LU(matrix_size * A).solve(vector_size * b, transpose)
    np.testing.assert_allclose(x * (matrix_size / vector_size), LU(A).solve(b, transpose), rtol=1e-11)


def test_a_solve_keeps_small_components():
    assert LU(np.diag([1, 2.0**-70])).solve([1, 2.0**-70]).tolist() == [1, 1]


def test_growth_is_made_good():
    A = np.eye(40) - 0.9 * np.tri(40, k=-1)
    A[:, -1] = 1
    check_solves(LU(A), A, np.random.default_rng(0))


@pytest.mark.parametrize("shape", [(150, 150), (200, 90), (90, 200)])
@pytest.mark.parametrize("repeated", [0, 3])
def test_dense_tail(shape, repeated):
    rng = np.random.default_rng(1)
    A = rng.normal(size=shape) * (rng.random(shape) < 0.2)
    A[:, :repeated] = A[:, 10 : 10 + repeated]
    lu = LU(A)
    check_rank(lu, A)
    check_triangles(lu, A, 10)
    check_solves(lu, A, rng)


def test_large_hypersparse_and_dense_solves():
    rng = np.random.default_rng(2)
    A = nonsingular(rng, 20_000, entries_in_column=1.1)
    lu = LU(A)
    for entries in 1, 10, 1000, 20_000:
        b = np.zeros(20_000)
        b[rng.choice(20_000, entries, replace=False)] = 1
        assert backward_error(A, lu.solve(b), b) < 1e-14
        assert backward_error(A.T, lu.solve(b, transpose=True), b) < 1e-14


def test_fill():
    rng = np.random.default_rng(3)
    triangle = sparse.csc_array(sparse.tril(nonsingular(rng, 300, 8), -1) + sparse.eye_array(300))
    lu = LU(triangle[rng.permutation(300)][:, rng.permutation(300)])
    assert lu.L.nnz + lu.U.nnz - 300 == triangle.nnz
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(30, 30))
    grid = sparse.csc_array(sparse.kronsum(line, line))
    lu, peer = LU(grid), splu(grid)
    assert lu.L.nnz + lu.U.nnz <= peer.L.nnz + peer.U.nnz


def test_forms_of_right_hand_side():
    rng = np.random.default_rng(4)
    A, B = nonsingular(rng, 6), rng.integers(-2, 3, (6, 3))
    lu, X = LU(A), np.linalg.solve(A.toarray(), B)
    for form in np.array, np.asfortranarray, np.ndarray.tolist, sparse.csc_array, sparse.csr_matrix:
        np.testing.assert_allclose(lu.solve(form(B)), X, atol=1e-14)
        np.testing.assert_allclose(lu.solve(form(B[:, :1])), X[:, :1], atol=1e-14)
    for vector in B[:, 0], sparse.coo_array(B[:, 0]), sparse.csr_array(B[:, :1].T):
        np.testing.assert_allclose(lu.solve(vector), X[:, 0], atol=1e-14)
    assert lu.solve(np.zeros((6, 0))).shape == (6, 0)


def test_stored_zeros_are_no_pivots():
    A = sparse.csc_array(([0.0, 0.0, 2.0, 3.0, 0.0], [0, 0, 1, 0, 2], [0, 1, 3, 5]), shape=(3, 3))
    check_rank(LU(A), A.toarray())


def test_no_solution():
    with pytest.raises(SingularMatrixError, match="rank 1"):
        LU([[1, 2], [2, 4]]).solve([1, 0])
    with pytest.raises(SingularMatrixError, match="overflows"):
        LU([[1e-300]]).solve([1e300])


@given(st.integers(1, 40), st.integers(0, 3), generators)
def test_condition_estimate(n, decades, rng):
    A = nonsingular(rng, n).toarray() * 10 ** rng.uniform(0, decades, n)
    assert 0.2 <= LU(A).estimate_condition() / np.linalg.cond(A, 1) <= 1 + 1e-9


def test_condition_of_odd_matrices():
    assert LU(np.ones((2, 2))).estimate_condition() == np.inf
    assert LU(np.ones((0, 0))).estimate_condition() == 1
    with pytest.raises(ValueError, match="square"):
        LU(np.ones((2, 3))).estimate_condition()


def test_operator_and_preconditioner():
    rng = np.random.default_rng(5)
    A, x = nonsingular(rng, 20), rng.normal(size=20)
    lu = LU(A)
    np.testing.assert_allclose(lu @ x, A @ x)
    np.testing.assert_allclose(lu.T @ np.eye(20), A.T.toarray())
    np.testing.assert_allclose(lu.inverse.T @ (A.T @ x), x)
    np.testing.assert_allclose(gmres(A, A @ x, M=lu.inverse, restart=1, maxiter=1)[0], x)


@pytest.mark.parametrize("duplicate", [LU.copy, copy.copy, copy.deepcopy, lambda lu: pickle.loads(pickle.dumps(lu))])
def test_duplicates_are_independent(duplicate):
    lu = LU(np.eye(2), pivoting="rook")
    lu.replace_column(0, [2, 0])
    twin = duplicate(lu)
    twin.replace_column(1, [0, 4])
    assert lu.solve([4, 4]).tolist() == [2, 4]
    assert twin.solve([4, 4]).tolist() == [2, 1]


def test_the_callers_matrix_is_not_kept():
    A = sparse.csc_array(np.eye(2))
    lu = LU(A)
    A.data[:] = 7
    assert lu.solve([1, 2]).tolist() == (lu @ [1, 2]).tolist() == [1, 2]


def test_threads_share_a_factor():
    rng = np.random.default_rng(6)
    A, B = nonsingular(rng, 500), rng.normal(size=(64, 500))
    lu = LU(A)
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(lu.solve, B)), lu.solve(B.T).T)


def test_repr():
    lu = LU([[1, 2, 0], [0, 3, 0]])
    assert repr(lu) == "<LU of a 2 x 3 matrix of rank 2: 3 entries, 3 in the factors, updates: 0>"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"A": [[1, np.nan]]}, ValueError, r"A\[0, 1\] is nan"),
        ({"A": [1, 2]}, ValueError, "must be a matrix"),
        ({"A": [[1j]]}, TypeError, "real"),
        ({"A": [[1]], "pivoting": "full"}, ValueError, "pivoting"),
        ({"A": [[1]], "multiplier_bound": 0.1}, ValueError, "multiplier_bound"),
        ({"A": [[1]], "rank_tolerance": np.nan}, ValueError, "rank_tolerance"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        LU(**arguments)


@pytest.mark.parametrize(
    ("b", "message"),
    [([1], "needs 2"), (np.ones((3, 2)), "needs 2"), ([1, np.inf], r"b\[1\] is inf"), (np.ones((2, 1, 1)), "shape")],
)
def test_bad_right_hand_sides(b, message):
    with pytest.raises(ValueError, match=message):
        LU(np.eye(2)).solve(b)


def test_ctrl_c_stops_a_long_factorization():
    A = grid(32, 32, 32)  # would take many seconds
    with interrupted() as caught:
        LU(A)
    assert any("eliminate_nucleus" in entry.name for entry in caught.traceback)
