"""Linear and quadratic programs, solved exactly on a working set."""

import importlib as _importlib
import typing as _typing

import sparsela as _sparsela  # noqa: F401 - first, to say what is wrong when a checkout shadows the compiled packages
from qpsolve.formats.reading import read
from qpsolve.formats.writing import write
from qpsolve.problem import Problem
from qpsolve.result import Progress, Result, State, Status, WorkingSet
from qpsolve.solver import solve

__all__ = [
    "Problem",
    "Progress",
    "Result",
    "Solver",
    "State",
    "Status",
    "WorkingSet",
    "explain",
    "minimize_concave",
    "read",
    "read_start",
    "solve",
    "solve_many",
    "solve_qp",
    "sqp",
    "write",
    "write_start",
]

if _typing.TYPE_CHECKING:
    from qpsolve.adapters.convention import solve_qp
    from qpsolve.batch.many import solve_many
    from qpsolve.diagnosis.explanation import explain
    from qpsolve.formats.start_files import read_start, write_start
    from qpsolve.methods.concave.public import minimize_concave
    from qpsolve.nonlinear.powell import sqp
    from qpsolve.resolve.solver import Solver
else:
    # Imported on first use, which keeps `import qpsolve` quick.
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

    def __dir__() -> list[str]:
        return __all__

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'qpsolve' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"qpsolve.{_HOMES[name]}"), name)
        return globals()[name]
