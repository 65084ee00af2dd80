"""What all factors do alike: the forms of argument that they take, the errors that they raise, copies and threads."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from array_forms import DENSE, SPARSE, read_only, strided
from numpy.testing import assert_allclose
from symmetric_checks import dense

from sparsela import LDL, LU, QR, Cholesky, SingularMatrixError, truncated_cg

# Small integers, which every dtype holds exactly.
A = np.array([[9.0, 1, 0, 2], [1, 8, 0, 0], [0, 0, 7, 3], [2, 0, 3, 9]])
v = np.array([1.0, 6, 0, 2])


def forms_of(vector):
    yield from (form(vector) for form in [*DENSE, sp.coo_array])
    yield from (form(vector[:, None]) for form in DENSE + SPARSE)
    yield from (form(vector[None]) for form in SPARSE)


@pytest.fixture(params=[LU, Cholesky, LDL, QR])
def kind(request):
    return request.param


@pytest.fixture(params=[np.array, sp.csc_array], ids=["dense", "sparse"])
def make(request, kind):
    return lambda matrix: kind(request.param(matrix))


def replace_row(factor, k, values):
    if isinstance(factor, QR):
        factor.insert_row(k, values)
        factor.delete_row(int(k) + 1)
    else:
        factor.replace_row(k, values)


def with_second_row(factor):
    changed = A.copy()
    changed[1] = v
    if isinstance(factor, Cholesky | LDL):
        changed[:, 1] = v
    return changed


def check(factor, matrix):
    identity = np.eye(len(matrix))
    assert_allclose(factor @ identity, matrix, atol=1e-13)
    assert_allclose(factor.solve(matrix), identity, atol=1e-13)


def test_matrices_in_any_form(kind):
    for form in DENSE + SPARSE:
        given = form(A)
        check(kind(given), A)
        assert np.array_equal(dense(given), A)


def test_vectors_in_any_form(make):
    for given in forms_of(v):
        factor = make(A)
        x = factor.solve(given)
        assert x.shape == ((4, 1) if np.shape(given) == (4, 1) else (4,))
        assert_allclose(A @ x.ravel(), v, atol=1e-13)
        replace_row(factor, np.uint8(1), given)
        check(factor, with_second_row(factor))
        assert np.array_equal(np.ravel(dense(given)), v)


def test_conjugate_gradients_take_the_same_forms():
    for form in DENSE + SPARSE:
        assert_allclose(A @ truncated_cg(form(A), v, preconditioner=form(np.eye(4))).x, v, atol=1e-12)
    for given in forms_of(v):
        assert_allclose(A @ truncated_cg(A, given).x, v, atol=1e-12)


@pytest.mark.parametrize("count", [0, 1, 4, 70])
def test_many_right_hand_sides(make, count):
    factor, B = make(A), np.arange(4.0 * count).reshape(4, count) % 7
    for form in np.array, read_only, strided, np.int8, sp.csr_array, sp.coo_matrix:
        assert_allclose(factor.solve(form(B)), np.linalg.solve(A, B), atol=1e-13)


@pytest.mark.parametrize("n", [0, 1])
def test_the_smallest_matrices(make, n):
    factor = pickle.loads(pickle.dumps(make(4 * np.eye(n))))
    assert factor.solve([2] * n).tolist() == [0.5] * n
    assert factor.solve(np.ones((n, 3))).shape == (factor @ np.ones((n, 3))).shape == (n, 3)
    assert type(factor).__name__ in repr(factor)


def test_as_an_operator(make):
    factor = make(A)
    replace_row(factor, 1, v)
    M = with_second_row(factor)
    for x in v, v[:, None], (1 + 2j) * v, 1j * A, np.ones((4, 0)), sp.csc_array(A), sp.csc_array(v[:, None]):
        assert_allclose(factor @ x, M @ dense(x), atol=1e-13)
    for X in v, A, np.ones((4, 0)):
        assert_allclose(factor.T @ X, M.T @ X)
        assert_allclose(X.T @ factor, X.T @ M)
        assert_allclose(M @ (factor.inverse @ X), X, atol=1e-13)
        assert_allclose(M.T @ (factor.inverse.T @ X), X, atol=1e-13)


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda factor: pickle.loads(pickle.dumps(factor))])
def test_a_clone_of_a_changed_factor_goes_its_own_way(make, clone):
    factor = make(A)
    replace_row(factor, 1, v)
    other = clone(factor)
    check(other, with_second_row(factor))
    replace_row(other, 1, A[1])
    check(other, A)
    check(factor, with_second_row(factor))


def test_threads_take_turns(make):
    factor = make(A)

    def work(row):
        for _ in range(50):
            if isinstance(factor, QR):
                factor.insert_row(4, row)
                factor.delete_row(4)
            else:
                factor.replace_row(1, row)
            assert np.isfinite(pickle.loads(pickle.dumps(factor)) @ v).all()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, [v, A[1]]))
    replace_row(factor, 1, A[1])
    check(factor, A)


def test_bad_arguments_get_the_same_errors_and_change_nothing(make):
    factor = make(A)
    for k in -1, 5, 2**70, np.int64(-4):
        with pytest.raises(IndexError, match=f"row {k} is out of range"):
            replace_row(factor, k, v)
    for k in 1.0, True, np.True_, "1", None, [1]:
        with pytest.raises(TypeError, match="an index must be an integer"):
            replace_row(factor, k, v)
    for values in v[:3], v * np.nan, sp.coo_array(v[:3]), sp.csr_array([[0, np.inf, 0, 0]]), 1.0, np.ones((2, 2)):
        for call in factor.solve, partial(replace_row, factor, 1):
            with pytest.raises(ValueError, match=r"needs 4|is nan|is inf|must be a vector"):
                call(values)
    for values in 1j * v, sp.csr_array([1j * v]), list("1234"):
        for call in factor.solve, partial(replace_row, factor, 1):
            with pytest.raises(TypeError, match="must hold real numbers"):
                call(values)
    with pytest.raises(ValueError, match=r"b has shape \(1, 4\), but needs 4 rows"):
        factor.solve([v])
    check(factor, A)


@pytest.mark.parametrize("kind", [LU, QR])
def test_transpose_is_no_letter(kind):
    with pytest.raises(TypeError, match="transpose must be True or False, not 'N'"):
        kind(A).solve(v, "N")


@pytest.mark.parametrize("count", [1, 40])
def test_a_solution_that_overflows_is_refused(make, count):
    with pytest.raises(SingularMatrixError, match="the solution overflows"):
        make(1e-200 * A).solve(np.full((4, count), 1e200))


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sp.csc_array, sp.csr_array])
@pytest.mark.parametrize("use", [Cholesky, lambda matrix: truncated_cg(matrix, np.ones(37))])
def test_one_unsymmetric_entry_is_found_anywhere(form, use):
    for i, j in (0, 1), (36, 0), (15, 16), (32, 31), (35, 36), (3, 20):
        matrix = 9 * np.eye(37) + np.eye(37, k=1) + np.eye(37, k=-1)
        matrix[i, j] += 1e-12
        use(form(matrix))
        matrix[i, j] += 1e-3
        with pytest.raises(ValueError, match=rf"not symmetric: A\[{min(i, j)}, {max(i, j)}\]"):
            use(form(matrix))


def test_a_pickle_of_another_format_is_refused(make):
    factor = make(A)
    with pytest.raises(ValueError, match="pickled in format 2, but only format 1"):
        factor.__setstate__(factor.__getstate__() | {"_version": 2})
