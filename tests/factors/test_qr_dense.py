import numpy as np
import pytest
from dense_checks import EPS, generators, norms, running_on
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from numpy.linalg import LinAlgError

from sparsela import QR
from sparsela.dense.processor import instruction_sets

modes = st.sampled_from(["economic", "full"])
places = st.floats(0, 1, exclude_max=True)
kinds = st.sampled_from(["random", "random", "zero", "unit", "dependent", "nearly dependent", "huge", "tiny"])


def assert_factors(qr, A, tolerance, full=False):
    """Q is orthonormal, R is triangular, and each column of QR is near A's by that column's own norm."""
    (m, n), Q, R = A.shape, qr.Q, qr.R
    k = m if full else min(m, n)
    assert (qr.shape, Q.shape, R.shape) == ((m, n), (m, k), (k, n))
    assert np.array_equal(R, np.triu(R))
    assert np.abs(Q.T @ Q - np.eye(k)).max(initial=0) <= tolerance
    assert np.all(norms(Q @ R - A, 0) <= tolerance * norms(A, 0))


class DenseMachine(RuleBasedStateMachine):
    """Every change, of every awkward kind, made to a factor and to a plain array."""

    @initialize(rng=generators, m=st.integers(0, 20), n=st.integers(0, 20), mode=modes, identity=st.booleans())
    def start(self, rng, m, n, mode, identity):
        self.rng, self.full = rng, mode == "full"
        self.A = np.eye(m, n) if identity else rng.standard_normal((m, n))
        self.qr = QR(self.A, mode=mode)

    def vector(self, kind, span):
        """One as long as the columns of `span`."""
        size, count = span.shape
        noise, inside = self.rng.standard_normal(size), span @ self.rng.standard_normal(count)
        inside /= norms(inside) or 1
        return {
            "random": noise,
            "zero": np.zeros(size),
            "unit": 1.0 * (np.arange(size) == self.rng.integers(size or 1)),
            "dependent": inside,
            "nearly dependent": inside + 1e-11 * noise,
            "huge": 1e30 * noise,
            "tiny": 1e-30 * noise,
        }[kind]

    @rule(place=places, kind=kinds)
    def insert_row(self, place, kind):
        k, a = int(place * (len(self.A) + 1)), self.vector(kind, self.A.T)
        self.qr.insert_row(k, a)
        self.A = np.insert(self.A, k, a, axis=0)

    @rule(place=places, kind=kinds)
    def insert_column(self, place, kind):
        k, a = int(place * (self.A.shape[1] + 1)), self.vector(kind, self.A)
        self.qr.insert_column(k, a)
        self.A = np.insert(self.A, k, a, axis=1)

    @precondition(lambda self: self.A.shape[0])
    @rule(place=places)
    def delete_row(self, place):
        k = int(place * self.A.shape[0])
        self.qr.delete_row(k)
        self.A = np.delete(self.A, k, axis=0)

    @precondition(lambda self: self.A.shape[1])
    @rule(place=places)
    def delete_column(self, place):
        k = int(place * self.A.shape[1])
        self.qr.delete_column(k)
        self.A = np.delete(self.A, k, axis=1)

    @rule(left=kinds, right=kinds)
    def update(self, left, right):
        """The reference is read back once it is checked, since a sum that cancels may be rounded in several ways."""
        u, v = self.vector(left, self.A), self.vector(right, self.A.T)
        self.qr.update(u, v)
        expected, bound = self.A + np.outer(u, v), 2 * EPS * (abs(self.A) + abs(np.outer(u, v)))
        for j, unit in enumerate(np.eye(len(v))):
            self.A[:, j] = self.qr @ unit
        assert np.all(abs(self.A - expected) <= bound)

    @precondition(lambda self: self.A.size)
    @rule(which=st.integers(0, 5))
    def refused_change(self, which):
        (m, n), Q, R = self.A.shape, self.qr.Q, self.qr.R
        error, change, *arguments = [
            (LinAlgError, self.qr.update, np.full(m, 1e200), np.full(n, 1e200)),
            (LinAlgError, self.qr.insert_row, 0, np.full(n, 1e308)),
            (LinAlgError, self.qr.insert_column, 0, np.full(m, 1e308)),
            (ValueError, self.qr.update, np.ones(m), np.full(n, np.nan)),
            (ValueError, self.qr.insert_column, 0, np.ones(m + 1)),
            (IndexError, self.qr.delete_row, m),
        ][which]
        with pytest.raises(error):
            change(*arguments)
        assert np.array_equal(self.qr.Q, Q) and np.array_equal(self.qr.R, R)

    @rule()
    def go_on_with_a_copy(self):
        self.qr = self.qr.copy()

    @rule(transpose=st.booleans())
    def solve(self, transpose):
        A = self.A.T if transpose else self.A
        b = self.rng.standard_normal(len(A))
        x = self.qr.solve(b, transpose)
        assert norms(A.T @ (A @ x - b)) <= 1e-12 * norms(A, None) * (norms(A, None) * norms(x) + norms(b))

    @invariant()
    def factors_are_accurate(self):
        assert_factors(self.qr, self.A, 2e-13, self.full)


TestDenseMachine = DenseMachine.TestCase
TestDenseMachine.settings = settings(stateful_step_count=40, max_examples=60)


@pytest.mark.parametrize("instruction_set", instruction_sets())
@pytest.mark.parametrize("shape", [(150, 60), (66, 60), (60, 60), (30, 70)])
@pytest.mark.parametrize("mode", ["economic", "full"])
def test_errors_stay_small_in_a_long_run_that_is_never_read(instruction_set, shape, mode):
    rng = np.random.default_rng(0)
    A = rng.standard_normal(shape)
    qr = QR(A, mode=mode)
    with running_on(instruction_set):
        for change in np.concatenate([rng.permutation(12) % 6 for _ in range(80)]):
            m, n = A.shape
            i, j, u, v = rng.integers(m), rng.integers(n), rng.standard_normal(m), rng.standard_normal(n)
            match change:
                case 0:
                    qr.insert_row(i, v)
                    A = np.insert(A, i, v, axis=0)
                case 1:
                    qr.delete_row(i)
                    A = np.delete(A, i, axis=0)
                case 2:
                    qr.insert_column(j, u)
                    A = np.insert(A, j, u, axis=1)
                case 3:
                    qr.delete_column(j)
                    A = np.delete(A, j, axis=1)
                case _:
                    for part in rng.dirichlet(np.ones(rng.integers(1, 12))):
                        qr.update(u, part * v / n)
                    A += np.outer(u, v / n)
        assert_factors(qr, A, 5e-14, mode == "full")


def test_errors_do_not_grow_without_end():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((50_000, 3))
    qr = QR(rows[:6], mode="full")
    for row in rows[6:]:
        qr.insert_row(6, row)
        qr.delete_row(0)
    assert_factors(qr, rows[-6:], 1e-14, full=True)


@pytest.mark.parametrize("columns", [[7], slice(None)], ids=["in one column", "in all"])
def test_an_outlier_leaves_no_trace_once_it_is_deleted(columns):
    A = np.random.default_rng(0).standard_normal((60, 30))
    qr, outlier = QR(A), np.ones(30)
    outlier[columns] = 1e18
    qr.insert_row(5, outlier)
    qr.delete_row(5)
    assert_factors(qr, A, 1e-14)


@pytest.mark.parametrize("scale", [1e-290, 1e290])
def test_extreme_scales_neither_overflow_nor_underflow(scale):
    A = np.random.default_rng(0).standard_normal((9, 5)) * scale
    qr = QR(A[:-1, :-1])
    qr.insert_row(8, A[-1, :-1])
    qr.insert_column(4, A[:, -1])
    qr.update(A[:, 0], np.ones(5))
    qr.delete_row(0)
    A = (A + A[:, :1])[1:]
    assert_factors(qr, A, 1e-14)
    np.testing.assert_allclose(qr.solve(A @ np.ones(5)), 1)


@given(generators, st.integers(0, 25), st.integers(0, 25), modes, st.sampled_from([(), (0,), (2,), (40,)]), st.data())
def test_solutions_are_those_of_the_pseudoinverse(rng, m, n, mode, sides, data):
    rank = data.draw(st.just(min(m, n)) | st.integers(0, min(m, n)))
    U, V = (np.linalg.qr(rng.standard_normal((size, size)))[0][:, :rank] for size in (m, n))
    singular = rng.uniform(0.01, 1, rank)
    A, inverse, qr = U * singular @ V.T, V / singular @ U.T, QR(np.zeros((0, n)), mode=mode)
    for k, row in enumerate(A):
        qr.insert_row(k, row)
    b, c = rng.standard_normal((m, *sides)), rng.standard_normal((n, *sides))
    assert qr.rank == rank
    np.testing.assert_allclose(qr.solve(b), inverse @ b, atol=1e-10, strict=True)
    np.testing.assert_allclose(qr.solve(c, transpose=True), inverse.T @ c, atol=1e-10, strict=True)


def test_columns_in_very_different_units_are_still_independent():
    scale = np.logspace(-100, 100, 6)
    A = np.random.default_rng(0).standard_normal((10, 6))
    qr = QR(A * scale)
    assert qr.rank == 6
    np.testing.assert_allclose(qr.solve(A.sum(axis=1)) * scale, 1)


def test_a_loss_of_rank_that_the_diagonal_hides_is_found():
    assert QR(np.eye(60) - np.triu(np.ones((60, 60)), 1)).rank == 59
