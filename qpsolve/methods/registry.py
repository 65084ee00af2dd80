"""The methods by name."""

from functools import cache
from importlib import import_module

from qpsolve.methods.method import Method

# A method's modules are loaded when it first runs.
HOMES = {
    "primal": ("primal", "Primal"),
    "truncated-newton": ("truncated.newton", "TruncatedNewton"),
    "interior": ("interior", "Interior"),
}
METHODS = ["auto", *HOMES]


@cache
def method_class(name: str) -> type[Method]:
    module, attribute = HOMES[name]
    found: type[Method] = getattr(import_module(f"qpsolve.methods.{module}"), attribute)
    return found
