import numpy as np
import pytest
from dense_checks import EPS, generators, norms, running_on
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsela.dense.processor import instruction_sets, use_instruction_set
from sparsela.dense.triangular import TriangularProbe


@pytest.fixture(params=instruction_sets(), scope="module", autouse=True)
def instruction_set(request):
    with running_on(request.param):
        yield


def holding(R):
    factor = TriangularProbe()
    for k in range(len(R)):
        factor.append_column(R[:k, k], R[k, k])
    return factor


def assert_same_gram(R, A, scale, tolerance):
    """R is the triangular factor of a matrix whose columns are near A's, each by its own scale."""
    scale = np.where(scale > 0, scale, 1)
    R, A = R / scale, A / scale
    assert np.abs(R.T @ R - A.T @ A).max(initial=0) <= tolerance


@settings(max_examples=25)
@given(generators, st.integers(0, 40), st.sampled_from([0, 8, 250]), st.sampled_from([0, 0.3]))
def test_a_long_run_of_changes_is_backward_stable(rng, n, decades, zeros):
    """R stands for a matrix A that is never triangularized, so the errors of all steps add up in the comparison."""
    factor, A, scale, steps = TriangularProbe(), np.zeros((0, 0)), np.zeros(0), 300
    for _ in range(steps):
        size, choice = factor.R.size, rng.random()
        R = factor.to_array() / scale
        w = rng.standard_normal(size) * (rng.random(size) >= zeros) / (1 + norms(R))
        if size == 0 or choice < (0.6 if size < n else 0.2):
            diagonal = rng.standard_normal() * (rng.random() >= zeros)
            scale = np.append(scale, 10 ** rng.uniform(-decades, decades))
            factor.append_column(R @ w * scale[-1], diagonal * scale[-1])
            A = np.block([[A, (A @ w)[:, None]], [np.zeros((1, size)), diagonal]])
        elif choice < 0.7:
            k = rng.integers(size)
            factor.delete_column(k)
            A, scale = np.delete(A, k, axis=1), np.delete(scale, k)
        else:
            w[rng.integers(size + 1) :] = 0
            v = rng.standard_normal(size) / np.sqrt(size)
            factor.add_rank_one(R @ w, v * scale)
            A = A + np.outer(A @ w, v)
    assert_same_gram(factor.to_array() / scale, A, np.maximum(1, norms(A, 0)), steps * EPS)


@given(generators, st.integers(1, 70), st.sampled_from([1e-300, 1, 1e300]))
def test_a_change_of_rank_one_to_a_singular_factor(rng, n, scale):
    R = np.triu(rng.standard_normal((n, n))) * (rng.random((n, 1)) < 0.7)
    u, v = rng.standard_normal((2, n)) * (rng.random((2, n)) < 0.7)
    factor = holding(R * scale)
    factor.add_rank_one(u * scale, v)
    assert_same_gram(factor.to_array() / scale, R + np.outer(u, v), norms(R, 0) + norms(u) * abs(v), (n + 8) * EPS)


def test_rows_past_the_last_entry_of_u_are_left_alone():
    R = np.triu(np.random.default_rng(0).standard_normal((20, 20)))
    factor = holding(R)
    factor.add_rank_one(np.arange(20) < 5, np.ones(20))
    assert np.array_equal(factor.to_array()[5:], R[5:])


@given(generators, st.integers(0, 70), st.booleans(), st.data())
def test_solves_with_a_leading_block_are_backward_stable(rng, n, transpose, data):
    order = data.draw(st.integers(0, n))
    R = np.triu(rng.standard_normal((n, n))) * 10 ** rng.uniform(-8, 8, n)
    R[order:, order:] = 0
    b = rng.standard_normal(order)
    b[: data.draw(st.integers(0, order))] = 0
    x = holding(R).solve(b, transpose)
    block = R[:order, :order].T if transpose else R[:order, :order]
    assert np.all(abs(block @ x - b) <= (order + 2) * EPS * (abs(block) @ abs(x)))


@settings(max_examples=40)
@given(generators, st.integers(0, 90), st.data())
def test_factorizing_finds_the_rank_and_the_factor_can_then_change(rng, n, data):
    rank = data.draw(st.integers(0, n))
    A = np.linalg.qr(rng.standard_normal((n, n)))[0][:rank]
    factor = holding(np.triu(np.ones((5, 5))))
    order = factor.factorize(A.T @ A, 1e-10)
    assert factor.R.size == rank
    assert sorted(order) == list(range(n))
    assert_same_gram(factor.to_array(), A[:, order[:rank]], np.ones(rank), (n + 2) * EPS)
    if rank:
        factor.delete_column(0)
        assert_same_gram(factor.to_array(), A[:, order[1:rank]], np.ones(rank - 1), (n + 8) * EPS)


def test_clearing_leaves_no_trace_even_of_nan():
    factor = holding(np.triu(np.ones((20, 20))))
    factor.add_rank_one(np.full(20, np.nan), np.ones(20))
    factor.clear()
    for k in range(12):
        factor.append_column(np.zeros(k), 1)
    factor.scale_diagonal(3, -2)
    factor.add_rank_one(np.ones(12), np.ones(12))
    factor.delete_column(1)
    A = np.diag([1, 1, 1, -2, *[1] * 8]) + 1.0
    assert_same_gram(factor.to_array(), np.delete(A, 1, axis=1), np.full(11, 4), 12 * EPS)


def test_an_unknown_instruction_set_is_refused():
    with pytest.raises(ValueError, match="not among this processor's"):
        use_instruction_set("mmx")
