"""For `--last-bits`: problems whose data differ from the tests' as another processor's rounding would make them."""

import numpy as np
import scipy.sparse as sp

import qpsolve
from qpsolve.problem import Problem

PARTS = ("H", "c", "A", "lower", "upper", "row_lower", "row_upper")


def moved(values, seed):
    """By up to two units in the last place. Equal sizes stay equal, and short numbers, which are exact, stay too."""
    values = np.array(values, float)
    bits = abs(values).view(np.uint64)
    steps = ((bits ^ np.uint64(seed)) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)).astype(np.int64) % 5 - 2
    is_inexact = bits % np.uint64(2**20) != 0
    return np.copysign((bits.astype(np.int64) + steps * is_inexact).view(float), values)


def with_moved_data(problem, seed):
    parts = {name: getattr(problem, name) for name in PARTS}
    for name, part in parts.items():
        if sp.issparse(part):
            parts[name] = sp.csc_array((moved(part.data, seed), part.indices, part.indptr), part.shape)
        elif isinstance(part, np.ndarray):
            parts[name] = moved(part, seed)
    parts["upper"] = np.maximum(parts["lower"], parts["upper"])
    parts["row_upper"] = np.maximum(parts["row_lower"], parts["row_upper"])
    return problem._replace(**parts)


def move_data(seed):
    """In every Problem that a test makes from now on."""
    qpsolve.Problem = lambda *arguments, **keywords: with_moved_data(Problem(*arguments, **keywords), seed)
