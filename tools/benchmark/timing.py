"""The one way in which every suite takes times and sums them up."""

from collections.abc import Callable, Iterable
from statistics import geometric_mean
from time import perf_counter

BUDGET = 0.2  # seconds


def fastest(run: Callable[[], object], budget: float = BUDGET) -> float:
    """The seconds of the fastest of as many runs as fit in the budget, and of at least one."""

    def seconds() -> float:
        started = perf_counter()
        run()
        return perf_counter() - started

    return least(seconds, budget)


def least(measure: Callable[[], float], budget: float = BUDGET) -> float:
    """The same for a run that says itself how many of its seconds count."""
    deadline = perf_counter() + budget
    best = measure()
    while perf_counter() < deadline:
        best = min(best, measure())
    return best


def summarize(what: str, ratios: Iterable[float]) -> None:
    values = list(ratios)
    if values:
        spread = f"{min(values):.3g} to {max(values):.3g}"
        print(f"{what}: {geometric_mean(values):.3g} (geometric mean of {len(values)}, {spread})")
