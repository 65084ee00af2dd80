import numpy as np
import pytest
import scipy.sparse as sp
from dense_checks import EPS, generators, norms
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from sparsela import QR, SingularMatrixError

places = st.floats(0, 1, exclude_max=True)


def assert_factor(qr, A, tolerance):
    """R'R is near A'A, each entry by the norms of its two columns."""
    order, R = qr.permutation, qr.R.toarray()
    assert (qr.shape, sorted(order)) == (A.shape, list(range(A.shape[1])))
    assert np.array_equal(R, np.triu(R))
    scale = np.where(A.any(axis=0), norms(A, 0), 1)[order]
    R, A = R / scale, A[:, order] / scale
    assert np.abs(R.T @ R - A.T @ A).max(initial=0) <= tolerance


def has_full_rank(A):
    """For small integers, whose rank is never in doubt."""
    return A.shape[1] == 0 or (len(A) > 0 and np.linalg.matrix_rank(A, tol=1e-9) == A.shape[1])


def gradient(k):
    """Differences between neighbours in a k × k grid, and one value pinned."""
    step, identity = sp.eye_array(k - 1, k) - sp.eye_array(k - 1, k, k=1), sp.eye_array(k)
    return sp.vstack([sp.kron(step, identity), sp.kron(identity, step), sp.eye_array(1, k * k)], format="csr")


class SparseMachine(RuleBasedStateMachine):
    """Rows of small integers, in columns of very different units, come and go across the boundary of full rank."""

    @initialize(rng=generators, n=st.integers(0, 14), extra=st.integers(-3, 12), decades=st.sampled_from([0, 200]))
    def start(self, rng, n, extra, decades):
        self.rng, self.units = rng, 10 ** rng.uniform(-decades, decades, n)
        self.A = self.rows(max(n + extra, 0))
        self.qr = QR(sp.csr_array(self.A * self.units))

    def rows(self, count):
        shape = count, len(self.units)
        return 1.0 * self.rng.integers(-3, 4, shape) * (self.rng.random(shape) * shape[1] < 3)

    @rule(place=places, form=st.sampled_from([np.ravel, sp.csr_array, lambda a: sp.coo_array(a[0]), sp.lil_matrix]))
    def insert_row(self, place, form):
        k, a = int(place * (len(self.A) + 1)), self.rows(1)
        self.qr.insert_row(k, form(a * self.units))
        self.A = np.insert(self.A, k, a[0], axis=0)

    @precondition(lambda self: len(self.A))
    @rule(place=places)
    def delete_row(self, place):
        k = int(place * len(self.A))
        rest = np.delete(self.A, k, axis=0)
        if has_full_rank(self.A) and not has_full_rank(rest):
            with pytest.raises(SingularMatrixError, match=f"without row {k}"):
                self.qr.delete_row(k)
            self.solve(False)
        else:
            self.qr.delete_row(k)
            self.A = rest

    @rule(size=st.sampled_from([1e2, 1e5, 1e20]))
    def an_outlier_comes_and_goes(self, size):
        if has_full_rank(self.A):
            self.qr.insert_row(0, size * self.rows(1)[0] * self.units)
            self.qr.delete_row(0)

    @rule()
    def go_on_with_a_copy(self):
        self.qr = self.qr.copy()

    @rule(transpose=st.booleans())
    def solve(self, transpose):
        A = self.A.T if transpose else self.A
        b = self.rng.standard_normal(len(A))
        if not has_full_rank(self.A):
            with pytest.raises(SingularMatrixError):
                self.qr.solve(b, transpose)
            return
        x = self.qr.solve(b * self.units, True) if transpose else self.qr.solve(b) * self.units
        expected = np.linalg.lstsq(A, b)[0]
        condition = np.linalg.cond(A) if A.size else 1
        assert norms(x - expected) <= 100 * EPS * condition * (norms(expected) + condition * norms(b - A @ expected))

    @rule()
    def read_the_factor(self):
        assert_factor(self.qr, self.A * self.units, 1e-11)

    @invariant()
    def the_matrix_is_kept(self):
        x = self.rng.integers(-5, 5, len(self.units))
        np.testing.assert_allclose(self.qr @ (x / self.units), self.A @ x, atol=1e-12, strict=True)


TestSparseMachine = SparseMachine.TestCase
TestSparseMachine.settings = settings(stateful_step_count=30, max_examples=50)


@settings(max_examples=40)
@given(generators, st.integers(0, 250), st.integers(0, 200), st.sampled_from([0.005, 0.02, 0.3]))
def test_any_matrix_has_an_accurate_r(rng, m, n, density):
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < density)
    assert_factor(QR(sp.csc_array(A)), A, 1e-14)


@pytest.mark.parametrize("condition", [1e4, 1e7, 1e10, 1e12])
@pytest.mark.parametrize("changed", [False, True])
def test_solves_as_accurately_as_an_orthogonal_method_where_normal_equations_fail(condition, changed):
    rng = np.random.default_rng(0)
    U, V = np.linalg.qr(rng.standard_normal((42, 12)))[0], np.linalg.qr(rng.standard_normal((12, 12)))[0]
    A, x = U * np.geomspace(1, 1 / condition, 12) @ V, rng.standard_normal(12)
    qr = QR(sp.csr_array(A[:-1]))
    if changed:
        qr.insert_row(41, A[-1])
        qr.delete_row(0)
    A = A[1:] if changed else A[:-1]
    assert norms(qr.solve(A @ x) - x) <= 10 * EPS * condition * norms(x)


def test_the_ordering_keeps_r_sparse():
    A = gradient(60)
    qr, x = QR(A), np.sin(np.arange(3600))
    assert qr.R.nnz < 3600 * 60 / 3  # a third of the band
    np.testing.assert_allclose(qr.solve(A @ x), x, atol=1e-12)


def test_a_window_slides_without_filling_r():
    rng, n = np.random.default_rng(0), 200
    pairs = (
        sp.csr_array((rng.standard_normal(2), rng.choice(n, 2, replace=False), [0, 2]), (1, n)) for _ in range(1500)
    )
    rows = list(pairs)
    qr = QR(sp.vstack([sp.eye_array(n), *rows[:100]]))
    for row in rows[100:]:
        qr.insert_row(n + 100, row)
        qr.delete_row(n)
    A = sp.vstack([sp.eye_array(n), *rows[-100:]])
    assert_factor(qr, A.toarray(), 1e-13)
    assert qr.R.nnz <= 4 * QR(A).R.nnz


def test_a_wide_matrix_points_to_its_transpose():
    A = sp.csr_array([[1.0, 2, 2]])
    with pytest.raises(SingularMatrixError, match="transpose=True"):
        QR(A).solve([9])
    np.testing.assert_allclose(QR(A.T).solve([9], transpose=True), [1, 2, 2])


def test_what_needs_q_says_so():
    qr = QR(sp.eye_array(2))
    assert not hasattr(qr, "Q") and not hasattr(qr, "rank")
    for change, *arguments in [(qr.insert_column, 0, [1, 1]), (qr.delete_column, 0), (qr.update, [1, 1], [1, 1])]:
        with pytest.raises(TypeError, match="changes only by rows"):
            change(*arguments)
    with pytest.raises(ValueError, match="has no Q"):
        QR(sp.eye_array(2), mode="full")
