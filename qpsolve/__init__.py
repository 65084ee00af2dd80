"""Linear and quadratic programs, solved exactly on a working set."""

from importlib import import_module

import sparsela  # noqa: F401 - first, since it explains what is wrong when a checkout shadows the compiled packages
from qpsolve.formats.reading import read
from qpsolve.formats.writing import write
from qpsolve.problem import Problem
from qpsolve.result import Progress, Result, State, Status, WorkingSet
from qpsolve.solver import solve

__all__ = ["Problem", "Progress", "Result", "State", "Status", "WorkingSet", "read", "solve", "write"]

# Imported on first use.
_HOMES = {
    "Solver": "resolve.solver",
    "explain": "diagnosis.explanation",
    "minimize_concave": "methods.concave.public",
    "read_start": "formats.start_files",
    "solve_many": "batch.many",
    "solve_qp": "adapters.convention",
    "sqp": "nonlinear.powell",
    "write_start": "formats.start_files",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'qpsolve' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"qpsolve.{_HOMES[name]}"), name)
    return globals()[name]
