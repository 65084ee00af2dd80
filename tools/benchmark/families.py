"""Generated problems of the kinds that users bring, at any size."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from qpsolve import Problem


def control(rng: Generator, steps: int = 100, states: int = 12, inputs: int = 4) -> Problem:
    """Steer a stable linear system to rest with bounded inputs. The first rows' right-hand side is where it starts."""
    dynamics = 0.95 * np.linalg.qr(rng.normal(size=(states, states)))[0]
    motion = sp.kron(sp.eye_array(steps, k=-1), dynamics) - sp.eye_array(steps * states)
    A = sp.hstack([motion, sp.kron(sp.eye_array(steps), rng.normal(size=(states, inputs)))])
    push = np.r_[10 * rng.normal(size=states), np.zeros((steps - 1) * states)]
    most = np.r_[np.full(steps * states, np.inf), np.full(steps * inputs, 0.1)]
    return Problem(sp.eye_array(len(most)), A=A, row_lower=push, row_upper=push, lower=-most, upper=most)


def portfolio(rng: Generator, assets: int = 2000, factors: int = 40) -> Problem:
    """Long only, with a factor model of risk. The size of c is the appetite for return."""
    loadings = rng.normal(size=(factors, assets)) * (rng.random((factors, assets)) < 0.2)
    A = sp.block_array([[sp.csc_array(loadings), -sp.eye_array(factors)], [np.ones((1, assets)), None]])
    H = sp.diags_array(np.r_[10 * rng.random(assets), np.ones(factors)])
    c, sums = np.r_[rng.normal(size=assets), np.zeros(factors)], np.r_[np.zeros(factors), 1]
    return Problem(H, c, A=A, row_lower=sums, row_upper=sums, lower=np.r_[np.zeros(assets), np.full(factors, -np.inf)])


def lasso(rng: Generator, samples: int, features: int) -> Problem:
    """Regression on sparse data. The size of c is the penalty, and at ten times this one every weight is 0.

    The variables are the residuals, and then the positive and the negative parts of the weights.
    """
    X = scattered(rng, samples, features, 5)
    truth = np.where(rng.random(features) < 0.05, rng.normal(size=features), 0)
    observed = X @ truth + 0.1 * rng.normal(size=samples)
    sizes = samples, 2 * features
    return Problem(
        sp.diags_array(np.repeat([1.0, 0.0], sizes)),
        np.repeat([0, 0.1 * abs(observed @ X).max()], sizes),
        A=sp.hstack([sp.eye_array(samples), X, -X]),
        row_lower=observed,
        row_upper=observed,
        lower=np.repeat([-np.inf, 0], sizes),
    )


def membrane(rng: Generator, side: int) -> Problem:
    """A square sheet sags onto hills. The size of c is its weight."""
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    places = np.indices((side, side)).reshape(2, -1, 1) / side
    distances = np.linalg.norm(places - rng.random((2, 1, 8)), axis=0)
    ground = 0.1 * np.exp(-50 * distances**2).max(axis=1) - 0.15
    return Problem(sp.kronsum(line, line), np.full(side**2, 5 / side**2), lower=ground)


def transport(rng: Generator, sources: int = 40, sinks: int = 60) -> Problem:
    A = sp.vstack([sp.kron(sp.eye_array(sources), np.ones(sinks)), sp.kron(np.ones(sources), sp.eye_array(sinks))])
    least = np.r_[np.zeros(sources), rng.random(sinks)]
    most = np.r_[1 + rng.random(sources), np.full(sinks, np.inf)]
    return Problem(c=rng.random(sources * sinks), A=A, row_lower=least, row_upper=most, lower=0)


def degenerate(rng: Generator, m: int, n: int, curved: int = 0) -> Problem:
    """In standard form, with a feasible point of m/2 positive entries. It is linear but in so many variables."""
    A = scattered(rng, m, n, 4)
    b = A @ (rng.permutation(n) < m // 2)
    H = sp.diags_array(1.0 * (np.arange(n) < curved))
    return Problem(H, rng.normal(size=m) @ A + rng.random(n), A=A, row_lower=b, row_upper=b, lower=0)


def dense(rng: Generator, n: int = 200) -> Problem:
    root = rng.normal(size=(n, n))
    return Problem(root @ root.T + np.eye(n), n * rng.normal(size=n), A=rng.normal(size=(n, n)), row_upper=1)


def scattered(rng: Generator, m: int, n: int, entries: int) -> sp.csc_array:
    """With about so many entries in each column."""
    places = rng.integers(m, size=entries * n), np.arange(n).repeat(entries)
    return sp.csc_array((rng.normal(size=entries * n), places), shape=(m, n))
