"""Negative curvature on a face: the null space of some bounds and rows. It is sought in the caller's data alone.

Variables are numbered before rows. H is scaled as `definiteness` chooses, and a curvature counts as negative below
-SHIFT in those units. A small face gets an orthonormal basis and its eigenvalues. On a large one, the Cholesky factor
of `definiteness` proves that there is none. Where that fails, conjugate gradients on Z'HZ decide, from a random
right-hand side: they cannot reduce its part along a negative eigenvalue without meeting negative curvature.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from qpsolve.nonconvex.definiteness import LONG_ROW, SHIFT, ScaledProblem
from qpsolve.prepare.convexity import Examiner, probed_row_sizes
from qpsolve.problem import Problem
from sparsela.arrays import real_vector
from sparsela.cg.public import Reason, Step, truncated_cg
from sparsela.errors import SingularMatrixError
from sparsela.hints import Array
from sparsela.lu.public import LU

Mask = NDArray[np.bool_]
Places = NDArray[np.intp]
Matrix: TypeAlias = "sp.csc_array[np.float64]"

DENSE_ENTRIES, DENSE_COLUMNS = 100_000, 50  # a basis with no more of either is formed
PENALTIES = 1e5, 1e9, 1e13
FIRST_ITERATIONS, MOST_ITERATIONS = 30, 5000  # of CG
NEWTON_STEPS = 12
CG_ACCURACY = 1e-8
KEPT = 1e-9  # a row that moves by this share of a direction's largest entry stays where it is
WIDEST_BLOCK, BLOCK_ENTRIES = 64, 2_000_000  # of the directions that are taken together, between two polls


class UndecidedError(Exception):
    """Neither a proof nor negative curvature was found."""


class Proof(NamedTuple):
    """That H + SHIFT I + ρA'A is positive definite over the free variables."""

    inverse: Callable[[Array], Array]
    penalty: float  # ρ
    has_all_rows: bool


class WatchedLU(LU):
    """Under the limits of a solve."""

    def __init__(self, examiner: Examiner, A: Any, **options: Any) -> None:
        examiner.poll()
        self._watch = examiner.watch
        super().__init__(A, **options)


def hessian_times(problem: Problem, x: Array) -> Array:
    H, product = problem.H, np.zeros(len(x))
    if H is not None:
        order = H.shape[0]
        given = H @ x if isinstance(H, sp.csc_array) else H.matvec(x[:order].copy())
        product[:order] = real_vector(given, order, "(H @ x)")
    return product


def row_squares(A: Matrix, weights: Array) -> Array:
    """For each row, the sum of its squared entries times their columns' weights."""
    return np.asarray(A.power(2) @ weights)


class Curvature:
    """H, turned for a minimization, and A, in the variables x / unit. Each row of A has length 1."""

    def __init__(self, problem: Problem, examiner: Examiner) -> None:
        self.problem, self.examiner, self.sense = problem, examiner, -1 if problem.maximize else 1
        H, n = problem.H, problem.shape[1]
        sizes = None if isinstance(H, sp.csc_array) else probed_row_sizes(lambda x: hessian_times(problem, x), n)
        self.scaled = ScaledProblem(problem, examiner, sizes)
        self.unit, self.row_factor = self.scaled.unit, self.scaled.row_factor
        examiner.poll()
        self.H = scaled(H, self.sense * self.unit, self.unit) if isinstance(H, sp.csc_array) else None
        examiner.poll()
        self.A = scaled(problem.A, self.row_factor, self.unit)

    def shifted_times(self, X: Array, shift: float = SHIFT) -> Array:
        """(H + shift I) X, for a matrix X."""
        self.examiner.poll()
        if self.H is not None:
            return np.asarray(self.H @ X + shift * X)
        product = shift * X
        for k, x in enumerate(X.T):
            product[:, k] += self.sense * self.unit * hessian_times(self.problem, self.unit * x)
        return product

    def is_negative(self, X: Array, shift: float = SHIFT) -> Mask:
        """Along each column."""
        return np.asarray((X * self.shifted_times(X, shift)).sum(axis=0) < 0)


def scaled(matrix: Matrix, by_row: Array, by_column: Array) -> Matrix:
    values = matrix.data * by_row[matrix.indices] * np.repeat(by_column, np.diff(matrix.indptr))
    return sp.csc_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


class Face:
    """The moves that keep the `held` variables and rows where they are. Directions are in the scaled variables."""

    def __init__(self, curvature: Curvature, held: Mask) -> None:
        self.curvature, self.examiner, self.n = curvature, curvature.examiner, len(curvature.unit)
        self.examiner.poll()
        self.held, self.free, self.rows = held, np.flatnonzero(~held[: self.n]), np.flatnonzero(held[self.n :])
        self.A = curvature.A[self.rows]
        self.superbasic, self.basic, self.independent = self.free, self.free[:0], self.rows[:0]
        if len(self.rows) > 0 and len(self.free) > 0:
            self.choose_basis()
        size = len(self.superbasic)
        self.is_small = size <= DENSE_COLUMNS or size * len(self.free) <= DENSE_ENTRIES

    def choose_basis(self) -> None:
        """Pivots that are large in their rows of A keep the columns of Z short."""
        transpose = WatchedLU(self.examiner, self.A[:, self.free].T, multiplier_bound=3)
        self.superbasic = self.free[transpose.dependent_rows]
        self.basic = np.delete(self.free, transpose.dependent_rows)
        self.independent = np.delete(np.arange(len(self.rows)), transpose.dependent_columns)
        if len(self.basic) > 0:
            self.B = WatchedLU(self.examiner, self.A[self.independent][:, self.basic], rank_tolerance=0)

    def blocks(self, count: int, widest: int) -> Iterator[slice]:
        """Of so many directions."""
        width = max(min(BLOCK_ENTRIES // self.n, widest), 1)
        for first in range(0, count, width):
            self.examiner.poll()
            yield slice(first, first + width)

    def complete(self, X: Array, row_moves: Array | float = 0) -> Array:
        """Fill in the basic variables of each column, so that the independent rows move as given."""
        if len(self.basic) > 0 and X.size > 0:
            X[self.basic] = self.solve((row_moves - np.asarray(self.A @ X))[self.independent], False)
        return X

    def solve(self, b: Array, transpose: bool) -> Array:
        try:
            return self.B.solve(b, transpose)
        except SingularMatrixError as error:
            raise UndecidedError from error

    def expand(self, U: Array) -> Array:
        """Z U."""
        X = np.zeros((self.n, U.shape[1]))
        X[self.superbasic] = U
        return self.complete(X)

    def reduce(self, G: Array) -> Array:
        """Z'G."""
        if len(self.basic) > 0:
            multipliers = np.zeros((len(self.rows), G.shape[1]))
            multipliers[self.independent] = self.solve(G[self.basic], True)
            G = G - self.A.T @ multipliers
        return G[self.superbasic]

    def negative_direction(self, is_expected: bool = False) -> Array | None:
        """One that has a part in every direction of negative curvature, so that one step leaves many saddles.

        If one is expected, CG gets longer to find it before any factorization is tried.
        """
        random = np.random.default_rng(0)
        if self.is_small:
            values, vectors = self.eigenpairs
            is_negative = values < -SHIFT
            return vectors[:, is_negative] @ random.uniform(1, 2, is_negative.sum()) if is_negative.any() else None
        b = random.standard_normal(len(self.superbasic))
        step = self.minimize(b, FIRST_ITERATIONS + is_expected * min(len(b) // 10, 1000), None)
        if step.direction is None:
            if self.proof is not None:
                return None
            step = self.minimize(b, MOST_ITERATIONS, None)
        return self.direction_from(step)

    def releases(self, constraints: Places) -> Iterator[tuple[int, Array]]:
        """Those held constraints that give negative curvature if let go alone, each with a direction that raises it.

        The face itself must have none.
        """
        for part in self.blocks(len(constraints), WIDEST_BLOCK):
            block = constraints[part]
            edges = np.equal.outer(np.arange(self.n), block) * 1.0
            row_moves = np.equal.outer(self.n + self.rows, block) * 1.0
            edges = self.complete(edges, row_moves)
            # One that depends on the others cannot move alone.
            can_move = abs(self.A @ edges - row_moves).max(axis=0, initial=0) <= KEPT * abs(edges).max(axis=0)
            directions = self.least_curved(edges[:, can_move])
            is_negative = self.curvature.is_negative(directions, 2 * SHIFT)
            yield from zip(block[can_move][is_negative].tolist(), directions.T[is_negative], strict=True)

    def least_curved(self, edges: Array) -> Array:
        """To each column, add the move on the face that makes its curvature least."""
        bends = self.curvature.shifted_times(edges, 2 * SHIFT)
        if self.is_small:
            values, vectors = self.eigenpairs
            return np.asarray(edges - vectors @ ((vectors.T @ bends) / (values[:, None] + 2 * SHIFT)))
        moves = self.reduce(bends)
        for move in moves.T:
            step = self.minimize(move, MOST_ITERATIONS, None if self.proof is None else self.precondition)
            self.direction_from(step)  # for its error, if CG has not got anywhere
            move[:] = step.x
        return edges - self.expand(moves)

    def minimum(self, x: Array, activities: Array) -> tuple[Array, Array] | None:
        """Of the objective, where the held variables are as in x and the held rows have those activities.

        By the method of multipliers, so it needs the proof. Returns x and y of the minimization, in the caller's units.
        """
        curvature, proof = self.curvature, self.proof
        if proof is None or not proof.has_all_rows:
            return None
        cost = curvature.sense * curvature.problem.c * curvature.unit
        x, b = x / curvature.unit, activities[self.rows] * curvature.row_factor[self.rows]
        y, multipliers = np.zeros(len(activities)), np.zeros(len(b))
        for _ in range(NEWTON_STEPS):
            residual = np.asarray(self.A @ x) - b
            gradient = cost + curvature.shifted_times(x[:, None], 0)[:, 0] + self.A.T @ multipliers
            step = np.zeros(self.n)
            step[self.free] = -proof.inverse((gradient + proof.penalty * (self.A.T @ residual))[self.free])
            x += step
            multipliers += proof.penalty * (residual + self.A @ step)
        y[self.rows] = multipliers * curvature.row_factor[self.rows]
        return x * curvature.unit, y

    @cached_property
    def eigenpairs(self) -> tuple[Array, Array]:
        """Of H on the face, with orthonormal vectors in all variables."""
        size = len(self.superbasic)
        Q, reduced = np.zeros((self.n, size), order="F"), np.zeros((size, size))
        for part in self.blocks(size, size):
            X, earlier = self.expand(np.eye(size)[:, part]), Q[:, : part.start]
            if len(self.basic) > 0:
                for _ in range(2 if part.start > 0 else 0):  # Twice is enough for orthogonality.
                    X -= earlier @ (earlier.T @ X)
                X[self.free] = np.linalg.qr(X[self.free]).Q
            Q[:, part] = X
            reduced[part, : part.stop] = self.curvature.shifted_times(X, 0).T @ Q[:, : part.stop]
        values, vectors = np.linalg.eigh(reduced)  # from the lower triangle
        return values, Q @ vectors

    @cached_property
    def proof(self) -> Proof | None:
        if self.curvature.H is None:
            return None
        lengths = np.diff(self.A[:, self.free].tocsr().indptr)
        for penalty in PENALTIES if lengths[lengths <= LONG_ROW].any() else (0,):
            self.examiner.poll()
            if (inverse := self.curvature.scaled.inverse_if_definite(self.held, penalty)) is not None:
                return Proof(inverse, penalty, bool((lengths <= LONG_ROW).all()))
        return None

    def precondition(self, u: Array) -> Array:
        """As ρ grows, the proof's inverse tends to Z (Z'HZ)⁻¹ Z'."""
        assert self.proof is not None
        x = np.zeros(self.n)
        x[self.superbasic] = u
        x[self.free] = self.proof.inverse(x[self.free])
        return x[self.superbasic]

    def minimize(self, b: Array, iterations: int, preconditioner: Callable[[Array], Array] | None) -> Step:
        def product(u: Array) -> Array:
            return self.reduce(self.curvature.shifted_times(self.expand(u[:, None]), 2 * SHIFT))[:, 0]

        return truncated_cg(product, b, rtol=CG_ACCURACY, max_iterations=iterations, preconditioner=preconditioner)

    def direction_from(self, step: Step) -> Array | None:
        if step.reason is Reason.CONVERGED:
            return None
        if step.direction is not None:
            direction = self.expand(step.direction[:, None])
            if self.curvature.is_negative(direction)[0]:
                return direction[:, 0]
        raise UndecidedError
