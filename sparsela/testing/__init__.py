"""Hypothesis strategies for sparse matrices and their updates, and backward errors, for tests of any numerical code."""

try:
    import hypothesis as _hypothesis  # noqa: F401
except ModuleNotFoundError as _error:
    if _error.name != "hypothesis":  # installed but broken, which the original error explains better
        raise
    raise ModuleNotFoundError(
        "sparsela.testing and qpsolve.testing need hypothesis, which is not installed: pip install qpsolve[testing]",
        name="hypothesis",
    ) from None

from sparsela.testing.errors import backward_error, factorization_error
from sparsela.testing.sequences import Update, updates
from sparsela.testing.structures import matrices

__all__ = ["Update", "backward_error", "factorization_error", "matrices", "updates"]
