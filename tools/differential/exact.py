"""The truth about a case, in integer and rational arithmetic. Nothing here rounds, or comes from the solver."""

from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np


class Truth(NamedTuple):
    is_convex: bool  # on the variables that are not fixed
    is_concave: bool
    status: str  # "optimal", "infeasible" or "unbounded"; "feasible" is all that is known without convexity
    optimum: Fraction | None = None


def truth_of(case):
    is_loose = (case.lower < case.upper)[: case.n]
    loose_part = case.H * np.outer(is_loose, is_loose)
    curvature = is_semidefinite(loose_part), is_semidefinite(-loose_part)
    G, h = inequalities(case)
    if curvature[0]:
        fixed = np.where(is_loose, 0, case.lower[: case.n]).astype(int)
        x = minimizer(loose_part, case.c + case.H @ fixed, G, h)
        if x is not None:
            return Truth(*curvature, "optimal", whole(case.c) @ x + Fraction(x @ whole(case.H) @ x, 2))
    if minimizer(0 * case.H, 0 * case.c, G, h) is None:
        return Truth(*curvature, "infeasible")
    return Truth(*curvature, "unbounded" if curvature[0] else "feasible")


def whole(array):
    """As Python's integers, which cannot overflow."""
    return np.asarray(array).astype(np.int64).astype(object)


def normals(case):
    return np.vstack([np.eye(case.n, dtype=int), case.A])


def inequalities(case):
    """The bounds as Gx >= h."""
    N, h = normals(case), np.r_[case.lower, -case.upper]
    return np.vstack([N, -N])[np.isfinite(h)], h[np.isfinite(h)]


def minimizer(H, c, G, h):
    """Of a convex objective over Gx >= h, or None. With x = u - v, its conditions are a complementarity problem."""
    n = len(c)
    M = np.block([[H, -H, -G.T], [-H, H, G.T], [G, -G, np.zeros((len(h), len(h)), int)]])
    z = lemke(whole(M), whole(np.r_[c, -c, -h]))
    return None if z is None else z[:n] - z[n : 2 * n]


def lemke(M, q):
    """A z >= 0 for which w = Mz + q >= 0 and z'w = 0. For a semidefinite M, None proves that there is none.

    Lemke (1965), with the lexicographic rule against cycling and Edmonds's pivots, whose divisions are exact.
    """
    size = len(q)
    artificial = 2 * size
    # Variable k is column 1 + k: first w, then z, then the artificial one.
    table = np.hstack([q[:, None], whole(np.eye(size)), -M, whole(-np.ones((size, 1)))])
    basic, divisor = list(range(size)), 1
    entering = None if min(q, default=0) >= 0 else artificial
    while entering is not None:
        column = table[:, 1 + entering] * (-1 if entering == artificial else 1)
        if not (column > 0).any():
            return None
        row = leaving_row(table, column)
        pivot_row = table[row] * (-1 if entering == artificial else 1)
        table = (table * column[row] - np.outer(table[:, 1 + entering], pivot_row)) // divisor
        table[row], divisor = pivot_row, column[row]
        leaving, basic[row] = basic[row], entering
        entering = None if leaving == artificial else (leaving + size) % artificial

    z = whole(np.zeros(size))
    for row, variable in enumerate(basic):
        if variable >= size:
            z[variable - size] = table[row, 0]
    w = M @ z + q * divisor
    assert (z >= 0).all() and (w >= 0).all() and z @ w == 0
    return z * Fraction(1, divisor)


def leaving_row(table, column):
    rows = np.flatnonzero(column > 0)
    denominator = lcm(*column[rows])
    for entries in table.T:
        ratios = [entries[i] * (denominator // column[i]) for i in rows]
        least = min(ratios)
        rows = [i for i, ratio in zip(rows, ratios, strict=True) if ratio == least]
        if len(rows) == 1:
            break
    return rows[0]


def is_semidefinite(H):
    """By Schur complements, each a positive multiple of the true one."""
    H, divisor = H.astype(object), 1
    while len(H) > 0:
        pivot, column, H = H[0, 0], H[1:, 0], H[1:, 1:]
        if pivot < 0 or (pivot == 0 and column.any()):
            return False
        if pivot > 0:
            H, divisor = (pivot * H - np.outer(column, column)) // divisor, pivot
    return True


def curves_upward(case, is_held):
    """Whether H is semidefinite along every move that changes none of these variables and rows."""
    Z = whole(np.eye(case.n))
    for normal in whole(normals(case)[is_held]):
        rates = normal @ Z
        if rates.any():
            k = np.flatnonzero(rates)[0]
            Z = np.delete(rates[k] * Z - np.outer(Z[:, k], rates), k, axis=1)
    return is_semidefinite(Z.T @ whole(case.H) @ Z)
