"""The public collections, against copies that other programs converted to arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csc_array

from qpsolve.formats.reading import read

PARTS = ("data", "indices", "indptr")


@pytest.mark.parametrize("collection", ["netlib", "infeasible", "maros"])
def test_every_original_file_matches_its_arrays(problems, collection):
    paths = sorted((problems / collection).glob("*.gz"))
    assert paths
    for path in paths:
        with np.load(path.with_name(path.name.split(".")[0] + ".npz")) as file:
            compare(read(path), dict(file), path.name, is_exact=collection != "maros")


def compare(problem, case, name, is_exact):
    """The Maros–Mészáros arrays have their rows in another order, and are not exact copies.

    QPILOTNO's are the furthest off: they keep nine digits, and have about 1e-9 where the file gives no RHS.
    """
    A, H = (csc_array(tuple(case[f"{M}_{part}"] for part in PARTS), tuple(case[f"{M}_shape"])) for M in "AH")
    assert problem.shape == A.shape, name
    assert (H if problem.H is None else H - problem.H).count_nonzero() == 0, name

    ours = theirs = slice(None)
    if not is_exact:
        ours = row_order(problem.A, problem.row_lower, problem.row_upper)
        theirs = row_order(A, case["row_lower"], case["row_upper"])
        # Their converter took `UP 0` to remove the lower bound.
        case["lower"][(case["upper"] == 0) & (case["lower"] == -np.inf) & (problem.lower == 0)] = 0

    rounding = {"rtol": 0, "atol": 0} if is_exact else {"rtol": 5e-9, "atol": 5e-9}
    rows, expected = problem.A.tocsr()[ours], A.tocsr()[theirs]
    assert (abs(rows - expected) > rounding["rtol"] * abs(expected)).count_nonzero() == 0, name
    for vector in ("c", "lower", "upper", "offset"):
        assert_allclose(getattr(problem, vector), case[vector], **rounding, err_msg=f"{name}: {vector}")
    for vector in ("row_lower", "row_upper"):
        assert_allclose(getattr(problem, vector)[ours], case[vector][theirs], **rounding, err_msg=f"{name}: {vector}")


def row_order(A, lower, upper):
    """An order that depends only on what the rows hold."""
    fingerprint = A @ np.random.default_rng(0).standard_normal(A.shape[1])
    return np.lexsort((upper.round(6), lower.round(6), fingerprint))
