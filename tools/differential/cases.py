"""Small problems, the family with integer data, and copies in another order or in other units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

INF = np.inf
WIDEST_EXPONENT = 20
CURVATURES = {"linear": 0.22, "singular": 0.3, "definite": 0.24, "indefinite": 0.14, "concave": 0.1}
COPIES = ("plain", "shuffled", "duplicated", "scaled", "scrambled")


@dataclass(frozen=True, eq=False)
class Case:
    """min c'x + x'Hx/2 over lower <= (x, Ax) <= upper, with most entries near 1, and how the solver is to see it."""

    H: np.ndarray
    c: np.ndarray
    A: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    exponents: np.ndarray  # the solver's variables and rows are these powers of two times ours
    objective_exponent: int = 0
    maximize: bool = False  # the solver maximizes the negated objective
    family: str = "integer"
    unrounded: tuple | None = None  # the rational H and c of a sum of squares, which ours only approximate
    places: np.ndarray | None = None  # of a copy's variables and rows in its original

    @property
    def n(self):
        return len(self.c)

    @property
    def m(self):
        return len(self.A)

    @cached_property
    def factors(self):
        return np.ldexp(1.0, self.exponents)

    @property
    def objective_factor(self):
        return (-1 if self.maximize else 1) * 2.0**self.objective_exponent

    @cached_property
    def arguments(self):
        """Of a `Problem`. The scaling makes no rounding error."""
        n, columns = self.n, self.factors[: self.n]
        lower, upper = self.lower * self.factors, self.upper * self.factors
        return {
            "H": self.objective_factor * self.H / np.outer(columns, columns) + 0.0,
            "c": self.objective_factor * self.c / columns + 0.0,
            "A": self.factors[n:, None] * self.A / columns,
            "lower": lower[:n],
            "upper": upper[:n],
            "row_lower": lower[n:],
            "row_upper": upper[n:],
            "maximize": self.maximize,
        }

    def select(self, columns, rows):
        """These variables and rows, in this order. A row may be named twice."""
        columns, rows = np.asarray(columns, int), np.asarray(rows, int)
        both, square = np.concatenate([columns, self.n + rows]), np.ix_(columns, columns)
        return replace(
            self,
            H=self.H[square],
            c=self.c[columns],
            A=self.A[np.ix_(rows, columns)],
            lower=self.lower[both],
            upper=self.upper[both],
            exponents=self.exponents[both],
            unrounded=self.unrounded and (self.unrounded[0][square], self.unrounded[1][columns]),
            places=None,
        )


def random_case(rng, size):
    """With at most `size` variables and as many rows. Most bounds pass through one point, or close by it."""
    n, m, density = rng.integers(1, size + 1), rng.integers(0, size + 1), rng.choice([0.3, 0.6, 1])
    H, A = random_hessian(rng, n, density), random_rows(rng, m, n, density)
    return with_random_vectors(rng, H, A)


def integers(rng, shape, density):
    return rng.integers(-3, 4, shape) * (rng.random(shape) < density)


def random_hessian(rng, n, density, curvature=None):
    curvature = curvature or rng.choice(list(CURVATURES), p=list(CURVATURES.values()))
    if curvature == "indefinite":
        triangle = np.triu(integers(rng, (n, n), density))
        return triangle + np.triu(triangle, 1).T
    G = integers(rng, (0 if curvature == "linear" else rng.integers(1, n + 1), n), density)
    if curvature == "definite":
        return G.T @ G + np.diag(rng.integers(1, 4, n))
    return -G.T @ G if curvature == "concave" else G.T @ G


def random_rows(rng, m, n, density):
    """Some are zero, some parallel to another, and some a combination of two."""
    A = integers(rng, (m, n), density)
    for i in np.flatnonzero(rng.random(m) < 0.25):
        A[i] = rng.integers(-2, 3, 2) @ A[rng.integers(0, m, 2)]
    return A


def with_random_vectors(rng, H, A):
    n, size = len(H), sum(A.shape)
    x = integers(rng, n, rng.choice([0, 0.5, 1, 1]))
    values = np.r_[x, A @ x] + integers(rng, size, rng.choice([0, 0, 0.5]))
    open_share = rng.choice([0.1, 0.4, 0.7])
    below, above = np.where(rng.random((2, size)) < open_share, INF, rng.choice([0, 0, 1, 2, 5], (2, size)))
    c = integers(rng, n, rng.choice([0, 0.5, 1, 1, 1]))
    if rng.random() < 0.3:  # stationary at x, with many zero multipliers
        multipliers = rng.integers(0, 3, size) * (above == 0) - rng.integers(0, 3, size) * (below == 0)
        c = -H @ x - multipliers[:n] - A.T @ multipliers[n:]
    return Case(H, c, A, values - below, values + above, np.zeros(size, int))


def earlier_case(rng, case):
    """A problem of the same shape and curvature, from which a `Solver` is changed into this one."""
    A = case.A + integers(rng, case.A.shape, 0.3)
    return replace(with_random_vectors(rng, case.H, case.A), A=A, H=case.H * rng.integers(0, 3))


def copied(rng, copy, *cases):
    """The same change to each of some problems of one shape. It leaves their statuses and optima as they are."""
    n, m = cases[0].n, cases[0].m
    columns, rows, units = np.arange(n), np.arange(m), {}
    if copy in ("duplicated", "scrambled") and m > 0:
        rows = np.r_[rows, rng.integers(0, m, rng.integers(1, m + 1))]
    if copy in ("shuffled", "scrambled"):
        columns, rows = rng.permutation(columns), rng.permutation(rows)
        units["maximize"] = bool(rng.random() < 0.3)
    if copy in ("scaled", "scrambled"):
        exponents = random_exponents(rng, n), random_exponents(rng, len(rows))
        if cases[0].family != "integer":
            exponents[1][:] = 0  # a row's units decide whether it holds within the tolerance
        if cases[0].family == "outliers":
            exponents[0][:] = 0  # a huge bound would become an infinite one
        units |= {"exponents": np.concatenate(exponents), "objective_exponent": int(random_exponents(rng, 1)[0])}
    units["places"] = np.concatenate([columns, n + rows])
    return [replace(case.select(columns, rows), **units) for case in cases]


def random_exponents(rng, count):
    """Spread evenly, or all alike, or at the extremes."""
    spread = rng.integers(-WIDEST_EXPONENT, WIDEST_EXPONENT + 1, count + 1)
    kinds = spread[1:], spread[1:], np.full(count, spread[0]), WIDEST_EXPONENT * rng.integers(-1, 2, count)
    return kinds[rng.integers(len(kinds))]
