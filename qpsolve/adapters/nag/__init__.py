"""The calls of NAG's e04nk, as `naginterfaces.library.opt` has them. docs/nag.md says what differs."""

from qpsolve.adapters.nag.errors import NagAlgorithmicWarning, NagValueError
from qpsolve.adapters.nag.options import nlp1_init, qpconvex1_sparse_option_file, qpconvex1_sparse_option_string
from qpsolve.adapters.nag.routine import qpconvex1_sparse_solve

__all__ = [
    "NagAlgorithmicWarning",
    "NagValueError",
    "nlp1_init",
    "qpconvex1_sparse_option_file",
    "qpconvex1_sparse_option_string",
    "qpconvex1_sparse_solve",
]
