"""Cholesky and LDL as their users see them."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from dense_checks import running_on
from interrupts import interrupted
from scipy.sparse.linalg import cg
from symmetric_checks import (
    check_factor,
    dense,
    fingerprint,
    grid,
    kkt,
    quasi_definite,
    with_row,
)

from sparsela import LDL, Cholesky, NotPositiveDefiniteError, SingularMatrixError
from sparsela.dense.processor import instruction_sets
from sparsela.testing import backward_error

kinds = pytest.mark.parametrize("kind", [Cholesky, LDL])
methods = pytest.mark.parametrize("method", ["simplicial", "supernodal", "dense"])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def factorize(kind, A, method):
    return kind(dense(A)) if method == "dense" else kind(sp.csc_array(A), method=method)


@kinds
@methods
@pytest.mark.parametrize("n", [0, 1, 2, 5, 133])
def test_sizes(kind, method, n, rng):
    A = quasi_definite(rng, np.ones(n) if kind is Cholesky else rng.choice([-1, 1], n), 0.5)
    factor = factorize(kind, A, method)
    assert factor.method == method
    assert sp.issparse(factor.L) == (method != "dense")
    factor.update(np.zeros(n))
    check_factor(pickle.loads(pickle.dumps(factor)), A)


@methods
@pytest.mark.parametrize("instruction_set", instruction_sets())
def test_every_instruction_set(method, instruction_set, rng):
    """The sizes leave every remainder of rows and columns in the kernels' tiles."""
    with running_on(instruction_set):
        for n in *range(20, 32), 90:
            A, w = quasi_definite(rng, rng.choice([-1, 1], n), 0.2), rng.normal(size=n) / n
            factor = factorize(LDL, A, method)
            check_factor(factor, A)
            factor.update(w)
            check_factor(factor, A + np.outer(w, w))
            factor.downdate(w)
            check_factor(factor, A)
            assert factor.refactorizations == 0


@pytest.mark.parametrize("method", ["supernodal", "dense"])
def test_blocks_large_enough_for_blas(method, rng):
    """Two cliques that share scattered rows, so that one's update must be scattered into the other."""
    A = quasi_definite(rng, rng.choice([-1, 1], 1000), 1)
    apart = np.arange(200, 1000, 7)
    A[:200, apart] = A[apart, :200] = 0
    factor = LDL(A) if method == "dense" else LDL(sp.csc_array(A), ordering="natural", method=method)
    b = rng.normal(size=1000)
    assert backward_error(A, factor.solve(b, refine=0), b) < 1e-14


def test_the_analysis_chooses_the_method():
    assert Cholesky(grid(500)).method == "simplicial"
    assert Cholesky(grid(9, 9, 9)).method == "supernodal"


@pytest.mark.parametrize("convert", [sp.csr_array, sp.coo_matrix, sp.lil_array, sp.dia_matrix, np.asfortranarray, list])
@pytest.mark.parametrize("dtype", [int, np.float32])
def test_any_container(convert, dtype):
    A = np.array([[4, 1, 0], [1, 4, 2], [0, 2, 4]], dtype)
    check_factor(Cholesky(convert(A)), A.astype(float))


@methods
def test_inputs_are_neither_changed_nor_kept(method):
    A, b, w = grid(4, 3), np.ones(12), np.ones(12)
    given = A.toarray(order="F") if method == "dense" else A.copy()
    factor = LDL(given, method="auto" if method == "dense" else method)
    factor.update(w)
    factor.solve(b)
    assert (b == 1).all() and (w == 1).all() and (dense(given) == dense(A)).all()
    factor.update(w)
    given *= 0
    w *= 0
    factor.permutation[:] = 0
    check_factor(factor, A.toarray() + 2)


@pytest.mark.parametrize("shape", [(6,), (6, 1), (1, 6)])
@pytest.mark.parametrize("convert", [np.asarray, sp.coo_array, np.ndarray.tolist])
def test_vectors_in_any_form(shape, convert):
    A, w = grid(6), np.array([0, 1, 0, 0, 9.0, 0])
    factor = Cholesky(A)
    factor.update(convert(w.reshape(shape)))
    check_factor(factor, A + np.outer(w, w))
    factor.replace_row(4, convert(w.reshape(shape)))
    check_factor(factor, with_row(A + np.outer(w, w), 4, w))


def test_right_hand_sides_keep_their_shape():
    factor = LDL(grid(6))
    for shape in (6,), (6, 0), (6, 1), (6, 17):
        assert factor.solve(np.ones(shape)).shape == shape
    assert np.allclose(factor.solve(grid(6)), np.eye(6))


@pytest.mark.parametrize("convert", [np.asarray, sp.csc_array])
def test_symmetry(convert):
    A = grid(5).toarray()
    with pytest.raises(ValueError, match=r"A\[0, 1\] is -1.0 and A\[1, 0\] is 0.0. One triangle is empty"):
        Cholesky(convert(np.triu(A)))
    with pytest.raises(ValueError, match="One triangle is empty"):
        Cholesky(convert(np.tril(A)))
    A[1, 2] += 1e-12
    A[4, 0] = 1e-17
    check_factor(Cholesky(convert(A)), (A + A.T) / 2, tolerance=1e-15)
    A[1, 2] = -1.001
    with pytest.raises(ValueError, match=r"not symmetric: A\[1, 2\] is -1.001 and A\[2, 1\] is -1.0$"):
        Cholesky(convert(A))


@pytest.mark.parametrize(
    ("A", "options", "error", "message"),
    [
        (np.ones((2, 3)), {}, ValueError, "square"),
        (sp.eye_array(2, 3), {}, ValueError, "square"),
        (np.ones(3), {}, ValueError, "square"),
        ([[1, 0], [0, np.nan]], {}, ValueError, r"A\[1, 1\] is nan"),
        (sp.diags_array([1, np.inf]), {}, ValueError, r"A\[1, 1\] is inf"),
        (1j * np.eye(2), {}, TypeError, "real"),
        (np.eye(2), {"ordering": "best"}, ValueError, "ordering must be one of"),
        (np.eye(2), {"ordering": [0, 0]}, ValueError, "lacks 1"),
        (np.eye(2), {"ordering": [-1, 0]}, ValueError, "lacks 1"),
        (np.eye(2), {"ordering": [0]}, ValueError, "needs 2 entries"),
        (np.eye(2), {"ordering": [0.0, 1.0]}, TypeError, "integers"),
        (np.eye(2), {"ordering": [0, 1], "backend": "cholmod"}, ValueError, "by name"),
        (np.eye(2), {"method": "frontal"}, ValueError, "method must be one of"),
        (np.eye(2), {"backend": None}, ValueError, "backend must be one of"),
    ],
)
def test_bad_construction(A, options, error, message):
    with pytest.raises(error, match=message):
        Cholesky(A, **options)


@methods
@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda f: f.solve(np.ones(5)), ValueError, r"b has shape \(5,\)"),
        (lambda f: f.solve([0, 0, np.nan, 0]), ValueError, r"b\[2\] is nan"),
        (lambda f: f.solve(np.ones(4), refine=-1), ValueError, "refine"),
        (lambda f: f.update(np.ones(3)), ValueError, "W has 3 entries, but needs 4"),
        (lambda f: f.update(np.ones((2, 4))), ValueError, "needs 4 rows"),
        (lambda f: f.update(1.0), ValueError, "W must be a matrix"),
        (lambda f: f.downdate([0, np.inf, 0, 0]), ValueError, r"W\[1\] is inf"),
        (lambda f: f.update(np.full(4, 1e200)), ValueError, "inf|overflow"),
        (lambda f: f.replace_row(0, np.ones((4, 2))), ValueError, "must be a vector"),
        (lambda f: f.replace_row(4, np.ones(4)), IndexError, "row 4 is out of range"),
        (lambda f: f.clear_row(-1), IndexError, "row -1 is out of range"),
        (lambda f: f.clear_row(1.0), TypeError, "integer"),
        (lambda f: f.refactor(grid(5)), ValueError, r"A has shape \(5, 5\)"),
    ],
)
def test_bad_arguments_change_nothing(method, call, error, message):
    factor = factorize(Cholesky, grid(4), method)
    before = fingerprint(factor)
    with pytest.raises(error, match=message):
        call(factor)
    assert fingerprint(factor) == before
    check_factor(factor, grid(4))


@methods
def test_failures_name_the_row(method):
    with pytest.raises(NotPositiveDefiniteError, match="pivot of row 2 is -3"):
        factorize(Cholesky, np.diag([1, 2, -3, 4]), method)
    with pytest.raises(SingularMatrixError, match="pivot of row 1 is 0"):
        factorize(LDL, np.diag([1, 0, -3, 4]), method)
    with pytest.raises(SingularMatrixError, match="needs pivoting"):
        factorize(LDL, np.array([[0, 1], [1, 0]]), method)
    with pytest.raises(NotPositiveDefiniteError, match="zero to working precision"):
        factorize(Cholesky, np.array([[1, 1], [1, 1 + 4e-16]]), method)


@methods
def test_bad_scaling_is_no_obstacle(method, rng):
    scale = 10.0 ** rng.uniform(-60, 60, 30)
    A, w = grid(6, 5).toarray(), rng.normal(size=30)
    factor = factorize(Cholesky, A * np.outer(scale, scale), method)
    factor.update(w * scale)
    assert backward_error(A + np.outer(w, w), scale * factor.solve(scale), np.ones(30)) < 1e-14
    assert factor.refactorizations == 0


@methods
def test_refinement_repairs_small_pivots(method, rng):
    K = kkt(rng, 60, 35, 0.2, 1e-9)
    factor, b = factorize(LDL, K, method), rng.normal(size=(95, 4))
    assert factor.inertia == (60, 35, 0)
    assert backward_error(K, factor.solve(b, refine=0), b) > 1e-12
    assert backward_error(K, factor.solve(b), b) < 1e-15


@methods
def test_inertia_follows_modifications(method):
    factor = factorize(LDL, np.diag([1.0, -1, -1]), method)
    factor.update([0, 2, 0])
    assert (factor.inertia.positive, factor.inertia.negative) == (2, 1)
    factor.update([[0, 0], [0, 0], [1, 1]])  # singular after its first column
    check_factor(factor, np.diag([1.0, 3, 1]))


@methods
def test_cancellation_leads_to_a_new_factorization(method):
    A, w = grid(5, 5).toarray().round(), 2.0**14 * (np.arange(25) % 3)
    factor = factorize(Cholesky, A, method)
    factor.update(w)
    assert factor.refactorizations == 0
    factor.downdate(w)
    assert factor.refactorizations == 1
    check_factor(factor, A, tolerance=1e-15)


def test_growth_leads_to_a_new_ordering():
    A = grid(600).tolil()
    factor = Cholesky(A)
    for k in factor.permutation[:3]:
        values = np.where(np.arange(600) == k, 9, 1e-3)
        factor.replace_row(k, values)
        A = with_row(A, k, values)
    assert factor.refactorizations > 0
    assert factor.L.nnz < 6 * 600
    check_factor(factor, A)


@methods
def test_long_run_stays_accurate(method, rng):
    A = grid(7, 7).toarray()
    factor, window = factorize(Cholesky, A, method), []
    for _ in range(700):
        window.append(np.zeros(49))
        window[-1][rng.integers(49, size=4)] = rng.normal(size=4)
        factor.update(window[-1])
        if len(window) > 20:
            factor.downdate(window.pop(0))
    check_factor(factor, A + sum(np.outer(w, w) for w in window))


def test_update_of_high_rank(rng):
    A, W = grid(8, 8), rng.normal(size=(64, 30))
    for factor in Cholesky(A), Cholesky(A.toarray()):
        factor.update(W)
        check_factor(factor, A + W @ W.T)


@pytest.mark.parametrize("method", ["simplicial", "supernodal"])
def test_a_modification_leaves_other_subtrees_alone(method):
    A = sp.block_diag([grid(6, 6), grid(6, 6)], format="csc")
    factor = Cholesky(A, method=method)
    other = factor.permutation >= 36
    before = factor.L.toarray()[:, other]
    factor.update(np.isin(np.arange(72), [0, 35]))
    factor.clear_row(14)
    assert factor.refactorizations == 0
    assert (factor.L.toarray()[:, other] == before).all()


def test_refactor_keeps_the_analysis_where_it_fits():
    factor = Cholesky(grid(7, 6))
    plan = factor._numeric.plan
    for A in 2 * grid(7, 6), sp.eye_array(42):
        factor.refactor(A)
        assert factor._numeric.plan is plan
        check_factor(factor, A)
    factor.refactor(grid(6, 7))
    check_factor(factor, grid(6, 7))


@methods
def test_as_an_operator(method):
    A, b = grid(5, 5), np.arange(25.0)
    factor = factorize(Cholesky, A, method)
    for product in factor @ b, factor.T @ b, factor.rmatvec(b), (factor @ (1j * b)).imag, (b @ factor):
        assert np.allclose(product, A @ b)
    x, info = cg(factor, b, M=factor.inverse, maxiter=2)
    assert info == 0 and np.allclose(A @ x, b)


def test_repr():
    assert repr(Cholesky(grid(1000))) == "<Cholesky of order 1000, simplicial, 1,999 nonzeros in L>"
    assert repr(LDL([[1, 2], [2, -1]])) == "<LDL of order 2, dense, 3 nonzeros in L, inertia (1, 1, 0)>"


@methods
def test_a_shallow_copy_is_independent(method):
    factor = factorize(LDL, grid(4, 4), method)
    twin = copy.copy(factor)
    factor.update(np.ones(16))
    check_factor(twin, grid(4, 4))


def test_threads_share_a_factor():
    factor, w = Cholesky(grid(12, 12)), np.arange(144) % 50 == 0

    def work(_):
        factor.update(w)
        return factor.copy().solve(w)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(40)))
    check_factor(factor, grid(12, 12) + 40 * np.outer(w, w))


def test_an_interrupted_update_changes_nothing(rng):
    """The update would take many seconds. The signal comes after the first of many columns has grown the pattern."""
    A = grid(12, 12, 12)
    factor = Cholesky(A)
    before = fingerprint(factor)
    ends = rng.integers(1728, size=(2, 200_000))
    W = sp.csc_array((np.ones(ends.size), (ends.ravel(), np.tile(np.arange(ends.shape[1]), 2))))
    with interrupted():
        factor.update(W)
    assert fingerprint(factor) == before
    assert np.allclose(factor @ np.ones(1728), A @ np.ones(1728))


OUT_OF_MEMORY = """
import resource, numpy as np, pytest
from symmetric_checks import grid
from sparsela import Cholesky

A, b = grid(150, 150), np.ones(22500)
factor = Cholesky(A)
x = factor.solve(b)
with open("/proc/self/statm") as pages:
    used = int(pages.read().split()[0]) * resource.getpagesize()
# There is room to log the change, and for part of the fill that it brings.
resource.setrlimit(resource.RLIMIT_AS, (used + 50 * 2**20, resource.getrlimit(resource.RLIMIT_AS)[1]))
with pytest.raises(MemoryError):
    factor.update(np.arange(22500) % 11 == 0)
assert (factor.solve(b) == x).all() and np.allclose(factor @ b, A @ b)
"""


@pytest.mark.unsanitized("it caps the address space, which the sanitizer has taken in advance")
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_running_out_of_memory_changes_nothing():
    subprocess.run([sys.executable, "-c", OUT_OF_MEMORY], cwd=Path(__file__).parents[1], check=True)
