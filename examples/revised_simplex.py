"""The revised simplex method in a page: two solves and one column replacement an iteration."""

import numpy as np
from scipy import sparse

import sparsela

TOLERANCE = 1e-9


def simplex(c, A, b):
    """Minimize c'x subject to Ax <= b and x >= 0, where b >= 0 so that the slacks are a feasible basis."""
    m, n = A.shape
    A = sparse.hstack([A, sparse.eye_array(m)], format="csc")
    c = np.concatenate([c, np.zeros(m)])
    basis = np.arange(n, n + m)
    lu = sparsela.LU(A[:, basis])
    values = np.array(b, dtype=float)
    is_stalled = False
    while True:
        reduced_costs = c - A.T @ lu.solve(c[basis], transpose=True)
        improving = np.flatnonzero(reduced_costs < -TOLERANCE)
        if improving.size == 0:
            x = np.zeros(n + m)
            x[basis] = lu.solve(b)
            return x[:n]
        # Dantzig's rule, and after a step of zero Bland's, which cannot cycle.
        entering = improving[0] if is_stalled else reduced_costs.argmin()

        column = A[:, [entering]]
        direction = lu.solve(column).ravel()
        blocking = np.flatnonzero(direction > TOLERANCE)
        if blocking.size == 0:
            raise ValueError("the problem is unbounded")
        ratios = np.maximum(values[blocking], 0) / direction[blocking]
        step = ratios.min()
        leaving = min(blocking[ratios == step], key=basis.__getitem__)

        values -= step * direction
        values[leaving], basis[leaving], is_stalled = step, entering, step < TOLERANCE
        lu.replace_column(leaving, column)


def production_plan(resources=200, products=400):
    """Costs, the use that each product makes of a few resources, and the resources' amounts."""
    rng = np.random.default_rng(0)
    places = rng.integers(resources, size=4 * products), np.arange(products).repeat(4)
    use = sparse.csc_array((rng.uniform(1, 5, 4 * products), places), shape=(resources, products))
    return -rng.uniform(1, 10, products), use, rng.uniform(50, 100, resources)


if __name__ == "__main__":
    c, A, b = production_plan()
    x = simplex(c, A, b)
    print(f"profit {-c @ x:.6f} from {np.count_nonzero(x)} products")
