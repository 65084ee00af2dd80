"""`Cholesky` and `LDL`: the checks, the refinement, and the decision to factorize afresh."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, diags_array, issparse

from sparsela.arguments import as_column, as_columns, as_count, as_index, as_right_sides, checked_solution
from sparsela.csc import Csc
from sparsela.errors import NotPositiveDefiniteError, SingularMatrixError
from sparsela.factor import Factor
from sparsela.hints import Array, DenseOrSparse, Indices
from sparsela.ldl.arguments import as_permutation, as_symmetric
from sparsela.ldl.backend import Choices, Failure, Numeric, Plan
from sparsela.ldl.matrix import DenseSymmetric, SparseSymmetric, unit_row

if TYPE_CHECKING:
    from scipy.sparse import dia_array

EPSILON = float(np.finfo(float).eps)
# A pivot is taken for zero if it is this small beside its diagonal entry. The second applies to a pivot that a
# modification has shrunk, because the modification's own data are rounded too.
NEGLIGIBLE = 4 * EPSILON
NEGLIGIBLE_AFTER_CHANGE = 1e-13
SHRUNK = 1e-3

Matrix = DenseSymmetric | SparseSymmetric


class Inertia(NamedTuple):
    """The numbers of eigenvalues of each sign."""

    positive: int
    negative: int
    zero: int


class SymmetricFactor(Factor):
    """What `Cholesky` and `LDL` share. Both hold L D L' with a unit diagonal in L, and the matrix itself."""

    _is_definite: ClassVar[bool]
    _wear_limit: ClassVar[float]  # the roundings that modifications may heap on a pivot before it is computed afresh
    _refinements: ClassVar[int]

    def __init__(
        self,
        A: DenseOrSparse,
        *,
        ordering: Literal["amd", "natural", "metis", "nesdis"] | ArrayLike = "amd",
        method: Literal["auto", "simplicial", "supernodal"] = "auto",
        backend: Literal["sparsela", "cholmod"] = "sparsela",
    ) -> None:
        is_named = isinstance(ordering, str)
        choices = Choices(str(ordering) if is_named else np.asarray(ordering), method, backend)
        matrix = as_symmetric(A, is_dense=choices.allows_dense and not issparse(A))
        size = matrix.pattern if isinstance(matrix.pattern, int) else matrix.pattern.rows
        super().__init__((size, size))
        self._choices = choices if is_named else Choices(as_permutation(ordering, size), method, backend)
        self._matrix, self._numeric = matrix, self._factorize(matrix, None, "A")
        self._refactorizations = 0
        self._may_reorder = True

    def refactor(self, A: DenseOrSparse) -> None:
        """Factorize a new matrix of the same size. The analysis is kept if it covers the new nonzeros."""
        with self._lock:
            matrix = as_symmetric(A, is_dense=isinstance(self._matrix, DenseSymmetric))
            size = len(matrix.diagonal())
            if size != self.shape[0]:
                raise ValueError(f"A has shape {(size, size)}, but the factor has shape {self.shape}")
            self._adopt(matrix, self._factorize(matrix, self._numeric.plan, "A"))

    def solve(self, b: DenseOrSparse, *, refine: int | None = None) -> Array:
        """The x with Ax = b, for a vector or for each column of a matrix.

        `refine` is the most steps of iterative refinement: by default none for `Cholesky` and three for `LDL`.
        """
        steps = self._refinements if refine is None else as_count(refine, "refine")
        array = as_right_sides(b, self.shape[0])
        B = array[:, None] if array.ndim == 1 else array
        with self._lock:
            X = checked_solution(self._numeric.solve(B.copy(order="F")))
            if steps > 0 and X.size > 0:
                self._refine(B, X, steps)
        return X.reshape(array.shape)

    def update(self, W: DenseOrSparse) -> None:
        """Add W W', for a vector or a matrix W."""
        self._change_rank(1.0, W)

    def downdate(self, W: DenseOrSparse) -> None:
        """Subtract W W', for a vector or a matrix W."""
        self._change_rank(-1.0, W)

    def replace_row(self, k: int, values: DenseOrSparse) -> None:
        """Make both row k and column k equal to `values`, whose entry k is the diagonal."""
        self._change_row(as_index(k, self.shape[0], "row"), as_column(values, self.shape[0], "values"))

    def clear_row(self, k: int) -> None:
        """Make row k and column k those of the identity."""
        k = as_index(k, self.shape[0], "row")
        self._change_row(k, unit_row(k, self.shape[0]))

    def logdet(self) -> float:
        """The logarithm of the determinant's absolute value."""
        return float(np.log(abs(self._pivots())).sum())

    @property
    def inertia(self) -> Inertia:
        negative = int(np.count_nonzero(self._pivots() < 0))
        return Inertia(self.shape[0] - negative, negative, 0)

    @property
    def permutation(self) -> Indices:
        """The p for which the factors multiply to A[p][:, p]."""
        return self._numeric.plan.order.copy()

    @property
    def method(self) -> str:
        """What factorized the matrix: "simplicial", "supernodal", "dense" or "cholmod"."""
        return self._numeric.plan.method

    @property
    def refactorizations(self) -> int:
        """How often a modification has led to a new factorization."""
        return self._refactorizations

    def __repr__(self) -> str:
        inertia = "" if self._is_definite else f", inertia {tuple(self.inertia)}"
        with self._lock:
            fill = self._numeric.unit_lower().nnz
        return f"<{type(self).__name__} of order {self.shape[0]}, {self.method}, {fill:,} nonzeros in L{inertia}>"

    def _pivots(self) -> Array:
        with self._lock:
            return self._numeric.pivots()

    def _as_shown(self, matrix: Any) -> Any:
        return matrix.toarray() if isinstance(self._matrix, DenseSymmetric) else matrix

    def _factorize(self, matrix: Matrix, plan: Plan | None, subject: str, floor: Array | None = None) -> Numeric:
        """Factorize a merged matrix, with the plan if that fits. No pivot may be as small as its row's `floor`."""
        values = None if plan is None else matrix.values_in(plan.pattern)
        if plan is None or values is None:
            plan = self._choices.plan(matrix.pattern, self._is_definite)
            values = matrix.values_in(plan.pattern)
            assert values is not None
        numeric = plan.factorize(values, self._is_definite, self._wear_limit)
        if numeric.failure is not None:
            raise self._refusal(subject, numeric.failure)
        pivots, order = numeric.pivots(), plan.order
        smallest = NEGLIGIBLE * abs(matrix.diagonal())
        smallest = (smallest if floor is None else np.maximum(smallest, floor))[order]
        is_sound = np.isfinite(pivots) & ((pivots if self._is_definite else abs(pivots)) > smallest)
        if not is_sound.all():
            raise self._refusal(subject, (order[is_sound.argmin()], pivots[is_sound.argmin()]))
        return numeric

    def _refusal(self, subject: str, failure: Failure) -> LinAlgError:
        row, pivot = failure
        cause = f"the pivot of row {row} is {pivot:.3g}" if row >= 0 else "CHOLMOD met an unusable pivot"
        if row >= 0 and not np.isfinite(pivot):
            cause += ", after an overflow"
        elif pivot > 0 or (pivot < 0 and not self._is_definite):
            cause += ", which is zero to working precision"
        if self._is_definite:
            return NotPositiveDefiniteError(f"{subject} is not positive definite: {cause}")
        return SingularMatrixError(f"{subject} is singular, or is not quasi-definite and needs pivoting: {cause}")

    def _adopt(self, matrix: Matrix, numeric: Numeric) -> None:
        self._matrix, self._numeric, self._may_reorder = matrix, numeric, True

    def _refine(self, B: Array, X: Array, steps: int) -> None:
        """Improve each column of X for as long as its residual halves and is above rounding."""
        target = 4 * EPSILON * (abs(B).max(axis=0) + abs(self._matrix.diagonal()[:, None] * X).max(axis=0))
        residual = B - self._matrix.multiply(X)
        size = abs(residual).max(axis=0)
        is_open = size > target
        for _ in range(steps):
            if not is_open.any():
                break
            trial = X + self._numeric.solve(np.asfortranarray(residual))
            residual = B - self._matrix.multiply(trial)
            new_size = abs(residual).max(axis=0)
            np.copyto(X, trial, where=is_open & (new_size < size))
            is_open &= (new_size < size / 2) & (new_size > target)
            size = new_size

    def _change_rank(self, weight: float, W: DenseOrSparse) -> None:
        columns = as_columns(W, self.shape[0], "W")
        self._modify(lambda A: A.add_outer_product(weight, columns), lambda L: L.update(weight, columns), columns)

    def _change_row(self, k: int, row: Csc) -> None:
        self._modify(lambda A: A.replace_row(k, row), lambda L: L.replace_row(k, row), None)

    def _modify(
        self, on_matrix: Callable[[Matrix], None], on_factor: Callable[[Numeric], Failure | None], W: Csc | None
    ) -> None:
        """Change the matrix and the factor, or neither, wherever an exception or an interrupt strikes."""
        with self._lock:
            matrix = self._matrix = self._matrix.begin()
            numeric = self._numeric
            changes = numeric.changes
            try:
                on_matrix(matrix)
                failure = on_factor(numeric)
                if failure is not None and self._is_definite:
                    raise self._refusal("the changed matrix", failure)
                if numeric.changes == changes:
                    self._factorize_change(matrix.merged(), W)
            finally:
                if numeric.changes == changes:
                    matrix.undo()
            if self._numeric.is_bloated and self._may_reorder:
                self._reorder()

    def _factorize_change(self, matrix: Matrix, W: Csc | None) -> None:
        terms, old = abs(matrix.diagonal()), np.empty(self.shape[0])
        if W is not None:
            with np.errstate(over="ignore"):
                terms += W.to_scipy().power(2).sum(axis=1)
        old[self._numeric.plan.order] = abs(self._numeric.pivots())
        floor = np.minimum(NEGLIGIBLE_AFTER_CHANGE * terms, SHRUNK * old)
        self._adopt(matrix, self._factorize(matrix, self._numeric.plan, "the changed matrix", floor))
        self._refactorizations += 1

    def _reorder(self) -> None:
        """The modified factor is sound, so if this fails it stays, and no further attempt is made."""
        self._may_reorder = False
        with suppress(LinAlgError, MemoryError):
            matrix = self._matrix.merged()
            self._adopt(matrix, self._factorize(matrix, None, "A"))
            self._refactorizations += 1

    def _multiply(self, X: Array, transpose: bool) -> Array:
        return self._matrix.multiply(X)

    def _adjoint(self) -> Self:
        return self

    _transpose = _adjoint

    def _solve_transposed(self, b: DenseOrSparse) -> Array:
        return self.solve(b)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return super().__getstate__() | {"_matrix": self._matrix.merged(), "_numeric": self._numeric.snapshot()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if state["_numeric"] is None:
            self._numeric = self._factorize(self._matrix, None, "A")
        else:
            restore, arguments = state["_numeric"]
            self._numeric = restore(*arguments)


class Cholesky(SymmetricFactor):
    """A[p][:, p] = L L', for a symmetric positive definite A that is given whole, sparse or dense.

    `ordering` is "amd", "natural", a permutation, or "metis" or "nesdis", which need scikit-sparse. `method` picks
    the numeric factorization, and `backend="cholmod"` hands the work to CHOLMOD. A matrix or a change that is not
    positive definite raises `NotPositiveDefiniteError`, and the factor stays as it was.
    """

    _is_definite, _wear_limit, _refinements = True, 1e4, 0

    @property
    def L(self) -> "csc_array[np.float64] | Array":
        """A copy of the lower triangular factor."""
        with self._lock:
            L = self._numeric.unit_lower()
            L.data *= np.repeat(np.sqrt(self._numeric.pivots()), np.diff(L.indptr))
        return self._as_shown(L)  # type: ignore[no-any-return]


class LDL(SymmetricFactor):
    """A[p][:, p] = L D L' with a diagonal D, for a symmetric quasi-definite A that is given whole, sparse or dense.

    The options are those of `Cholesky`. There is no pivoting for size: other indefinite matrices work only in an
    ordering that suits them. A zero pivot raises `SingularMatrixError`, and the factor stays as it was.
    """

    _is_definite, _wear_limit, _refinements = False, 1e6, 3

    @property
    def L(self) -> "csc_array[np.float64] | Array":
        """A copy of the lower triangular factor, whose diagonal is 1."""
        with self._lock:
            return self._as_shown(self._numeric.unit_lower())  # type: ignore[no-any-return]

    @property
    def D(self) -> "dia_array[np.float64] | Array":
        """A copy of the diagonal factor."""
        return self._as_shown(diags_array(self._pivots(), shape=self.shape))  # type: ignore[no-any-return]
