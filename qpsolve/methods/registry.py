"""The methods by name."""

from functools import cache
from importlib import import_module

from qpsolve.methods.method import Method
from qpsolve.problem import Problem

# A method's modules are loaded when it first runs.
HOMES = {
    "primal": ("primal", "Primal"),
    "truncated-newton": ("truncated.newton", "TruncatedNewton"),
    "dual": ("manifold.dual", "Dual"),
    "primal-dual": ("projection.primal_dual", "PrimalDual"),
    "projection": ("projection.primal", "Projection"),
    "kkt": ("kkt.exchange", "KktExchange"),
    "adaptive": ("adaptive.method", "Adaptive"),
    "concave": ("concave.method", "Concave"),
    "interior": ("interior", "Interior"),
}
METHODS = ["auto", *HOMES]


def method_class(name: str, problem: Problem) -> type[Method]:
    if name == "dual" and problem._is_linear:
        return loaded("simplex.method", "DualSimplex")
    return loaded(*HOMES[name])


@cache
def loaded(module: str, attribute: str) -> type[Method]:
    found: type[Method] = getattr(import_module(f"qpsolve.methods.{module}"), attribute)
    return found
