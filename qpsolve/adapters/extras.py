"""The packages that qpsolve can do without."""

import re
from importlib import import_module
from types import ModuleType

EXTRAS = {"cvxpy": "cvxpy", "qpsolvers": "qpsolvers", "matplotlib": "plot", "tqdm": "progress"}
OLDEST = {"cvxpy": "1.9", "qpsolvers": "4.12"}  # as pyproject.toml has them


def require(module: str, purpose: str) -> ModuleType:
    """Import a module of an optional package. `purpose` is the subject of the complaint, such as "Plotting"."""
    package = module.partition(".")[0]
    try:
        imported = import_module(package)
    except ModuleNotFoundError as error:
        if error.name != package:  # installed but broken, which the original error explains better
            raise
        advice = f"{purpose} needs {package}, which is not installed: pip install qpsolve[{EXTRAS[package]}]"
        raise ModuleNotFoundError(advice, name=package) from None
    if package in OLDEST and release_of(imported.__version__) < release_of(OLDEST[package]):
        raise ImportError(
            f"{purpose} needs {package} {OLDEST[package]} or later, but {imported.__version__} is installed: "
            f"pip install --upgrade {package}",
            name=package,
        )
    return import_module(module)


def release_of(version: str) -> list[int]:
    """The major and the minor number."""
    return [int(number) for number in re.findall(r"\d+", version)[:2]]
