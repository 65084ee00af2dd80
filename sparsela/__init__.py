"""Sparse and dense factorizations that can be updated."""

import importlib as _importlib
import importlib.util as _util
import typing as _typing

if _util.find_spec("sparsela._cyutility") is None:
    raise ImportError(
        f"{__path__[0]} holds sources without their compiled modules. A checkout's folders shadow an installed "
        "qpsolve: start Python from another directory, or use the checkout's own .venv, which tools/test makes."
    )

from sparsela.errors import NotPositiveDefiniteError, SingularMatrixError

__all__ = ["LDL", "LU", "QR", "Cholesky", "NotPositiveDefiniteError", "SingularMatrixError", "truncated_cg"]

if _typing.TYPE_CHECKING:
    from sparsela.cg.public import truncated_cg
    from sparsela.ldl.public import LDL, Cholesky
    from sparsela.lu.public import LU
    from sparsela.qr.public import QR
else:
    # Imported on first use, so that qpsolve pays only for the kernels that it calls.
    _HOMES = {"LU": "lu", "Cholesky": "ldl", "LDL": "ldl", "QR": "qr", "truncated_cg": "cg"}

    def __dir__() -> list[str]:
        return __all__

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'sparsela' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"sparsela.{_HOMES[name]}.public"), name)
        return globals()[name]
