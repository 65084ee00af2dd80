"""Sparse matrices of a given structure, rank and condition number."""

from math import inf
from typing import Literal

import numpy as np
from hypothesis import note
from hypothesis import strategies as st
from scipy.sparse import csc_array

from sparsela.arguments import as_count, as_magnitude, require_among
from sparsela.hints import Array
from sparsela.testing.entries import sparse_arrays

STRUCTURES = ("general", "square", "lower", "upper", "symmetric", "semidefinite")
SYMMETRIC = ("symmetric", "semidefinite")


def matrices(
    *,
    structure: str = "general",
    rank: int | Literal["full"] | None = None,
    condition: float | None = None,
    shape: tuple[int, int] | None = None,
    max_size: int = 8,
) -> "st.SearchStrategy[csc_array[np.float64]]":
    """A strategy for CSC arrays, which shrink towards few rows, few columns and few, simple entries.

    structure: "general" has any shape. "square", "lower", "upper", "symmetric" and "semidefinite" are square.
    rank: a number, or "full". Without `condition` the entries are then whole numbers, and the rank is exact.
    condition: the largest singular value, which is 1, over the least that is not 0. It and the rank, which is then
        full by default, hold to rounding.
    shape: the numbers of rows and columns. By default each is drawn, up to `max_size`.
    """
    require_among(structure, STRUCTURES, "structure")
    if isinstance(rank, str):
        require_among(rank, ["full"], "rank")
    fixed_rank = None if rank is None or isinstance(rank, str) else as_count(rank, "rank")
    if condition is not None and not 1 <= as_magnitude(condition, "condition") < inf:
        raise ValueError(f"condition must be finite and at least 1, not {condition!r}")
    least_rank = 0 if condition is None else 1 if condition == 1 else 2
    if fixed_rank is not None and fixed_rank < least_rank:
        raise ValueError(f"a condition of {condition:g} needs a rank of at least {least_rank}, not {rank}")
    least = int(rank == "full" and shape is None) if fixed_rank is None else fixed_rank
    sizes = shapes(structure, shape, max(least, least_rank), as_count(max_size, "max_size"))

    @st.composite
    def sparse_matrices(draw: st.DrawFn) -> "csc_array[np.float64]":
        m, n = draw(sizes)
        r = min(m, n) if fixed_rank is None else fixed_rank
        if condition is not None:
            A = with_condition(draw, structure, m, n, r, condition)
        else:
            A = with_any_rank(draw, structure, m, n) if rank is None else with_rank(draw, structure, m, n, r)
        note({"matrix": A})  # since the repr of a sparse array, in the report of a failure, shows no entries
        return csc_array(A)

    return sparse_matrices()


def shapes(structure: str, shape: tuple[int, int] | None, least: int, most: int) -> st.SearchStrategy[tuple[int, int]]:
    if shape is None:
        if most < least:
            raise ValueError(f"max_size must be at least {least} for that rank and condition, not {most}")
        sizes = st.integers(least, most)
        squares = sizes.map(lambda n: (n, n))
        return squares | st.tuples(sizes, sizes) if structure == "general" else squares
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be a pair, not {shape!r}")
    m, n = (as_count(size, "each size in shape") for size in shape)
    if structure != "general" and m != n:
        raise ValueError(f"a {structure} matrix cannot have shape {shape}")
    if min(m, n) < least:
        raise ValueError(f"shape must be at least {least} by {least} for that rank and condition, not {shape}")
    return st.just((m, n))


def with_any_rank(draw: st.DrawFn, structure: str, m: int, n: int) -> Array:
    if structure == "semidefinite":  # in whole numbers, which rounding cannot make indefinite
        G = draw(sparse_arrays(m, n))
        return G.T @ G
    A = draw(sparse_arrays(m, n, is_whole=not draw(st.booleans())))
    if structure == "symmetric":
        return np.tril(A) + np.tril(A, -1).T
    return np.tril(A) if structure == "lower" else np.triu(A) if structure == "upper" else A


def with_rank(draw: st.DrawFn, structure: str, m: int, n: int, rank: int) -> Array:
    """A product of trapezoids with shuffled rows."""
    L = trapezoid(draw, m, rank)
    if structure in ("lower", "upper"):
        A = np.pad(L * signs(draw, rank), ((0, 0), (0, n - rank)))
        return A if structure == "lower" else A.T
    L = L[shuffle(draw, m)]
    D = np.ones(rank) if structure == "semidefinite" else signs(draw, rank)
    return L * D @ (L if structure in SYMMETRIC else trapezoid(draw, n, rank)[shuffle(draw, n)]).T


def trapezoid(draw: st.DrawFn, height: int, width: int) -> Array:
    """Lower, of whole numbers. The diagonal is raised where the inverse would grow, so the rank is plain in doubles."""
    L = np.tril(draw(sparse_arrays(height, width)), -1)
    np.fill_diagonal(L, np.maximum(1, np.ceil(np.linalg.norm(L[:width], axis=1))))
    return L


def signs(draw: st.DrawFn, count: int) -> Array:
    flipped = draw(st.lists(st.integers(0, count - 1), max_size=count)) if count else []
    return np.where(np.isin(np.arange(count), flipped), -1.0, 1.0)


def shuffle(draw: st.DrawFn, count: int) -> list[int]:
    return list(draw(st.permutations(range(count))))


def with_condition(draw: st.DrawFn, structure: str, m: int, n: int, rank: int, condition: float) -> Array:
    """A diagonal matrix under a few plane rotations, each of which adds some entries."""
    inner = [draw(st.integers(0, 4)) / 4 for _ in range(rank - 2)]
    values = condition ** -np.array([0.0, 1.0, *inner][:rank])
    A = np.zeros((m, n))
    A[range(rank), range(rank)] = values if structure == "semidefinite" else values * signs(draw, rank)
    left = rotations(draw, m)
    if structure in SYMMETRIC:
        A = left @ A @ left.T
        return (A + A.T) / 2
    A = left @ A @ rotations(draw, n).T
    if structure in ("lower", "upper"):
        R = np.linalg.qr(A).R.astype(float)
        return R if structure == "upper" else R.T
    return A


def rotations(draw: st.DrawFn, order: int) -> Array:
    """Their product. The angles are whole radians, so none is a mere exchange."""
    Q = np.eye(order)
    if order < 2:
        return Q
    planes = st.tuples(st.integers(0, order - 1), st.integers(1, order - 1), st.integers(1, 6))
    for _ in range(1 + order // 8):
        for i, offset, angle in draw(st.lists(planes, max_size=16)):
            pair, cosine, sine = [i, (i + offset) % order], np.cos(angle), np.sin(angle)
            Q[pair] = np.array([[cosine, -sine], [sine, cosine]]) @ Q[pair]
    return Q
