"""Linear and quadratic programs, solved exactly on a working set."""

import sparsela  # noqa: F401 - first, since it explains what is wrong when a checkout shadows the compiled packages
from qpsolve.problem import Problem

__all__ = ["Problem"]
