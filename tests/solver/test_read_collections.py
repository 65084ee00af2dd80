"""The public collections, against copies that other programs converted to arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import load_case

from qpsolve.formats.reading import read


@pytest.mark.parametrize("collection", ["netlib", "infeasible", "maros"])
def test_every_original_file_matches_its_arrays(problems, collection):
    paths = sorted((problems / collection).glob("*.gz"))
    assert paths
    for path in paths:
        case, *_ = load_case(path.with_name(path.name.split(".")[0] + ".npz"))
        compare(read(path), case, path.name, is_exact=collection != "maros")


def compare(problem, case, name, is_exact):
    """The Maros–Mészáros arrays have their rows in another order, and are not exact copies.

    QPILOTNO's are the furthest off: they keep nine digits, and have about 1e-9 where the file gives no RHS.
    """
    assert problem.shape == case.shape, name
    assert problem.H is case.H is None or (problem.H - case.H).count_nonzero() == 0, name

    ours = theirs = slice(None)
    if not is_exact:
        ours = row_order(problem.A, problem.row_lower, problem.row_upper)
        theirs = row_order(case.A, case.row_lower, case.row_upper)
        # Their converter took `UP 0` to remove the lower bound.
        is_removed = (case.upper == 0) & (case.lower == -np.inf) & (problem.lower == 0)
        case = case._replace(lower=np.where(is_removed, 0, case.lower))

    rounding = {"rtol": 0, "atol": 0} if is_exact else {"rtol": 5e-9, "atol": 5e-9}
    rows, expected = problem.A.tocsr()[ours], case.A.tocsr()[theirs]
    assert (abs(rows - expected) > rounding["rtol"] * abs(expected)).count_nonzero() == 0, name
    for vector in ("c", "lower", "upper", "offset"):
        assert_allclose(getattr(problem, vector), getattr(case, vector), **rounding, err_msg=f"{name}: {vector}")
    for vector in ("row_lower", "row_upper"):
        ends = getattr(problem, vector)[ours], getattr(case, vector)[theirs]
        assert_allclose(*ends, **rounding, err_msg=f"{name}: {vector}")


def row_order(A, lower, upper):
    """An order that depends only on what the rows hold."""
    fingerprint = A @ np.random.default_rng(0).standard_normal(A.shape[1])
    return np.lexsort((upper.round(6), lower.round(6), fingerprint))
