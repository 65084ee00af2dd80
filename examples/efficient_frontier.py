"""The efficient frontier of long-only portfolios under a factor model, by one re-solve for each point.

python efficient_frontier.py [PICTURE]  also draws it, which needs Matplotlib.
"""

import sys

import numpy as np
import scipy.sparse as sp

import qpsolve

ASSETS, FACTORS, LARGEST_HOLDING = 300, 10, 0.05

rng = np.random.default_rng(0)
loadings = np.vstack([rng.uniform(0.04, 0.2, ASSETS), rng.normal(0, 0.04, (FACTORS - 1, ASSETS))])
own_variance = rng.uniform(0.05, 0.25, ASSETS) ** 2
returns = 0.01 + 0.4 * loadings[0] + rng.normal(0, 0.015, ASSETS)

# The variables are the holdings x and the exposures f = loadings x. The variance is f'f + x' diag(own_variance) x.
H = sp.diags_array(np.r_[own_variance, np.ones(FACTORS)])
A = sp.block_array([[loadings, -sp.eye_array(FACTORS)], [np.ones((1, ASSETS)), None]])
b, free = np.r_[np.zeros(FACTORS), 1], np.full(FACTORS, np.inf)
lower, upper = np.r_[np.zeros(ASSETS), -free], np.r_[np.full(ASSETS, LARGEST_HOLDING), free]
solver = qpsolve.Solver(qpsolve.Problem(H, A=A, row_lower=b, row_upper=b, lower=lower, upper=upper))

risks, gains, iterations = [], [], []
for appetite in np.geomspace(0.003, 3, 80):  # minimize  variance / 2 - appetite * return
    solver.update(c=np.r_[-appetite * returns, np.zeros(FACTORS)])
    result = solver.solve()
    risks.append(np.sqrt(result.x @ (H @ result.x)))
    gains.append(returns @ result.x[:ASSETS])
    iterations.append(result.iterations)
    if len(risks) % 10 == 0:
        print(f"risk {risks[-1]:6.1%}  return {gains[-1]:5.1%}  {np.count_nonzero(result.x[:ASSETS]):3} assets held")
print(f"Iterations: {iterations[0]} for the first point, then {np.mean(iterations[1:]):.1f} on average")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.scatter(
        100 * np.sqrt(own_variance + (loadings**2).sum(axis=0)), 100 * returns, 8, "0.6", label="Single assets"
    )
    axes.plot(
        100 * np.array(risks), 100 * np.array(gains), ".-", label=f"Frontier, at most {LARGEST_HOLDING:.0%} in each"
    )
    axes.set(xlabel="Risk: standard deviation of the return, %", ylabel="Expected return, %", xlim=0)
    axes.legend(loc="upper left")
    figure.savefig(sys.argv[1], dpi=130)
