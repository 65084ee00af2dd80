"""`QR`, a thin shell over the dense and the sparse factor."""

from functools import partial
from typing import Any, Literal

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csc_array, issparse

from sparsela.arguments import as_flag, as_right_sides, checked_solution, require_among
from sparsela.factor import Factor, by_columns
from sparsela.hints import Array, DenseOrSparse, Indices
from sparsela.qr.dense import DenseQr
from sparsela.qr.sparse import SparseQr

# From this many right-hand sides on, copying Q and R out for BLAS 3 is faster than solving for each.
_MANY_SIDES = 32
_SLAB_PRODUCTS = 10**9  # in one call of BLAS, which Ctrl-C cannot end


class QR(Factor):
    """A QR factorization that follows its matrix through changes, and solves least-squares problems with it.

    A dense A of any shape and rank is Q @ R. It can gain and lose rows and columns, and take changes of rank one.
    A sparse A gets a sparse R and no Q, with R'R = A[:, permutation]' A[:, permutation]. It can gain and lose rows.
    A change that raises leaves the factor as it was.

    Args:
        A: An m × n matrix, which is copied.
        mode: For a dense A, whether Q has min(m, n) columns, or is square.
    """

    def __init__(self, A: DenseOrSparse, *, mode: Literal["economic", "full"] = "economic") -> None:
        require_among(mode, ("economic", "full"), "mode")
        if issparse(A) and mode == "full":
            raise ValueError("mode='full' asks for a square Q, but a sparse QR has no Q: pass A.toarray()")
        self._kernel: DenseQr | SparseQr = SparseQr(A) if issparse(A) else DenseQr(A, mode == "full")
        self._mode: str = "sparse" if issparse(A) else mode
        super().__init__((self._kernel.rows, self._kernel.columns))

    @property
    def Q(self) -> Array:
        """A copy of the factor with orthonormal columns. Dense only."""
        with self._lock:
            return self._dense("Q", AttributeError).orthogonal()

    @property
    def R(self) -> "Array | csc_array[np.float64]":
        """A copy of the upper triangular, or trapezoidal, factor."""
        with self._lock:
            return self._kernel.triangular()

    @property
    def permutation(self) -> Indices:
        """The column of A that each column of R stands for. A dense factor keeps them in order."""
        with self._lock:
            return self._kernel.ordering()

    @property
    def rank(self) -> int:
        """The numerical rank with which `solve` works. Dense only."""
        with self._lock:
            return self._dense("rank", AttributeError).rank()

    def solve(self, b: DenseOrSparse, transpose: bool = False) -> Array:
        """The x that minimizes ‖Ax − b‖, or ‖A'x − b‖, and among those ‖x‖. b may have many columns.

        Raises:
            SingularMatrixError: If A is sparse and its columns are dependent, or if x overflows.
        """
        transpose = as_flag(transpose, "transpose")
        with self._lock:
            B = as_right_sides(b, self._kernel.columns if transpose else self._kernel.rows)
            if B.ndim == 2 and B.shape[1] >= _MANY_SIDES and self._mode != "sparse" and self.rank == self.shape[1] > 0:
                return checked_solution(self._solve_in_bulk(B, transpose))
            return checked_solution(self._kernel.solve_each(B, transpose))

    def insert_row(self, k: int, a: DenseOrSparse) -> None:
        """Make `a` row k; the number of rows appends it."""
        with self._lock:
            self._kernel.add_row(k, a)

    def delete_row(self, k: int) -> None:
        """Remove row k.

        Raises:
            SingularMatrixError: If A is sparse, and its columns are independent only with that row.
        """
        with self._lock:
            self._kernel.remove_row(k)

    def insert_column(self, k: int, a: DenseOrSparse) -> None:
        """Make `a` column k; the number of columns appends it. Dense only."""
        with self._lock:
            self._dense("insert_column").add_column(k, a)

    def delete_column(self, k: int) -> None:
        """Remove column k. Dense only."""
        with self._lock:
            self._dense("delete_column").remove_column(k)

    def update(self, u: DenseOrSparse, v: DenseOrSparse) -> None:
        """Add the outer product uv' to A. Dense only."""
        with self._lock:
            self._dense("update").add_rank_one(u, v)

    # Read from the kernel, so that no interrupt can fall between a change and its record.
    @property
    def shape(self) -> tuple[int, int]:
        return self._kernel.rows, self._kernel.columns

    @shape.setter
    def shape(self, shape: tuple[int, int]) -> None:
        if shape != self.shape:
            raise AttributeError("a factor changes its shape only by insertions and deletions")

    def __repr__(self) -> str:
        kind = "sparse, without Q" if self._mode == "sparse" else f"dense, {self._mode}"
        return f"<QR of a {self.shape[0]} x {self.shape[1]} matrix, {kind}>"

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return super().__getstate__() | {"_kernel": self._kernel.snapshot()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._kernel = (SparseQr if self._mode == "sparse" else DenseQr)(*state["_kernel"])

    def _dense(self, what: str, error: type[Exception] = TypeError) -> DenseQr:
        if isinstance(self._kernel, DenseQr):
            return self._kernel
        raise error(f"a sparse QR keeps only R and changes only by rows, so it has no {what}: factorize A.toarray()")

    def _solve_in_bulk(self, B: Array, transpose: bool) -> Array:
        n = self.shape[1]
        Q, R = self.Q[:, :n], np.asarray(self.R)[:n]
        X = np.empty((len(Q) if transpose else n, B.shape[1]), order="F")
        solve = partial(solve_triangular, R, check_finite=False)
        width = max(_SLAB_PRODUCTS // Q.size, _MANY_SIDES)
        with np.errstate(all="ignore"):
            for first in range(0, B.shape[1], width):
                slab = B[:, first : first + width]
                X[:, first : first + width] = Q @ solve(slab, "T") if transpose else solve(Q.T @ slab)
        return X

    def _solve_transposed(self, b: DenseOrSparse) -> Array:
        return self.solve(b, transpose=True)

    def _multiply(self, X: Array, transpose: bool) -> Array:
        return by_columns(self._kernel.multiply, X, transpose, self.shape)
