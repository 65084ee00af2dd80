"""Random sequences of every modification, accepted and refused, against a dense reference."""

import pickle
from importlib.util import find_spec

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from symmetric_checks import check_factor, fingerprint, quasi_definite, sparse_normal, with_row

from sparsela import LDL, Cholesky, NotPositiveDefiniteError, SingularMatrixError

densities = st.sampled_from([0.02, 0.08, 0.3, 1.0])
containers = st.sampled_from([np.asarray, sp.coo_array])


class Modifications(RuleBasedStateMachine):
    """The reference stays quasi-definite: on the rows of each sign it is definite, by a margin."""

    kind = Cholesky
    backend = "sparsela"
    methods = ("simplicial", "supernodal", "dense")

    @initialize(n=st.integers(1, 48), density=densities, seed=st.integers(0, 2**32), data=st.data())
    def factorize(self, n, density, seed, data):
        self.n, self.rng = n, np.random.default_rng(seed)
        self.signs = np.ones(n) if self.kind is Cholesky else self.rng.choice([-1.0, 1.0], n)
        self.A = quasi_definite(self.rng, self.signs, density)
        method = data.draw(st.sampled_from(self.methods))
        if method == "dense":
            self.factor = self.kind(self.A)
        else:
            is_given = self.backend == "sparsela" and data.draw(st.booleans())
            ordering = self.rng.permutation(n) if is_given else "amd"
            self.factor = self.kind(sp.csc_array(self.A), method=method, ordering=ordering, backend=self.backend)

    def definite_part(self, sign):
        rows = np.flatnonzero(self.signs == sign)
        return rows, sign * self.A[np.ix_(rows, rows)]

    @rule(sign=st.sampled_from([1, -1]), rank=st.integers(0, 12), density=densities, container=containers)
    def change_rank(self, sign, rank, density, container):
        W = sparse_normal(self.rng, (self.n, rank), density)
        rows, part = self.definite_part(-sign)
        if W[rows].any():  # Take at most half of what the part has, in any direction.
            W /= max(1, np.sqrt(2 * np.linalg.norm(W[rows].T @ np.linalg.solve(part, W[rows]), 2)))
        (self.factor.update if sign > 0 else self.factor.downdate)(container(W[:, 0] if rank == 1 else W))
        self.A = self.A + sign * W @ W.T

    def new_row(self, k, sign, density, margin):
        """A row whose Schur complement among the rows of its sign is `margin`."""
        values = sparse_normal(self.rng, self.n, density)
        rows = np.flatnonzero((self.signs == sign) & (np.arange(self.n) != k))
        values[k] = values[rows] @ np.linalg.solve(self.A[np.ix_(rows, rows)], values[rows]) + sign * margin
        return values

    @rule(density=densities, container=containers)
    def replace_row(self, density, container):
        k = self.rng.integers(self.n)
        sign = 1 if self.kind is Cholesky else self.rng.choice([-1, 1])
        values = self.new_row(k, sign, density, 2.0)
        self.factor.replace_row(k, container(values))
        self.A, self.signs[k] = with_row(self.A, k, values), sign

    @rule()
    def clear_row(self):
        k = self.rng.integers(self.n)
        self.factor.clear_row(k)
        self.A, self.signs[k] = with_row(self.A, k, np.eye(self.n)[k]), 1

    @rule(density=densities, keeps_pattern=st.booleans())
    def refactor(self, density, keeps_pattern):
        scale = self.rng.uniform(0.8, 1.25, self.n)
        self.A = self.A * np.outer(scale, scale) if keeps_pattern else quasi_definite(self.rng, self.signs, density)
        self.factor.refactor(sp.csr_array(self.A))

    @rule(by_pickle=st.booleans())
    def go_on_with_a_copy(self, by_pickle):
        original = self.factor
        self.factor = pickle.loads(pickle.dumps(original)) if by_pickle else original.copy()
        if self.backend == "sparsela":
            assert fingerprint(self.factor) == fingerprint(original)
        original.clear_row(0)

    def refuse(self, change, *arguments):
        before = fingerprint(self.factor)
        with pytest.raises(NotPositiveDefiniteError if self.kind is Cholesky else SingularMatrixError):
            change(*arguments)
        assert fingerprint(self.factor) == before

    @precondition(lambda self: self.kind is Cholesky)
    @rule(density=densities, harmless=st.integers(0, 2))
    def downdate_too_far(self, density, harmless):
        w = sparse_normal(self.rng, self.n, density)
        w[self.rng.integers(self.n)] = 1
        w *= 1.01 / np.sqrt(w @ np.linalg.solve(self.A, w))
        W = np.column_stack([*(1e-3 * sparse_normal(self.rng, (harmless, self.n), density)), w])
        self.refuse(self.factor.downdate, W)

    @precondition(lambda self: self.kind is Cholesky)
    @rule(density=densities)
    def replace_by_indefinite_row(self, density):
        k = self.rng.integers(self.n)
        self.refuse(self.factor.replace_row, k, self.new_row(k, 1, density, -0.01))

    @rule()
    def annihilate_row(self):
        k = self.rng.integers(self.n)
        w = self.A[k] / np.sqrt(abs(self.A[k, k]))
        self.refuse(self.factor.downdate if self.A[k, k] > 0 else self.factor.update, w)

    @rule(by_refactor=st.booleans())
    def make_zero_row(self, by_refactor):
        k, zero = self.rng.integers(self.n), np.zeros(self.n)
        if by_refactor:
            self.refuse(self.factor.refactor, with_row(self.A, k, zero))
        else:
            self.refuse(self.factor.replace_row, k, zero)

    @invariant()
    def agrees_with_reference(self):
        check_factor(self.factor, self.A, tolerance=1e-11)


class LdlModifications(Modifications):
    kind = LDL


class CholmodModifications(Modifications):
    backend, methods = "cholmod", ("simplicial", "supernodal")


class CholmodLdlModifications(Modifications):
    kind, backend, methods = LDL, "cholmod", ("auto",)


def as_test(machine, share):
    case = machine.TestCase
    case.settings = settings(max_examples=int(share * settings.default.max_examples), stateful_step_count=20)
    is_missing = machine.backend == "cholmod" and find_spec("sksparse") is None
    return pytest.mark.skipif(is_missing, reason="scikit-sparse is not installed")(case)


TestCholesky = as_test(Modifications, 0.6)
TestLdl = as_test(LdlModifications, 0.6)
TestCholmodCholesky = as_test(CholmodModifications, 0.1)
TestCholmodLdl = as_test(CholmodLdlModifications, 0.1)
