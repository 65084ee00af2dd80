"""What the tests of Cholesky and LDL share: matrices, and one check of a factor against a dense reference."""

import numpy as np
import scipy.sparse as sp

from sparsela import LDL
from sparsela.testing import backward_error, factorization_error


def dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


def grid(*sides):
    """A shifted Laplacian."""
    A = sp.eye_array(1) * 0.1
    for side in sides:
        A = sp.kronsum(A, sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side)))
    return sp.csc_array(A)


def sparse_normal(rng, shape, density):
    return rng.normal(size=shape) * (rng.random(shape) < density)


def quasi_definite(rng, signs, density):
    """A dense array that is definite on the rows of each sign."""
    n = len(signs)
    A = np.triu(sparse_normal(rng, (n, n), density), 1)
    A += A.T
    return A + np.diag(signs * (0.5 + (abs(A) * np.equal.outer(signs, signs)).sum(axis=1)))


def kkt(rng, n, m, density, shift):
    """[H + shift I, A'; A, -shift I], where H is diagonal and half zero."""
    A = sp.csc_array(sparse_normal(rng, (m, n), density))
    H = sp.diags_array(shift + (np.arange(n) % 2))
    return sp.block_array([[H, A.T], [A, -shift * sp.eye_array(m)]], format="csc")


def check_factor(factor, A, tolerance=1e-12):
    """Everything that the factor says of itself agrees with A."""
    A, L, p = dense(A), dense(factor.L), factor.permutation
    n = len(A)
    D = dense(factor.D) if isinstance(factor, LDL) else np.eye(n)
    assert factor.shape == A.shape
    assert sorted(p) == list(range(n))
    assert not np.triu(L, 1).any()
    assert (L.diagonal() == 1).all() if isinstance(factor, LDL) else (L.diagonal() > 0).all()
    size = (abs(L) @ abs(D) @ abs(L.T)).max(initial=0)
    growth = size / abs(A).max(initial=1e-300)
    assert factorization_error(A[np.ix_(p, p)], L, D, L.T) <= tolerance * growth

    B = np.random.default_rng(n).normal(size=(n, 9 + n % 7))
    growth = max(1, growth)
    assert backward_error(A, factor.solve(B, refine=0), B) <= tolerance * growth
    assert backward_error(A, factor.solve(B[:, 0], refine=0), B[:, 0]) <= tolerance * growth
    assert backward_error(A, factor.solve(B[:, :2], refine=3), B[:, :2]) <= tolerance
    assert backward_error(A, B, factor @ B) <= tolerance

    eigenvalues = np.linalg.eigvalsh(A)
    assert factor.inertia == ((eigenvalues > 0).sum(), (eigenvalues < 0).sum(), 0)
    condition = size / abs(eigenvalues).min(initial=np.inf)
    assert abs(factor.logdet() - np.linalg.slogdet(A)[1]) <= n * tolerance * (1 + condition)


def fingerprint(factor):
    """Bytes that any change to the factor would alter."""
    b = np.cos(np.arange(factor.shape[0]))
    parts = dense(factor.L), factor.permutation, factor.solve(b, refine=0), np.float64(factor.logdet())
    return [part.tobytes() for part in parts]


def with_row(A, k, values):
    changed = dense(A).copy()
    changed[k], changed[:, k] = values, values
    return changed
