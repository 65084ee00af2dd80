"""The truth about a case, in integer and rational arithmetic. Nothing here rounds, or comes from the solver."""

from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

ROUNDING = Fraction(1, 2**44)  # an H that lacks so little of its diagonal to be semidefinite counts as convex
LARGEST_ORIGIN = 1000


class Truth(NamedTuple):
    is_convex: bool  # on the variables that are not fixed
    is_concave: bool
    status: str  # "optimal", "infeasible" or "unbounded"; "feasible" is all that is known without convexity
    optimum: Fraction | None = None


def truth_of(case):
    return solved(case)[0]


def solved(case):
    """The truth, with a minimizer, or else a feasible point, or else None."""
    H, c = objective_of(case)
    loose = np.flatnonzero((case.lower < case.upper)[: case.n])
    loose_part = H[np.ix_(loose, loose)]
    curvature = is_semidefinite(loose_part), is_semidefinite(-loose_part)
    region = case.A, case.lower, case.upper
    if curvature[0] and (x := minimizer(H, c, *region)) is not None:
        return Truth(*curvature, "optimal", value_at(H, c, x)), x
    if (x := feasible_point(*region)) is None:
        return Truth(*curvature, "infeasible"), None
    return Truth(*curvature, "unbounded" if curvature[0] else "feasible"), x


def objective_of(case):
    """The rational H and c that the truth is about."""
    if case.unrounded:
        return case.unrounded
    H, is_loose = rational(case.H), (case.lower < case.upper)[: case.n]
    loose = np.ix_(is_loose, is_loose)
    if case.family != "integer" and not is_semidefinite(H[loose]):
        lifted = H + ROUNDING * np.diag(H.diagonal())
        H = lifted if is_semidefinite(lifted[loose]) else H
    return H, rational(case.c)


def value_at(H, c, x):
    return c @ x + Fraction(x @ H @ x, 2)


def rational(array):
    """As Python's integers, which cannot overflow, or else as fractions. An infinity stays."""
    array = np.asarray(array)
    if array.dtype.kind != "f":
        return array.astype(object)
    entries = [int(v) if v.is_integer() else v if abs(v) == np.inf else Fraction(v) for v in array.ravel().tolist()]
    return np.array(entries, object).reshape(array.shape)


def common_denominator(array):
    return lcm(*(entry.denominator for entry in array.flat))


def whole(array):
    """Times the least positive integer that clears the denominators."""
    array = rational(array)
    factor = common_denominator(array)
    entries = [entry.numerator * (factor // entry.denominator) for entry in array.flat]
    return np.array(entries, object).reshape(array.shape)


def normals(case):
    return np.vstack([np.eye(case.n, dtype=int), case.A])


def feasible_point(A, lower, upper):
    n = A.shape[1]
    return minimizer(np.zeros((n, n), int), np.zeros(n, int), A, lower, upper)


def minimizer(H, c, A, lower, upper):
    """Of a convex objective over lower <= (x, Ax) <= upper, or None.

    Each variable is a bound of its own plus or minus some u >= 0, or else a difference of two such. In terms of u the
    optimality conditions are a complementarity problem. No huge bound is an origin, so that a small x is preferred.
    """
    n = len(c)
    H, c, A, lower, upper = map(rational, (H, c, A, lower, upper))
    normals, limits = np.vstack([rational(np.eye(n, dtype=int)), A]), np.array([lower, -upper])
    origin, moves, is_row = np.zeros(n, object), [], limits != -np.inf
    for j in range(n):
        if lower[j] == upper[j]:
            origin[j], is_row[:, j] = lower[j], False
        elif abs(lower[j]) <= LARGEST_ORIGIN:
            origin[j], is_row[0, j] = lower[j], False
            moves.append((j, 1))
        elif abs(upper[j]) <= LARGEST_ORIGIN:
            origin[j], is_row[1, j] = upper[j], False
            moves.append((j, -1))
        else:
            moves += [(j, 1), (j, -1)]
    columns, signs = np.array(moves, int).reshape(-1, 2).T
    signs, G = rational(signs), np.vstack([normals[is_row[0]], -normals[is_row[1]]])
    q = np.concatenate([signs * (c + H @ origin)[columns], G @ origin - limits[is_row]])
    G, H = G[:, columns] * signs, H[np.ix_(columns, columns)] * np.outer(signs, signs)
    z = complementary(np.block([[H, -G.T], [G, np.zeros((len(G), len(G)), object)]]), q)
    if z is None:
        return None
    np.add.at(origin, columns, signs * z[: len(columns)])
    return origin


def complementary(M, q):
    """`lemke` for rational data."""
    q = q * np.array([common_denominator(row) for row in M], object)
    z = lemke(np.array([whole(row) for row in M], object).reshape(M.shape), whole(q))
    return None if z is None else z * Fraction(1, common_denominator(q))


def lemke(M, q):
    """A z >= 0 for which w = Mz + q >= 0 and z'w = 0, in integers. If M is a semidefinite matrix with scaled rows, None
    proves that there is none.

    Lemke (1965), with the lexicographic rule against cycling and Edmonds's pivots, whose divisions are exact.
    """
    size = len(q)
    artificial = 2 * size
    # The variables are numbered: first w, then z, then the artificial one. Only the nonbasic ones have a column.
    table = np.hstack([-M, np.full((size, 1), -1, object), q[:, None]])
    basic, nonbasic, divisor = list(range(size)), list(range(size, artificial + 1)), 1
    entering = None if min(q, default=0) >= 0 else artificial
    while entering is not None:
        place, sign = nonbasic.index(entering), -1 if entering == artificial else 1
        column = table[:, place] * sign
        if not (column > 0).any():
            return None
        row = leaving_row(column, lexicographic_columns(table, basic, nonbasic))
        pivot_row = table[row].copy()
        table = (table * column[row] - np.outer(column, pivot_row)) // divisor
        table[row], table[:, place] = pivot_row * sign, -column
        table[row, place], divisor = divisor * sign, column[row]
        leaving = nonbasic[place] = basic[row]
        basic[row], entering = entering, None if leaving == artificial else (leaving + size) % artificial

    z = np.zeros(size, object)
    for row, variable in enumerate(basic):
        if variable >= size:
            z[variable - size] = table[row, -1]
    w = M @ z + q * divisor
    assert (z >= 0).all() and (w >= 0).all() and z @ w == 0
    return z * Fraction(1, divisor)


def lexicographic_columns(table, basic, nonbasic):
    """The right-hand side and then the inverse of the basis, each column up to a positive factor."""
    yield table[:, -1]
    for k in range(len(basic)):
        yield table[:, nonbasic.index(k)] if k in nonbasic else [int(variable == k) for variable in basic]


def leaving_row(column, numerators):
    rows = np.flatnonzero(column > 0).tolist()
    for entries in numerators:
        least = rows[:1]
        for i in rows[1:]:
            excess = entries[i] * column[least[0]] - entries[least[0]] * column[i]
            least = [i] if excess < 0 else [*least, i] if excess == 0 else least
        if len(rows := least) == 1:
            break
    return rows[0]


def is_semidefinite(H):
    """By Schur complements, each a positive multiple of the true one."""
    H, divisor = whole(H), 1
    while len(H) > 0:
        pivot, column, H = H[0, 0], H[1:, 0], H[1:, 1:]
        if pivot < 0 or (pivot == 0 and column.any()):
            return False
        if pivot > 0:
            H, divisor = (pivot * H - np.outer(column, column)) // divisor, pivot
    return True


def curves_upward(case, is_held, lift=0):
    """Whether H plus the diagonal `lift` is semidefinite along every move that keeps these variables and rows."""
    Z = whole(np.eye(case.n))
    for normal in whole(normals(case)[is_held]):
        rates = normal @ Z
        if rates.any():
            k = np.flatnonzero(rates)[0]
            Z = np.delete(rates[k] * Z - np.outer(Z[:, k], rates), k, axis=1)
    return is_semidefinite(Z.T @ whole(rational(case.H) + np.diag(rational(lift + np.zeros(case.n)))) @ Z)
