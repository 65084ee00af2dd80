"""Least squares over the latest measurements of a stream, at O(window × unknowns) a step.

The coefficients behind the data jump halfway through, and the fit follows them. One faulty measurement skews the
fits while it is in the window, and leaves no trace in those after.
"""

from collections.abc import Iterator

import numpy as np

import sparsela

WINDOW = 100
BEFORE, AFTER = [1.0, -2.0, 0.5], [3.0, -2.0, -1.0]


def sliding_fits(X: np.ndarray, y: np.ndarray, window: int) -> Iterator[np.ndarray]:
    """The fit to each run of `window` consecutive rows."""
    qr = sparsela.QR(X[:window])
    yield qr.solve(y[:window])
    for newest in range(window, len(X)):
        qr.insert_row(window, X[newest])
        qr.delete_row(0)
        yield qr.solve(y[newest + 1 - window : newest + 1])


def measurements(count: int = 1000) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((count, 3))
    y = np.where(np.arange(count) < count // 2, X @ BEFORE, X @ AFTER) + 0.1 * rng.standard_normal(count)
    X[count // 4] *= 1e12
    return X, y


if __name__ == "__main__":
    print("       rows  coefficients")
    for first, fit in enumerate(sliding_fits(*measurements(), WINDOW)):
        if first % 75 == 0:
            print(f"{first:4} to {first + WINDOW - 1:3}  " + "".join(f"{value:7.2f}" for value in fit))
