"""The packages that qpsolve can do without."""

from importlib import import_module
from types import ModuleType

EXTRAS = {"cvxpy": "cvxpy", "qpsolvers": "qpsolvers", "matplotlib": "plot", "tqdm": "progress"}


def require(module: str, purpose: str) -> ModuleType:
    """Import a module of an optional package. `purpose` is the subject of the complaint, such as "Plotting"."""
    package = module.partition(".")[0]
    try:
        import_module(package)
    except ModuleNotFoundError as error:
        if error.name != package:  # installed but broken, which the original error explains better
            raise
        advice = f"{purpose} needs {package}, which is not installed: pip install qpsolve[{EXTRAS[package]}]"
        raise ModuleNotFoundError(advice, name=package) from None
    return import_module(module)
