"""The ingredients of planted problems: from a seed, for any size, or from Hypothesis, so that they shrink."""

from itertools import product
from math import inf, log2
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from qpsolve.testing.planted import (
    Ingredients,
    Planted,
    in_units,
    with_contradiction,
    with_ray,
    with_solution,
    without_degeneracy,
)
from sparsela.arguments import as_count, as_flag, as_magnitude, require_among
from sparsela.hints import Array
from sparsela.testing.entries import Line, integers, lines, matrix_of

STATUSES = ("optimal", "infeasible", "unbounded")
CURVATURES = ("semidefinite", "definite", "linear")
MOST_DECADES = 12  # a bound in larger units could reach 1e20, which counts as infinite


def planted_problem(
    seed: int,
    *,
    status: str = "optimal",
    variables: int | None = None,
    rows: int | None = None,
    rank: int | None = None,
    density: float = 0.5,
    degenerate: bool = False,
    decades: float = 0,
) -> Planted:
    """The `Planted` problem of this seed, for tests that need a large problem or the same one every time.

    variables, rows: their numbers, by default drawn below 12.
    rank: H is G'G for a G with so many rows, by default drawn. With 0 the problem is linear.
    density: the chance of each entry of G and A to be drawn from -3 to 3.
    status, degenerate, decades: as in `planted_problems`.
    """
    widest = checked(status, degenerate, decades)
    if not 0 <= as_magnitude(density, "density") <= 1:
        raise ValueError(f"density must be from 0 to 1, not {density!r}")
    rng = np.random.default_rng(as_count(seed, "seed"))
    n = int(rng.integers(1, 12)) if variables is None else as_positive(variables, "variables")
    m = int(rng.integers(0, 12)) if rows is None else as_count(rows, "rows")
    G = random_integers(rng, int(rng.integers(0, n + 1)) if rank is None else as_count(rank, "rank"), n, density)
    parts = random_ingredients(rng, G.T @ G, random_rows(rng, m, n, density))
    parts = parts if degenerate else without_degeneracy(parts)
    rng = np.random.default_rng(seed)
    if status == "infeasible":
        planted = with_contradiction(parts, np.append(np.zeros(n), rng.integers(0, 3, m)))
    elif status == "unbounded":
        planted = with_ray(parts, random_integers(rng, m, 1, 0.5)[:, 0], int(rng.integers(0, 2)))
    else:
        planted = with_solution(parts)
    m, n = planted.arguments["A"].shape
    units = 2.0 ** rng.integers(-widest, widest + 1, m + n)
    return in_units(planted, units[:m], units[m:])


def checked(status: str, degenerate: bool, decades: float) -> int:
    """Returns the largest exponent of a unit."""
    require_among(status, STATUSES, "status")
    as_flag(degenerate, "degenerate")
    if as_magnitude(decades, "decades") > MOST_DECADES:
        raise ValueError(f"decades must be at most {MOST_DECADES}, not {decades!r}")
    return int(decades * log2(10))


def as_positive(value: int, name: str) -> int:
    if as_count(value, name) == 0:
        raise ValueError(f"{name} must be at least 1, not 0")
    return int(value)


def random_integers(rng: np.random.Generator, m: int, n: int, density: float) -> Array:
    return (rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < density)).astype(float)


def random_rows(rng: np.random.Generator, m: int, n: int, density: float) -> Array:
    """The first depends on the next two."""
    A = random_integers(rng, m, n, density)
    if m > 2:
        A[0] = A[1] - rng.integers(-1, 2) * A[2]
    return A


def random_ingredients(rng: np.random.Generator, H: Array, A: Array) -> Ingredients:
    x = rng.integers(-3, 4, len(H)).astype(float)
    return Ingredients(H, A, x, *np.hstack([random_slacks(rng, len(x)), random_slacks(rng, len(A))]))


def random_slacks(rng: np.random.Generator, count: int) -> Array:
    """The distances to the bounds below and above, many of them 0, and multipliers that go with them, many also 0."""
    below, above = rng.choice([0, 0, 1, 2, inf, inf], (2, count))
    return np.array([below, above, rng.integers(0, 3, count) * (above == 0) - rng.integers(0, 3, count) * (below == 0)])


class Constraint(NamedTuple):
    """The draws for the bounds of one variable or row. The simplest has none."""

    below: float
    above: float
    multiplier: int
    exponent: int  # of its unit
    weight: int  # in a contradiction; or the row's entry in the columns of a ray


class Row(NamedTuple):
    entries: Line
    last: int = 0  # the weights with which the last row, and the one before that, are added to the entries
    second_last: int = 0


def up_to(most: int) -> list[int]:
    return sorted(range(-most, most + 1), key=lambda value: (abs(value), value < 0))


# Hypothesis seldom deletes an element of a list that takes over five draws. So several numbers share a draw here.
DEPENDENT_ROWS = st.sampled_from([Row([], last, second) for second, last in product(up_to(1), up_to(2))][1:])
SLACKS = [
    (below, above, multiplier)
    for multiplier, above, below in product(up_to(2), [inf, 0, 1, 2], [inf, 0, 1, 2])
    if multiplier == 0 or (above if multiplier > 0 else below) == 0
]


def planted_problems(
    *,
    status: str = "optimal",
    curvature: str = "semidefinite",
    max_variables: int = 8,
    max_rows: int = 8,
    degenerate: bool = False,
    decades: float = 0,
) -> st.SearchStrategy[Planted]:
    """A strategy for `Planted` problems of small whole numbers, which shrink towards few variables, rows and bounds.

    status: "optimal"; "infeasible", by one row more; or "unbounded", by two variables more.
    curvature: H is "semidefinite" of any rank, "definite", or 0 for "linear".
    degenerate: allow dependent active constraints, active ones with a zero multiplier, and several solutions.
        Without it x, y and z are unique.
    decades: put each variable and row in units from 10**-decades to 10**decades. They are powers of two, so the answer
        stays exact.
    """
    widest = checked(status, degenerate, decades)
    require_among(curvature, CURVATURES, "curvature")
    if (status, curvature) == ("unbounded", "definite"):
        raise ValueError("a problem with a definite H cannot be unbounded")
    extras = st.sampled_from(list(product(up_to(widest), up_to(0 if status == "optimal" else 3))))
    bounds = st.builds(lambda slack, extra: Constraint(*slack, *extra), st.sampled_from(SLACKS), extras)
    variables = st.lists(st.tuples(integers, bounds), min_size=1, max_size=as_positive(max_variables, "max_variables"))
    rows = st.lists(st.tuples(lines().map(Row) | DEPENDENT_ROWS, bounds), max_size=as_count(max_rows, "max_rows"))
    roots = st.lists(lines(), max_size=0 if curvature == "linear" else max_variables)

    @st.composite
    def problems(draw: st.DrawFn) -> Planted:
        parts, constraints = drawn_ingredients(draw(variables), draw(rows), draw(roots))
        n = len(parts.x)
        parts.H += np.eye(n) * (curvature == "definite")
        parts = parts if degenerate else without_degeneracy(parts)
        weights = np.array([each.weight for each in constraints], float)
        units = 2.0 ** np.array([each.exponent for each in constraints])
        if status == "infeasible":
            return in_units(with_contradiction(parts, weights), np.append(units[n:], 1), units[:n])
        if status == "unbounded":
            planted = with_ray(parts, weights[n:], curvature != "linear" and draw(st.booleans()))
            return in_units(planted, units[n:], np.append(units[:n], [1, units[0]]))
        return in_units(with_solution(parts), units[n:], units[:n])

    return problems()


def drawn_ingredients(
    variables: list[tuple[int, Constraint]], rows: list[tuple[Row, Constraint]], roots: list[Line]
) -> tuple[Ingredients, list[Constraint]]:
    """H is G'G, where `roots` is G."""
    x = np.array([value for value, _ in variables], float)
    constraints = [bounds for _, bounds in variables] + [bounds for _, bounds in rows]
    A, G = matrix_of([row.entries for row, _ in rows], len(x)), matrix_of(roots, len(x))
    own = np.pad(A, ((2, 0), (0, 0)))
    for i, (row, _) in enumerate(rows):
        A[i] += row.last * own[i + 1] + row.second_last * own[i]
    below, above, multipliers = np.array([each[:3] for each in constraints], float).T
    return Ingredients(G.T @ G, A, x, below, above, multipliers), constraints
