"""The families of problems. All but the first have data as users have them: of mixed sizes, rounded, or tied."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from tools.differential.cases import (
    INF,
    Case,
    integers,
    random_case,
    random_hessian,
    random_rows,
    with_random_vectors,
)
from tools.differential.exact import rational

WIDEST_DIGITS = 18  # by which a cost, a bound or a penalty differs from the rest
WIDEST_ROW_DIGITS = 7  # the same for an entry of A. Past that, the tolerance of its row would hide the others


def case_of(H, c, A, lower, upper):
    return Case(*(np.array(data, float) for data in (H, c, A, lower, upper)), np.zeros(len(lower), int))


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def convex_case(rng, size):
    """As in the integer family, but more often with an optimum."""
    n, m, density = rng.integers(1, size + 1), rng.integers(0, size + 1), pick(rng, 0.3, 0.6, 1)
    H = random_hessian(rng, n, density, pick(rng, "linear", "linear", "singular", "definite"))
    case = with_random_vectors(rng, H, random_rows(rng, m, n, density))
    if rng.random() < 0.4:
        return case_of(H, case.c, case.A, case.lower, case.upper)
    return case_of(H, integers(rng, n, 1), case.A, *bounds_around(rng, case.A, integers(rng, n, 1), 0.25))


def bounds_around(rng, A, x, open_share):
    values = np.concatenate([x, A @ x])
    widths = rng.choice([0, 1, 1, 2, 5], (2, len(values)))
    below, above = np.where(rng.random(widths.shape) < open_share, INF, widths)
    return values - below, values + above


def generic_case(rng, size):
    """With real data, so without ties."""
    n, m = rng.integers(1, size + 1), rng.integers(0, size + 1)
    G, A = rng.standard_normal((n + 1, n)), rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.7)
    lower, upper = bounds_around(rng, A, rng.standard_normal(n), 0.25)
    lower, upper = lower - rng.random(n + m), upper + rng.random(n + m)
    equalities = np.arange(n, n + m)[: rng.integers(0, n)]
    lower[equalities] = upper[equalities] = np.clip(0, lower[equalities], upper[equalities])
    return case_of(G.T @ G * (rng.random() < 0.4), rng.standard_normal(n), A, lower, upper)


def transport_case(rng, size):
    """Balanced, so one row depends on the others. Half are assignments."""
    p = rng.integers(2, max(2, size // 2) + 1)
    q, is_assignment = (p, True) if rng.random() < 0.5 else (2, False)
    A = np.vstack([np.kron(np.eye(p), np.ones(q)), np.kron(np.ones(p), np.eye(q))])
    mass, n = np.ones(p + q) if is_assignment else A @ rng.integers(0, 3, p * q), p * q
    costs = rng.integers(0, pick(rng, 2, 4, 10), n)
    return case_of(np.zeros((n, n)), costs, A, np.r_[np.zeros(n), mass], np.r_[np.full(n, INF), mass])


def with_variable(case, column, cost, curvature, lower, upper):
    H = np.pad(case.H, (0, 1))
    H[-1, -1] = curvature
    bounds = np.insert(case.lower, case.n, lower), np.insert(case.upper, case.n, upper)
    return case_of(H, np.append(case.c, cost), np.column_stack([case.A, column]), *bounds)


def outliers(rng, size):
    """One to three entries are far larger or smaller than the rest."""
    case = pick(rng, convex_case, convex_case, generic_case, transport_case)(rng, size)
    if rng.random() < 0.15 and case.A.any():
        case.A.flat[rng.choice(np.flatnonzero(case.A))] *= magnitude(rng, WIDEST_ROW_DIGITS) ** pick(rng, 1, -1)
        return case
    change = pick(rng, with_cost, with_cost, with_bound, with_bound, with_penalty, with_penalty, None)
    for _ in range(pick(rng, 1, 1, 2, 3)):
        case = (change or pick(rng, with_cost, with_bound, with_penalty))(rng, case, magnitude(rng, WIDEST_DIGITS))
    return case


def magnitude(rng, digits):
    return 10.0 ** pick(rng, rng.integers(digits // 3, digits + 1), rng.uniform(digits // 3, digits))


def with_cost(rng, case, huge):
    """Most often one that forbids a variable, by pressing it against a bound at 0."""
    j = rng.integers(case.n)
    if rng.random() < 0.6:
        case.c[j], case.lower[j], case.upper[j] = huge, 0, max(case.upper[j], 1)
    else:
        case.c[j] = pick(rng, 1, -1) * pick(rng, huge, 1 / huge)
    return case


def with_bound(rng, case, huge):
    """Most often one that stands for infinity. The others force a huge or a tiny value."""
    k, value = rng.integers(case.n + case.m), pick(rng, 1, -1) * pick(rng, huge, huge, 1 / huge)
    if rng.random() < 0.5:
        case.lower[k], case.upper[k] = pick(rng, (-huge, case.upper[k]), (case.lower[k], huge), (-huge, huge))
        case.lower[k] = min(case.lower[k], case.upper[k])
    else:
        case.lower[k], case.upper[k] = pick(rng, (value, value), (value, INF), (-INF, value))
    return case


def with_penalty(rng, case, huge):
    """A row becomes soft, by a slack with a linear or a quadratic penalty. It may then be hard to satisfy."""
    if case.m == 0:
        return with_cost(rng, case, huge)
    i, weight = rng.integers(case.m), pick(rng, huge, huge, huge, 1 / huge)
    shift = pick(rng, 0, 0, 1, -1, 5)
    case.lower[case.n + i] += shift
    case.upper[case.n + i] += shift
    column = pick(rng, 1, -1) * (np.arange(case.m) == i)
    if rng.random() < 0.5:
        return with_variable(case, column, 0, weight, pick(rng, 0, -INF), INF)
    case = with_variable(case, column, weight, 0, 0, INF)
    return with_variable(case, -column, weight, 0, 0, INF) if rng.random() < 0.3 else case


def gram(rng, size):
    """Least squares, as H = X'X and c = -X'b in doubles, where X has dependent columns before it is rounded."""
    n = rng.integers(2, max(size, 2) + 1)
    rank = rng.integers(1, n)
    samples = rank + rng.integers(0, 30)
    U, b = rng.standard_normal((samples, rank)), rng.standard_normal(samples)
    V = pick(rng, rng.standard_normal((rank, n)), np.hstack([np.eye(rank), integers(rng, (rank, n - rank), 0.7)]))
    X = U @ V
    b = pick(rng, b, b, X @ rng.random(n), X @ rng.random(n) + 1e-3 * b)
    A = random_rows(rng, pick(rng, 0, 0, 1, rng.integers(1, size + 1)), n, 0.7)
    x = abs(integers(rng, n, 1))
    lower, upper = bounds_around(rng, A, x, 0.5)
    if rng.random() < 0.7:
        lower[:n], upper[:n] = pick(rng, 0, 0, -INF), INF
    # In fixed point, which is far quicker than in fractions.
    whole_U, whole_V, whole_b = (rational(np.ldexp(data, 64).round()) for data in (U, V, b))
    H, c = whole_V.T @ (whole_U.T @ whole_U) @ whole_V, -whole_V.T @ (whole_U.T @ whole_b)
    unrounded = H * Fraction(1, 2**256), c * Fraction(1, 2**192)
    return replace(case_of(X.T @ X, -X.T @ b, A, lower, upper), unrounded=unrounded)


def rounded(rng, size):
    """Some of the data have been through single precision, or a file with few digits."""
    digits = pick(rng, 4, 6, 8, 10, 12, 15)
    rounding = pick(rng, lambda data: data.astype(np.float32).astype(float), lambda data: data.round(digits))
    case = pick(rng, portfolio_case, marginals_case, real_units_case, real_units_case)(rng, size)
    changes = {name: rounding(getattr(case, name)) for name in ("H", "c", "A") if rng.random() < 0.7}
    is_rounded = rng.random(case.n + case.m) < pick(rng, 0.5, 1)
    lower, upper = (np.where(is_rounded, rounding(bounds), bounds) for bounds in (case.lower, case.upper))
    return replace(case, lower=lower, upper=upper, **changes)


def portfolio_case(rng, size):
    """The covariance is singular if it comes from few days."""
    n = rng.integers(2, max(size, 2) + 1)
    returns = rng.standard_normal((rng.integers(2, n + 3), n)) * rng.uniform(0.5, 2, n)
    lower, upper = pick(rng, (0, 1), (0, INF), (-1, 1), (0, 1 / n), (1 / n / 3, 2 / n))
    gain = returns.mean(axis=0) * pick(rng, 0, 1)
    return case_of(np.cov(returns.T), -gain, np.ones((1, n)), [lower] * n + [1], [upper] * n + [1])


def marginals_case(rng, size):
    """A transport plan between two distributions, whose totals agree only to rounding."""
    case = transport_case(rng, size)
    plan = pick(rng, np.ones(case.n), rng.random(case.n))
    case.lower[case.n :] = case.upper[case.n :] = case.A @ plan / plan.sum()
    return replace(case, c=rng.random(case.n))


def real_units_case(rng, size):
    case = convex_case(rng, size)
    return in_units(case, rng.uniform(0.3, 3, case.n + case.m), rng.uniform(0.3, 3))


def in_units(case, units, objective_unit):
    """Rounded to doubles, which breaks each tie and each dependence in the last bits."""
    columns, rows = units[: case.n], units[case.n :]
    H, c = objective_unit * case.H / np.outer(columns, columns), objective_unit * case.c / columns
    return case_of(H, c, rows[:, None] * case.A / columns, case.lower * units, case.upper * units)


def ties(rng, size):
    """Many optima, or many bounds through one vertex. Half are in tenths or thirds, so tied only to rounding."""
    case = pick(rng, transport_case, regression_case, vertex_case, twin_columns_case)(rng, size)
    if rng.random() < 0.5:
        return case
    unit = pick(rng, 0.1, 1 / 3, 0.7)
    return in_units(case, np.repeat([pick(rng, 1, unit), pick(rng, 1, unit)], [case.n, case.m]), pick(rng, 1, unit))


def regression_case(rng, size):
    """The least absolute or the least largest residual, on samples with few distinct values."""
    samples, k = rng.integers(1, max(size // 2, 1) + 2), rng.integers(1, 3)
    X, b = np.column_stack([np.ones(samples), rng.integers(0, 2, samples)])[:, :k], rng.integers(0, 3, samples)
    E = pick(rng, np.eye(samples), np.ones((samples, 1)))
    n = k + E.shape[1]
    lower, upper = np.r_[np.full(n, -INF), b, -b], np.full(n + 2 * samples, INF)
    return case_of(np.zeros((n, n)), np.arange(n) >= k, np.block([[X, E], [-X, E]]), lower, upper)


def vertex_case(rng, size):
    """Every bound passes through one point, and the cost is a sum of a few of their normals."""
    case = convex_case(rng, size)
    x, normals = integers(rng, case.n, 0.7), np.vstack([np.eye(case.n), case.A])
    c = (rng.random(len(normals)) < 0.4) @ normals - case.H @ x
    return case_of(case.H, c, case.A, normals @ x, np.where(rng.random(len(normals)) < 0.15, normals @ x, INF))


def twin_columns_case(rng, size):
    case = convex_case(rng, max(size - 2, 1))
    return case.select(np.r_[np.arange(case.n), rng.integers(0, case.n, 2)], np.arange(case.m))


FAMILIES = {"integer": random_case, "outliers": outliers, "gram": gram, "rounded": rounded, "ties": ties}
