import pickle
from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from sparsela.csc import as_csc

FORMS = [sp.csc_array, sp.csr_matrix, sp.coo_array, sp.lil_array, sp.dok_array, sp.bsr_array, np.asfortranarray]


@given(st.integers(0, 2**32), st.integers(0, 9), st.integers(0, 9), st.sampled_from(FORMS), st.sampled_from("dfi"))
def test_every_form_gives_the_same_matrix_and_products(seed, m, n, form, dtype):
    rng = np.random.default_rng(seed)
    dense = (rng.integers(-9, 9, (m, n)) * (rng.random((m, n)) < 0.4)).astype(dtype)
    A = pickle.loads(pickle.dumps(as_csc(form(dense), "A")))
    x, y = rng.integers(-9, 9, n), rng.integers(-9, 9, m)
    assert np.array_equal(A.to_scipy().toarray(), dense)
    assert np.array_equal(A.transpose().to_scipy().toarray(), dense.T)
    assert np.array_equal(A.multiply(x), dense @ x)
    assert np.array_equal(A.multiply(y, transpose=True), dense.T @ y)


def test_canonical_arrays_are_shared_and_a_copy_is_not():
    given = sp.csc_array(np.arange(6.0).reshape(2, 3))
    A = as_csc(given, "A")
    assert np.shares_memory(A.to_scipy().data, given.data)
    assert np.shares_memory(A.to_scipy().indices, given.indices)
    assert not np.shares_memory(A.copy().to_scipy().data, given.data)


def test_unsorted_and_repeated_entries_are_summed_without_touching_the_input():
    given = sp.csc_array(([1.0, 2.0, 4.0, 8.0], [1, 0, 1, 1], [0, 3, 4]), shape=(2, 2))
    A = as_csc(given, "A")
    assert A.nnz == 3
    assert A.to_scipy().toarray().tolist() == [[2, 0], [5, 8]]
    assert given.indices.tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize(
    ("form", "part", "wrong"),
    [("csc", "indices", 7), ("csr", "indices", -1), ("csc", "indptr", 9), ("csr", "indptr", -2), ("coo", "row", 7)],
)
def test_corrupt_indices_are_refused(form, part, wrong):
    matrix = sp.csc_array(np.eye(3)).asformat(form)
    getattr(matrix, part)[1] = wrong
    with pytest.raises(ValueError, match="A has corrupt indices"):
        as_csc(matrix, "A")


@pytest.mark.parametrize("form", [np.array, sp.csc_array, sp.csr_array, sp.coo_array])
def test_a_bad_value_is_named_with_its_place(form):
    with pytest.raises(ValueError, match=r"A\[0, 1\] is nan"):
        as_csc(form(np.array([[1, np.nan], [0, 1]])), "A")
    with pytest.raises(TypeError, match="A must hold real numbers"):
        as_csc(form(np.array([[1j]])), "A")


@pytest.mark.parametrize(("given", "cause"), [([1, 2], "must be a matrix"), ([[1], [2, 3]], "ragged")])
def test_what_is_not_a_matrix_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        as_csc(given, "A")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("density", [0, 0.02, 0.5, 0.999, 1])
def test_an_array_keeps_exactly_its_nonzeros(density, order):
    rng = np.random.default_rng(0)
    for shape in product([0, 1, 3, 8, 17, 700], [0, 1, 4, 7, 33]):
        dense = np.array(rng.normal(size=shape) * (rng.random(shape) < density), order=order)
        found, expected = as_csc(dense, "A").to_scipy(), sp.csc_array(dense)
        for part in ("data", "indices", "indptr"):
            assert np.array_equal(getattr(found, part), getattr(expected, part))
