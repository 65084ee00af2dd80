"""`sparsela.LU`."""

from collections.abc import Callable
from math import inf
from typing import Any, Literal

import numpy as np
from scipy.sparse import csc_array

from sparsela.arguments import as_column, as_flag, as_index, as_magnitude, as_right_sides, require_among
from sparsela.csc import Csc, as_csc
from sparsela.errors import SingularMatrixError
from sparsela.factor import Factor, by_columns
from sparsela.hints import Array, DenseOrSparse, Indices
from sparsela.lu import exchanges
from sparsela.lu.analysis import Triangles, balancing_scales, estimate_norm, triangles_of
from sparsela.lu.edits import splice_column, splice_row
from sparsela.lu.embedding import Embedding
from sparsela.lu.refinement import ACCURATE, solve_columns
from sparsela.watch import Watch

DEFAULT_BOUNDS = {"partial": 10.0, "rook": 2.0}
# Dependent rows hold only as well as the rank was decided, so they may miss by this many times its tolerance.
CONSISTENCY = 1000


class LU(Factor):
    """A sparse LU factorization of a matrix of any shape and rank, whose rows and columns can be changed.

    `pivoting` is "partial" or "rook", which is slower and gives a dependable rank. `multiplier_bound` trades sparsity
    for stability, down to 1; it is 10 for partial pivoting and 2 for rook pivoting unless given. A pivot counts as
    zero if it is at most `rank_tolerance` times the largest entry of its column.
    """

    _watch: Watch | None = None  # a subclass may have more reasons to stop than Ctrl-C

    def __init__(
        self,
        A: DenseOrSparse,
        *,
        pivoting: Literal["partial", "rook"] = "partial",
        multiplier_bound: float | None = None,
        rank_tolerance: float = 1e-12,
    ) -> None:
        require_among(pivoting, DEFAULT_BOUNDS, "pivoting")
        bound = DEFAULT_BOUNDS[pivoting] if multiplier_bound is None else multiplier_bound
        self._is_rook = pivoting == "rook"
        self._bound = as_magnitude(bound, "multiplier_bound")
        self._tolerance = as_magnitude(rank_tolerance, "rank_tolerance")
        if not 1 <= self._bound < inf:
            raise ValueError(f"multiplier_bound must be finite and at least 1, not {bound}")
        if self._tolerance >= 1:
            raise ValueError(f"rank_tolerance must be less than 1, not {rank_tolerance}")
        matrix = as_csc(A, "A").copy()
        super().__init__((matrix.rows, matrix.columns))
        self._factors = self._factorize(matrix)

    def solve(self, b: DenseOrSparse, transpose: bool = False) -> Array:
        """The x with Ax = b, or with A'x = b. b is a vector, or a matrix of right-hand sides; x is dense.

        If there are many solutions, x is zero at the dependent columns (or rows, with `transpose`).
        If there is none, this raises `SingularMatrixError`.
        """
        transpose = as_flag(transpose, "transpose")
        with self._lock:
            equations, unknowns = self.shape[::-1] if transpose else self.shape
            b = as_right_sides(b, equations)
            x = np.zeros((unknowns, *b.shape[1:]), order="F")
            error = solve_columns(self._current(), b, x, transpose)
            if error > ACCURATE and (self._factors.is_modified or self._factors.rank == equations):
                error = self._solve_afresh(b, x, transpose)
            if error == inf:
                raise SingularMatrixError("the solution overflows")
            if error > CONSISTENCY * max(self._tolerance, ACCURATE):
                raise SingularMatrixError(
                    f"there is no solution: the {equations} equations have rank {self._factors.rank}, "
                    f"and leave a relative residual of {error:.1e}"
                )
            return x

    def replace_column(self, j: int, column: DenseOrSparse) -> None:
        """Raises `SingularMatrixError`, and changes nothing, if that would make a nonsingular matrix singular."""
        with self._lock:
            j = as_index(j, self.shape[1], "column")
            A = splice_column(self._factors.matrix, j, True, as_column(column, self.shape[0], "column"))
            self._change(A, lambda factors: exchanges.replace_column(factors, A, j), replaced=("column", j))

    def replace_row(self, i: int, row: DenseOrSparse) -> None:
        """Raises `SingularMatrixError`, and changes nothing, if that would make a nonsingular matrix singular."""
        with self._lock:
            i, line = as_index(i, self.shape[0], "row"), as_column(row, self.shape[1], "row")
            A = splice_row(self._factors.matrix, i, True, line)
            self._change(
                A,
                lambda factors: exchanges.delete_row(factors, i) and exchanges.insert_row(factors, A, i, line),
                replaced=("row", i),
            )

    def insert_column(self, j: int, column: DenseOrSparse) -> None:
        """The new column becomes column j."""
        with self._lock:
            j = as_index(j, self.shape[1] + 1, "column")
            A = splice_column(self._factors.matrix, j, False, as_column(column, self.shape[0], "column"))
            self._change(A, lambda factors: exchanges.insert_column(factors, A, j))

    def insert_row(self, i: int, row: DenseOrSparse) -> None:
        """The new row becomes row i."""
        with self._lock:
            i, line = as_index(i, self.shape[0] + 1, "row"), as_column(row, self.shape[1], "row")
            A = splice_row(self._factors.matrix, i, False, line)
            self._change(A, lambda factors: exchanges.insert_row(factors, A, i, line))

    def delete_column(self, j: int) -> None:
        with self._lock:
            j = as_index(j, self.shape[1], "column")
            A = splice_column(self._factors.matrix, j, True, None)
            self._change(A, lambda factors: exchanges.delete_column(factors, j))

    def delete_row(self, i: int) -> None:
        with self._lock:
            i = as_index(i, self.shape[0], "row")
            A = splice_row(self._factors.matrix, i, True, None)
            self._change(A, lambda factors: exchanges.delete_row(factors, i))

    def estimate_condition(self) -> float:
        """The condition number in the 1-norm, from below and usually within a factor of 3. Infinite if singular."""
        with self._lock:
            if self.shape[0] != self.shape[1]:
                raise ValueError(f"a condition number needs a square matrix, but this one has shape {self.shape}")
            if self.shape[0] == 0:
                return 1.0
            if self.rank < self.shape[0]:
                return inf
            try:
                return float(abs(self._factors.matrix.to_scipy()).sum(axis=0).max()) * estimate_norm(self.inverse)
            except SingularMatrixError:
                return inf

    @property
    def rank(self) -> int:
        with self._lock:
            return self._current().rank

    @property
    def dependent_columns(self) -> Indices:
        """Columns that are combinations of the others, which are `rank` in number and independent."""
        with self._lock:
            return self._current().dependent_columns()

    @property
    def dependent_rows(self) -> Indices:
        """Likewise. Without these rows and columns the matrix is square and nonsingular."""
        with self._lock:
            return self._current().dependent_rows()

    @property
    def updates(self) -> int:
        """The number of updates that the factors have taken since they were last computed afresh."""
        with self._lock:
            return self._current().updates

    @property
    def L(self) -> "csc_array[np.float64]":
        """Unit lower triangular, with `rank` columns. L @ U is A[row_permutation][:, column_permutation]."""
        return self._triangles().L

    @property
    def U(self) -> "csc_array[np.float64]":
        """Upper triangular, with `rank` rows."""
        return self._triangles().U

    @property
    def row_permutation(self) -> Indices:
        return self._triangles().row_permutation

    @property
    def column_permutation(self) -> Indices:
        return self._triangles().column_permutation

    def __repr__(self) -> str:
        with self._lock:
            factors = self._current()
            return (
                f"<LU of a {self.shape[0]} x {self.shape[1]} matrix of rank {factors.rank}: "
                f"{factors.matrix.nnz} entries, {factors.nnz} in the factors, updates: {factors.updates}>"
            )

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return super().__getstate__() | {"_factors": self._factors.matrix}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._factors = self._factorize(state["_factors"])

    def _multiply(self, X: Array, transpose: bool) -> Array:
        return by_columns(self._factors.matrix.multiply, X, transpose, self.shape)

    def _solve_transposed(self, b: DenseOrSparse) -> Array:
        return self.solve(b, transpose=True)

    def _factorize(self, A: Csc, bound: float | None = None) -> Embedding:
        """Small rows can pass for dependent ones, so a wide range of entries gets a second try with balanced rows."""
        options = bound or self._bound, self._tolerance, self._is_rook
        factors = Embedding(A, *options, None, self._watch)
        if factors.rank == min(A.rows, A.columns) or self._is_rook or not exchanges.has_wide_range(A):
            return factors
        balanced = Embedding(A, *options, balancing_scales(A.to_scipy()), self._watch)
        return balanced if balanced.rank > factors.rank else factors

    def _current(self) -> Embedding:
        if self._factors.is_spoiled:
            self._factors = self._factorize(self._factors.matrix)
        return self._factors

    def _triangles(self) -> Triangles:
        """Updates leave L as a product, so the triangles are those of a new factorization, which is then kept."""
        with self._lock:
            self._factors.is_spoiled |= self._factors.is_modified
            return triangles_of(self._current())

    def _solve_afresh(self, b: Array, x: Array, transpose: bool) -> float:
        """Blame the updates if there were any, and after them the bound on the multipliers."""
        error = inf
        for bound in [self._bound, 1.0] if self._factors.is_modified else [1.0]:
            self._factors = self._factorize(self._factors.matrix, bound)
            x[...] = 0
            error = solve_columns(self._factors, b, x, transpose)
            if error <= ACCURATE or self._factors.rank < len(b):
                break
        return error

    def _change(self, A: Csc, update: Callable[[Embedding], bool], replaced: tuple[str, int] | None = None) -> None:
        """Until the last line the factors stand for the old matrix, or are marked to be computed from it again."""
        factors = self._current()
        least_rank = A.rows if replaced and factors.rank == A.rows == A.columns else 0
        is_settled = not factors.is_worn and update(factors)
        if is_settled and factors.rank < min(A.rows, A.columns):
            is_settled = factors.rank >= least_rank and not exchanges.has_extreme_entries(A)
        if not is_settled:
            factors = self._factorize(A)
        if replaced and factors.rank < least_rank:
            raise SingularMatrixError("replacing {} {} would make the matrix singular".format(*replaced))
        self._factors, self.shape, factors.matrix, factors.is_spoiled = factors, (A.rows, A.columns), A, False
