"""What every solver is given, and the one test that every answer must pass. The test uses nothing of qpsolve."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from qpsolve import Problem
from sparsela.hints import Array

TOLERANCE = 1e-9
ROUNDING = 1e-14  # of the terms of a sum


class Data(NamedTuple):
    """A minimization. H and A are both arrays, or both sparse."""

    H: Any
    c: Array
    A: Any
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array


Case = Sequence[Data]  # one problem, or a sequence of them in which only vectors change


def data_of(problem: Problem) -> Data:
    """Matrices that are over a quarter full become arrays, since that is how their owner would hold them."""
    (m, n), sense = problem.shape, -1 if problem.maximize else 1
    H, A = sp.csc_matrix((n, n) if problem.H is None else sense * problem.H), sp.csc_matrix(problem.A, copy=True)
    if 4 * (H.nnz + A.nnz) > n * (n + m):
        H, A = H.toarray(), A.toarray()
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    return Data(H, sense * problem.c, A, *map(np.array, bounds))


def residual(data: Data, x: Array, y: Array, z: Array) -> float:
    """The largest of the relative primal residual, dual residual and duality gap, as docs/interface.md defines them.

    The multipliers are in qpsolve's signs. One that points at an infinite bound counts as 0.
    """
    lower, upper = np.r_[data.row_lower, data.lower], np.r_[data.row_upper, data.upper]
    multipliers = np.r_[y, z]
    targets = np.where(multipliers > 0, upper, lower)
    multipliers, targets = np.where(np.isinf(targets), 0, [multipliers, targets])
    (y, z), (row_targets, column_targets) = (np.split(vector, [len(y)]) for vector in (multipliers, targets))

    values, value_terms = np.r_[data.A @ x, x], np.r_[abs(data.A) @ abs(x), abs(x)]
    forces, force_terms = np.array([data.H @ x, data.c, y @ data.A, z]), abs(data.H) @ abs(x) + abs(y) @ abs(data.A)
    works = np.array([x @ forces[0], x @ data.c, y @ row_targets, z @ column_targets])
    primal = relative(values - values.clip(lower, upper), value_terms, values)
    dual = relative(forces.sum(axis=0), force_terms, forces)
    gap = relative(works.sum(), force_terms @ abs(x), works)
    return float(np.max([primal, dual, gap]))


def relative(errors: Array, terms: Array, scales: Array) -> float:
    return np.max(abs(errors) - ROUNDING * terms, initial=0) / (1 + np.max(abs(scales), initial=0))
