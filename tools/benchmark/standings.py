"""The outcome of a contest, and its row in the table of docs/speed.md."""

from collections.abc import Iterator, Sequence
from math import isfinite
from statistics import geometric_mean
from typing import NamedTuple

WORST_NAMED = 3


class Outcome(NamedTuple):
    seconds: float  # infinite after a failure
    failure: str = ""

    def __str__(self) -> str:
        return self.failure or f"{1e3 * self.seconds:.3f}"


class Standings(NamedTuple):
    title: str
    outcomes: dict[str, dict[str, Outcome]]  # by solver and then by case; qpsolve is the first

    def times(self) -> dict[str, list[float]]:
        return {solver: [outcome.seconds for outcome in cases.values()] for solver, cases in self.outcomes.items()}

    def ratios(self) -> dict[str, float]:
        """qpsolve's time over the fastest peer's, for the cases that it and a peer have solved."""
        ours, *peers = self.outcomes.values()
        pairs = {name: (ours[name].seconds, min(peer[name].seconds for peer in peers)) for name in ours}
        return {name: mine / theirs for name, (mine, theirs) in pairs.items() if isfinite(mine + theirs)}

    def failures(self) -> Iterator[str]:
        for solver, cases in self.outcomes.items():
            if failed := [f"{name} ({outcome})" for name, outcome in cases.items() if outcome.failure]:
                yield f"{solver} failed on {', '.join(failed)}"

    def cells(self) -> list[str]:
        ratios = self.ratios()
        lost = sorted((name for name in ratios if ratios[name] > 1), key=ratios.__getitem__, reverse=True)
        return [
            self.title,
            str(len(self.outcomes["qpsolve"])),
            ", ".join(f"{solver} {sum(map(isfinite, times))}" for solver, times in self.times().items()),
            f"{geometric_mean(ratios.values()):#.2g}" if ratios else "",
            f"{len(lost)} of {len(ratios)}",
            ", ".join(f"{name} {ratios[name]:.1f}" for name in lost[:WORST_NAMED]),
        ]


def table(standings: Sequence[Standings]) -> str:
    """In Markdown. The time is the geometric mean of the ratios."""
    rows = ["| " + " | ".join(contest.cells()) + " |" for contest in standings]
    return "\n".join(["| Set | Cases | Solved | Time | Slower on | Worst |", "|---|--:|---|--:|--:|---|", *rows])
