"""LU through its modifications."""

import pickle

import numpy as np
import pytest
from dense_checks import generators
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from lu_checks import (
    check_rank,
    check_solves,
    check_triangles,
    check_update_multipliers,
    nonsingular,
    random_entries,
    rank_of,
)
from scipy import sparse

from sparsela import LU, SingularMatrixError
from sparsela.lu import exchanges
from sparsela.testing import matrices

AXES = st.sampled_from([0, 1])
KINDS = st.sampled_from(["sparse", "dense", "combination", "zero"])
NAMES = ["row", "column"]


class Modifications(RuleBasedStateMachine):
    """Every modification, against a dense copy. Axis 0 changes a row, and axis 1 a column."""

    @initialize(A=matrices(max_size=9), pivoting=st.sampled_from(["partial", "rook"]), rng=generators)
    def start(self, A, pivoting, rng):
        self.A, self.rng = A.toarray(), rng
        self.lu = LU(self.A, pivoting=pivoting, multiplier_bound=4)

    def line(self, axis, kind):
        lines = self.A.T if axis else self.A
        if kind == "combination":
            return random_entries(self.rng, len(lines), 0.4, integers=True) @ lines
        density = {"sparse": 0.3, "dense": 1, "zero": 0}[kind]
        return random_entries(self.rng, lines.shape[1], density, integers=self.rng.random() < 0.5)

    @rule(axis=AXES, kind=KINDS)
    def insert(self, axis, kind):
        k, line = self.rng.integers(self.A.shape[axis] + 1), self.line(axis, kind)
        getattr(self.lu, f"insert_{NAMES[axis]}")(k, line)
        self.A = np.insert(self.A, k, line, axis)

    @rule(axis=AXES)
    def delete(self, axis):
        if self.A.shape[axis]:
            k = self.rng.integers(self.A.shape[axis])
            getattr(self.lu, f"delete_{NAMES[axis]}")(k)
            self.A = np.delete(self.A, k, axis)

    @precondition(lambda self: self.A.size)
    @rule(axis=AXES, kind=KINDS)
    def replace(self, axis, kind):
        k, line, new = self.rng.integers(self.A.shape[axis]), self.line(axis, kind), self.A.copy()
        (new.T if axis else new)[k] = line
        replace = getattr(self.lu, f"replace_{NAMES[axis]}")
        if rank_of(new) < rank_of(self.A) == max(self.A.shape):
            with pytest.raises(SingularMatrixError, match=f"{NAMES[axis]} {k}"):
                replace(k, line)
        else:
            replace(k, line)
            self.A = new

    @rule(pickles=st.booleans())
    def look(self, pickles):
        check_triangles(pickle.loads(pickle.dumps(self.lu)) if pickles else self.lu.copy(), self.A, 4)

    @invariant()
    def agrees(self):
        check_rank(self.lu, self.A)
        check_update_multipliers(self.lu, 4)
        check_solves(self.lu, self.A, self.rng)
        x = self.rng.normal(size=self.A.shape[1])
        np.testing.assert_allclose(self.lu @ x, self.A @ x, atol=1e-10)

    def teardown(self):
        if hasattr(self, "lu"):
            check_triangles(self.lu, self.A, 4)


TestModifications = Modifications.TestCase
TestModifications.settings = settings(max_examples=settings().max_examples // 3, stateful_step_count=40)


def simplex_step(lu, A, rng, column):
    """Exchange a column where its pivot is not small, as a ratio test would."""
    pivots = abs(lu.solve(column))
    j = rng.choice(np.flatnonzero(pivots >= 0.1 * pivots.max()))
    lu.replace_column(j, column)
    A[:, j] = column


@settings(max_examples=settings().max_examples // 10)
@given(st.integers(1, 100), st.sampled_from([0, 1, 3, 10]), st.booleans(), st.sampled_from([0, 6]), generators)
def test_long_runs_of_column_replacements(n, entries, integers, decades, rng):
    rows = 10 ** rng.uniform(-decades, decades, n)
    A = np.diag(rows)
    lu = LU(A)
    for step in range(1000):
        column = random_entries(rng, n, entries / n, integers)
        column[rng.integers(n)] = 1
        simplex_step(lu, A, rng, rows * column)
        if step % 50 == 49:
            check_update_multipliers(lu, 10)
            assert lu.rank == n
            check_solves(lu, A, rng)


def test_every_modification_is_an_update():
    rng = np.random.default_rng(0)
    lu = LU(nonsingular(rng, 300))
    line = np.ones(301)
    steps = [
        lambda: lu.replace_column(5, line[1:]),
        lambda: lu.replace_row(7, rng.normal(size=300)),
        lambda: lu.insert_row(3, rng.normal(size=300)),
        lambda: lu.insert_column(9, rng.normal(size=301)),
        lambda: lu.delete_row(20),
        lambda: lu.delete_column(30),
    ]
    counts = []
    for step in steps:
        step()
        lu.solve(lu @ line[: lu.shape[1]])
        counts.append(lu.updates)
    assert counts == sorted(set(counts)) and counts[0] == 1


def test_it_refactors_now_and_then():
    rng = np.random.default_rng(1)
    A = nonsingular(rng, 200).toarray()
    lu, counts = LU(A), []
    for _ in range(300):
        simplex_step(lu, A, rng, nonsingular(rng, 200)[:, [0]].toarray().ravel())
        counts.append(lu.updates)
    assert 1 <= counts.count(0) <= 30


def test_a_permutation_adds_nothing_to_the_factors():
    """The first column of a path's incidence matrix moves to the other end, so that every pivot changes its row."""
    A = np.eye(50) - np.eye(50, k=1)
    lu = LU(A)
    A[:, 0] = np.eye(50)[-1]
    lu.replace_column(0, A[:, 0])
    check_solves(lu, A, np.random.default_rng(2))
    assert "99 entries, 99 in the factors, updates: 1" in repr(lu)


def test_an_update_interchanges_rather_than_take_a_huge_multiplier():
    A = np.array([[1, 1, 0.3], [0, 1e-9, 0.7], [0, 0, 1]])
    lu = LU(A)
    A[:, 0] = [0.1, 0.9, 0.2]
    lu.replace_column(0, A[:, 0])
    check_solves(lu, A, np.random.default_rng(3))
    check_update_multipliers(lu, 10)
    assert lu.updates == 1


def test_a_refused_column_leaves_the_very_same_factors():
    rng = np.random.default_rng(4)
    A, b = nonsingular(rng, 40).toarray(), rng.normal(size=40)
    lu = LU(A)
    simplex_step(lu, A, rng, rng.normal(size=40))
    before = lu.solve(b)
    with pytest.raises(SingularMatrixError):
        lu.replace_column(0, 0.3 * A[:, 1] - 0.7 * A[:, 2])
    assert lu.updates == 1
    np.testing.assert_array_equal(lu.solve(b), before)


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_an_update_cut_short_leaves_the_old_matrix(monkeypatch, error):
    def fail(*_):
        raise error

    rng = np.random.default_rng(5)
    A = nonsingular(rng, 10).toarray()
    lu = LU(A)
    monkeypatch.setattr(exchanges, "insert_row", fail)
    with pytest.raises(error):
        lu.replace_row(3, np.ones(10))
    check_rank(lu, A)
    check_solves(lu, A, rng)


def test_a_deleted_row_leaves_no_trace_however_large():
    rng = np.random.default_rng(6)
    A = nonsingular(rng, 20).toarray()
    lu = LU(np.vstack([A, 1e11 * rng.normal(size=20)]))
    lu.delete_row(20)
    check_rank(lu, A)
    check_solves(lu, A, rng)


@pytest.mark.parametrize("size", [1e-150, 1e150])
def test_lines_of_extreme_size_count_towards_the_rank(size):
    lu = LU([[1], [1]])
    lu.insert_column(1, [size, 0])
    assert lu.rank == 2
    lu = LU([[1, 1]])
    lu.insert_row(1, [size, 0])
    assert lu.rank == 2


def test_building_up_from_nothing():
    rng = np.random.default_rng(7)
    A = nonsingular(rng, 60).toarray()
    lu = LU(np.zeros((0, 0)))
    for k in range(60):
        lu.insert_row(k, A[k, :k])
        lu.insert_column(k, A[: k + 1, k])
        check_rank(lu, A[: k + 1, : k + 1])
    check_solves(lu, A, rng)


@pytest.mark.parametrize(
    "form",
    [list, sparse.coo_array, lambda v: sparse.csc_array(v[:, None]), lambda v: sparse.csr_matrix(v[None])],
)
def test_forms_of_vector(form):
    lu = LU(np.eye(3))
    lu.replace_column(0, form(np.array([2, 0, 1])))
    lu.insert_row(3, form(np.array([0, 5, 0])))
    assert (lu @ np.eye(3)).tolist() == [[2, 0, 0], [0, 1, 0], [1, 0, 1], [0, 5, 0]]


@pytest.mark.parametrize(
    ("method", "arguments", "error", "message"),
    [
        ("replace_column", (2, [1, 1]), IndexError, "column 2"),
        ("replace_column", (0, [1, 1, 1]), ValueError, "column has 3 entries"),
        ("replace_column", (0.0, [1, 1]), TypeError, "integer"),
        ("replace_row", (0, [1, np.nan]), ValueError, r"row\[1\] is nan"),
        ("insert_column", (3, [1, 1]), IndexError, "column 3"),
        ("insert_row", (0, [1j, 1]), TypeError, "real"),
        ("delete_row", (2**70,), IndexError, "row"),
        ("delete_column", (-3,), IndexError, "column -3"),
    ],
)
def test_bad_modifications_change_nothing(method, arguments, error, message):
    lu = LU([[2, 0], [0, 4]])
    with pytest.raises(error, match=message):
        getattr(lu, method)(*arguments)
    assert lu.solve([2, 4]).tolist() == [1, 1]
