"""What the tests of the dense factors share."""

from contextlib import contextmanager

import numpy as np
from hypothesis import strategies as st

from sparsela.dense.processor import instruction_sets, use_instruction_set

EPS = np.finfo(float).eps
generators = st.integers(0, 2**32).map(np.random.default_rng)


@contextmanager
def running_on(instruction_set):
    use_instruction_set(instruction_set)
    try:
        yield
    finally:
        use_instruction_set(instruction_sets()[-1])


def norms(A, axis=None):
    """Euclidean norms that neither overflow nor underflow."""
    return np.hypot.reduce(A, axis=axis, initial=0.0)
