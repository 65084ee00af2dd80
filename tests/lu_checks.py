"""The seeded matrices of the tests of LU, and the one check of a factorization against a dense reference."""

import numpy as np
from scipy.sparse import csc_array, eye_array, random_array

from sparsela.testing import backward_error, factorization_error


def random_entries(rng, shape, density, integers):
    """Small integers cancel exactly and make many singular matrices. The others cancel only to rounding."""
    values = rng.integers(-2, 3, shape) if integers else rng.choice([-1, 1], shape) * rng.uniform(0.1, 3, shape)
    return (values * (rng.random(shape) < density)).astype(float)


def nonsingular(rng, n, entries_in_column=3):
    """A sparse matrix that is diagonally dominant until its rows are shuffled."""
    A = random_array((n, n), density=min(1, entries_in_column / n), random_state=rng, format="csc")
    A.data = rng.uniform(-1, 1, A.nnz)
    return csc_array(A + eye_array(n) * (abs(A).sum(axis=0) + 0.5))[rng.permutation(n)]


def rank_of(A):
    return int(np.linalg.matrix_rank(A)) if A.size else 0


def check_solves(lu, A, rng):
    assert lu.shape == A.shape
    for transpose, M, dependent in (False, A, lu.dependent_columns), (True, A.T, lu.dependent_rows):
        b = M @ random_entries(rng, M.shape[1], rng.random(), integers=False)
        x = lu.solve(b, transpose=transpose)
        assert backward_error(M, x, b) <= 1e-12
        assert not x[lu.dependent_rows if transpose else lu.dependent_columns].any()
        assert len(dependent) == M.shape[1] - lu.rank


def check_update_multipliers(lu, bound):
    assert abs(lu._factors.update_multipliers()).max(initial=0) <= bound * (1 + 1e-15)


def check_rank(lu, A):
    assert lu.rank == rank_of(A)
    assert rank_of(np.delete(np.delete(A, lu.dependent_rows, 0), lu.dependent_columns, 1)) == lu.rank


def check_triangles(lu, A, bound):
    L, U, rows, columns = lu.L.toarray(), lu.U.toarray(), lu.row_permutation, lu.column_permutation
    assert sorted(rows) == list(range(A.shape[0])) and sorted(columns) == list(range(A.shape[1]))
    assert L.shape == (A.shape[0], lu.rank) and U.shape == (lu.rank, A.shape[1])
    assert not np.triu(L, 1).any() and (L.diagonal() == 1).all()
    assert not np.tril(U, -1).any() and U.diagonal().all()
    assert abs(L).max(initial=0) <= bound * (1 + 1e-15)
    assert factorization_error(A[rows][:, columns], L, U) <= 1e-12
