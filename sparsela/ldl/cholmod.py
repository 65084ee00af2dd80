"""CHOLMOD as a back end, and as a source of orderings, through scikit-sparse 0.4 or 0.5.

The two versions share few names. 0.5 is known by its class `CholeskyFactor`.
"""

from importlib import import_module
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csc_matrix
from scipy.sparse.linalg import spsolve_triangular

from sparsela.csc import Csc
from sparsela.hints import Array, Indices


def library() -> Any:
    try:
        return import_module("sksparse.cholmod")
    except ImportError as error:
        raise ImportError(
            "backend='cholmod' and the orderings 'metis' and 'nesdis' need scikit-sparse: install SuiteSparse's "
            f"headers, then pip install 'qpsolve[cholmod]' ({error})"
        ) from error


def cholmod_order(upper: Csc, ordering: str) -> Indices:
    return CholmodPlan(upper, ordering, "simplicial").order


def lower_triangle(upper: Csc, values: Array) -> "csc_matrix[np.float64]":
    """The triangle that CHOLMOD is told to read, in the class that both versions take."""
    matrix = upper.to_scipy()
    return csc_matrix(csc_array((values, matrix.indices, matrix.indptr), shape=matrix.shape).T)


def fails_rcond_test(pivots: Array) -> bool:
    """0.5's `solve` warns if the ratio of two pivots is below n ε, and raises if it underflows. Mere scaling does that.

    The factor of 2 allows for the rounding of CHOLMOD's own ratio.
    """
    sizes = abs(pivots)
    return bool(sizes.min() <= 2 * len(sizes) * np.finfo(float).eps * sizes.max())


class CholmodPlan:
    def __init__(self, pattern: Csc, ordering: str, method: str) -> None:
        cholmod = library()
        self.pattern, self.method = pattern, "cholmod"
        self.is_new = hasattr(cholmod, "CholeskyFactor")
        lower = lower_triangle(pattern, np.ones(pattern.nnz))
        if lower.nnz == 0:  # 0.5 refuses to analyse nothing
            lower = csc_matrix(([1.0], ([0], [0])), shape=lower.shape)
        if self.is_new:
            self.symbolic = cholmod.CholeskyFactor(lower, lower=True, order=ordering, supernodal_mode=method)
        else:
            self.symbolic = cholmod.analyze(lower, mode=method, ordering_method=ordering)
        self.order: Indices = np.array(self.symbolic.perm if self.is_new else self.symbolic.P(), np.int32)

    def factorize(self, values: Array, is_definite: bool, wear_limit: float) -> "CholmodFactor":
        factor = CholmodFactor(self, is_definite, wear_limit)
        lower = lower_triangle(self.pattern, values)
        try:
            if self.is_new:
                factor.keep(self.symbolic.copy().factorize(lower, ldl=not is_definite))
            else:
                factor.keep(self.symbolic.cholesky(lower))
        except library().CholmodNotPositiveDefiniteError:
            factor.failure = -1, np.nan  # the two versions do not agree on telling where
        return factor


class CholmodFactor:
    """CHOLMOD overwrites its factor even where a downdate fails, so every update works on a copy."""

    is_bloated = False

    def __init__(self, plan: CholmodPlan, is_definite: bool, wear_limit: float) -> None:
        self.plan, self.is_definite, self.wear_limit = plan, is_definite, wear_limit
        self.failure: tuple[int, float] | None = None
        self.changes = 0
        self.wear = np.zeros(plan.pattern.rows)
        self.extracted: tuple[int, csc_array[np.float64]] | None = None  # L, after so many changes

    def keep(self, factor: Any) -> None:
        self.factor = factor
        self.diagonal = self.first_diagonal = self.pivots_of(factor)  # 0.5.1 keeps its rcond through updates

    def pivots_of(self, factor: Any) -> Array:
        return np.array(factor.get_factor(kind="LDL")[1].diagonal() if self.plan.is_new else factor.D())

    def pivots(self) -> Array:
        return self.diagonal.copy()

    def unit_lower(self) -> "csc_array[np.float64]":
        L = self.factor.get_factor(kind="LDL", lower=True)[0] if self.plan.is_new else self.factor.copy().L_D()[0]
        lower: csc_array[np.float64] = csc_array(L, copy=True)
        lower.eliminate_zeros()
        return lower

    def solve(self, X: Array) -> Array:
        if X.size == 0:
            return X
        if not self.plan.is_new:
            return np.asfortranarray(self.factor.solve_A(X))
        if fails_rcond_test(self.first_diagonal) or fails_rcond_test(self.diagonal):
            return self.substitute(X)
        return np.asfortranarray(self.factor.solve(X))

    def substitute(self, X: Array) -> Array:
        """Solve in place with a copy of L. A filter for the warning would not be safe among threads."""
        if self.extracted is None or self.extracted[0] != self.changes:
            self.extracted = self.changes, self.unit_lower()
        L, order = self.extracted[1], self.plan.order
        with np.errstate(all="ignore"):  # The caller looks for overflow.
            Y = spsolve_triangular(L.tocsr(), X[order], lower=True, unit_diagonal=True) / self.diagonal[:, None]
            X[order] = spsolve_triangular(L.T, Y, lower=False, unit_diagonal=True)
        return X

    def update(self, weight: float, W: Csc) -> None:
        columns = csc_matrix(W.to_scipy(), copy=True)
        factor = self.factor.copy()
        try:
            if self.plan.is_new:
                (factor.update if weight > 0 else factor.downdate)(columns)
            else:
                factor.update_inplace(columns, subtract=weight < 0)
        except library().CholmodNotPositiveDefiniteError:
            return
        old, new = self.diagonal, self.pivots_of(factor)
        with np.errstate(all="ignore"):
            wear = self.wear + np.where(new != old, abs(old) + abs(new - old), 0)
            is_sound = np.isfinite(new) & (wear < self.wear_limit * (new if self.is_definite else abs(new)))
        if is_sound.all():
            self.factor, self.diagonal, self.wear, self.changes = factor, new, wear, self.changes + 1

    def replace_row(self, k: int, row: Csc) -> None:
        """Left to a new factorization, since 0.4 cannot modify rows."""

    def snapshot(self) -> None:
        """CHOLMOD's factors do not pickle."""
