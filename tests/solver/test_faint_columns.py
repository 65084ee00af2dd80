"""A variable whose only entry in A is tiny, though its cost and curvature are like the others'."""

import numpy as np
import pytest
import scipy.sparse as sp
from problems import assert_optimal, planted

from qpsolve import Problem, solve


def with_faint_column(seed, entry, is_linear):
    arguments, _ = planted(seed, n=8, m=5, rank=0 if is_linear else 8)
    column = entry * np.eye(5)[:, [np.random.default_rng(seed).integers(5)]]
    bound = 2 if is_linear else np.inf
    arguments |= {
        "H": sp.block_diag([arguments["H"], [[0 if is_linear else 1]]]),
        "c": np.r_[arguments["c"], -1],
        "A": np.hstack([arguments["A"], column]),
        "lower": np.r_[arguments["lower"], -bound],
        "upper": np.r_[arguments["upper"], bound],
    }
    return Problem(**arguments)


@pytest.mark.parametrize("method", ["primal", "truncated-newton", "adaptive", "dual", "projection", "interior"])
@pytest.mark.parametrize("is_linear", [False, True])
@pytest.mark.parametrize("entry", [1e-13, 1e-17, 1e-25])
def test_it_neither_drowns_the_objective_nor_enters_the_first_basis(entry, is_linear, method):
    for seed in range(40):
        problem = with_faint_column(seed, entry, is_linear)
        assert_optimal(problem, solve(problem, method=method, presolve=False))
