"""The one way in which every suite takes times and sums them up."""

from collections.abc import Callable, Iterable
from statistics import geometric_mean
from time import perf_counter


def fastest(run: Callable[[], object], budget: float = 0.2) -> float:
    """The seconds of the fastest of as many runs as fit in the budget, and of at least one."""
    best, deadline = float("inf"), perf_counter() + budget
    while best == float("inf") or perf_counter() < deadline:
        started = perf_counter()
        run()
        best = min(best, perf_counter() - started)
    return best


def summarize(what: str, ratios: Iterable[float]) -> None:
    values = list(ratios)
    if values:
        spread = f"{min(values):.3g} to {max(values):.3g}"
        print(f"{what}: {geometric_mean(values):.3g} (geometric mean of {len(values)}, {spread})")
