"""CHOLMOD as an oracle, as a back end and as a source of orderings."""

import sys
import warnings
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from symmetric_checks import check_factor, dense, grid, kkt, sparse_normal

from sparsela import LDL, Cholesky, NotPositiveDefiniteError, SingularMatrixError

needs_cholmod = pytest.mark.skipif(find_spec("sksparse") is None, reason="scikit-sparse is not installed")


@needs_cholmod
@pytest.mark.parametrize("method", ["simplicial", "supernodal"])
def test_same_factor_as_cholmod_through_updates(method):
    A, W = grid(9, 8, 7), sp.csc_array(sparse_normal(np.random.default_rng(0), (504, 5), 0.01))
    oracle = Cholesky(A, backend="cholmod", method=method)
    factor = Cholesky(A, ordering=oracle.permutation, method=method)
    assert abs(factor.L - oracle.L).max() < 1e-13
    for each in factor, oracle:
        each.update(W)
        each.downdate(W[:, :2])
    assert factor.refactorizations == oracle.refactorizations == 0
    assert abs(factor.L - oracle.L).max() < 1e-13
    assert factor.logdet() == pytest.approx(oracle.logdet(), rel=1e-13)


@needs_cholmod
@pytest.mark.parametrize("A", [grid(60, 60), grid(12, 12, 12), kkt(np.random.default_rng(0), 700, 400, 0.005, 1.0)])
def test_fill_is_that_of_cholmods_amd(A):
    assert LDL(A).L.nnz <= 1.1 * LDL(A, backend="cholmod").L.nnz


@needs_cholmod
@pytest.mark.parametrize("ordering", ["metis", "nesdis", "natural"])
def test_orderings(ordering):
    A = grid(8, 8, 6)
    ours, theirs = Cholesky(A, ordering=ordering), Cholesky(A, ordering=ordering, backend="cholmod")
    check_factor(ours, A)
    assert (ours.method, theirs.method) == ("supernodal", "cholmod")
    assert ours.L.nnz == theirs.L.nnz != Cholesky(A).L.nnz


@needs_cholmod
@pytest.mark.parametrize("method", ["simplicial", "supernodal"])
def test_failures(method):
    for A in -grid(9, 9), sp.csc_array((3, 3)):
        with pytest.raises(NotPositiveDefiniteError):
            Cholesky(A, backend="cholmod", method=method)
    with pytest.raises(SingularMatrixError):
        LDL(np.ones((2, 2)), backend="cholmod")
    with pytest.raises(ValueError, match="only positive definite"):
        LDL(np.eye(2), backend="cholmod", method="supernodal")


@pytest.mark.parametrize("options", [{"backend": "cholmod"}, {"ordering": "metis"}])
def test_a_missing_package_is_named(options, monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", None)
    with pytest.raises(ImportError, match=r"qpsolve\[cholmod\]"):
        Cholesky(grid(4), **options)


class StandIn:
    """The calls of scikit-sparse 0.5's CholeskyFactor that the back end makes, on a dense matrix in reverse order."""

    def __init__(self, A, *, lower, order, supernodal_mode):
        assert lower and order == "amd" and supernodal_mode in ("auto", "simplicial")
        self.A, self.perm = None, np.arange(A.shape[0])[::-1]

    def copy(self):
        twin = object.__new__(StandIn)
        vars(twin).update(vars(self))
        return twin

    def factorize(self, A, ldl):
        self.A = np.tril(dense(A)) + np.tril(dense(A), -1).T
        pivots = abs(self.get_factor("LDL")[1].diagonal())
        self.rcond = pivots.min() / pivots.max()
        return self

    def get_factor(self, kind, lower=True):
        factor = LDL(sp.csc_array(self.A), ordering=self.perm)
        return {"LDL": (factor.L, factor.D)}[kind]

    def solve(self, b):
        if self.rcond == 0:
            raise SingularMatrixError("singular to working precision")
        if self.rcond < len(b) * np.finfo(float).eps:
            warnings.warn("nearly singular", stacklevel=2)
        return np.linalg.solve(self.A, b)

    def update(self, C):
        self.A = self.A + (C @ C.T).toarray()

    def downdate(self, C):
        self.A = self.A - (C @ C.T).toarray()


@pytest.fixture
def _version_0_5(monkeypatch):
    module = SimpleNamespace(CholeskyFactor=StandIn, CholmodNotPositiveDefiniteError=SingularMatrixError)
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", module)


@pytest.mark.usefixtures("_version_0_5")
@pytest.mark.parametrize("kind", [Cholesky, LDL])
def test_the_interface_of_version_0_5(kind):
    A, w = grid(4, 3), np.arange(12.0)
    factor = kind(A, backend="cholmod")
    factor.update(2 * w)
    factor.downdate(w)
    assert factor.refactorizations == 0
    check_factor(factor, A + 3 * np.outer(w, w))


@pytest.mark.usefixtures("_version_0_5")
@pytest.mark.parametrize("kind", [Cholesky, LDL])
@pytest.mark.parametrize("size", [1e5, 1e100])
def test_the_rcond_test_of_version_0_5_is_not_passed_on(kind, size):
    scales, B = np.array([size, 1 / size, 1]), np.array([[1.0, 4], [2, 5], [3, 7]])
    A, w = np.array([[4.0, 1, 2], [1, 5, 0], [2, 0, 6]]), np.array([1.0, 2, 0])
    factor = kind(A * np.outer(scales, scales), backend="cholmod")
    assert factor.solve(scales * B[:, 0]) * scales == pytest.approx(np.linalg.solve(A, B[:, 0]), rel=1e-12)
    factor.update(scales * w)
    X = factor.solve(scales[:, None] * B) * scales[:, None]
    assert pytest.approx(np.linalg.solve(A + np.outer(w, w), B), rel=1e-12) == X
    assert factor.refactorizations == 0


@pytest.mark.usefixtures("_version_0_5")
def test_version_0_5_keeps_its_rcond_after_an_update():
    factor = Cholesky(np.diag([1, 1e-20]), backend="cholmod")
    factor.update([0, 1])
    assert factor.solve([2, 3]) == pytest.approx([2, 3])
