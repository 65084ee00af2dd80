"""Performance profiles as SVG, after Dolan and Moré, "Benchmarking optimization software with performance profiles".

A solver's curve gives the share of cases that it solves within a factor of the best time. The same times give the
same file.
"""

from collections.abc import Iterator, Sequence
from html import escape
from math import ceil, isfinite, log2

from tools.benchmark.standings import Standings

# Okabe and Ito's, which stay apart for the colour-blind.
COLOURS = {"qpsolve": "#0072b2", "piqp": "#d55e00", "highs": "#009e73", "daqp": "#cc79a7", "osqp": "#e69f00"}
COLUMNS = 3
WIDTH, HEIGHT = 240, 150  # of a panel's axes
LEFT, TOP = 48, 46  # its margins
CELL_WIDTH, CELL_HEIGHT = LEFT + WIDTH + 12, TOP + HEIGHT + 44
LEGEND_STEP = 60
MOST_TICKS = 6


def factors(standings: Standings) -> dict[str, list[float]]:
    """Each solver's times over the best ones, in rising order. A failure has none."""
    times = standings.times()
    best = [min(case) for case in zip(*times.values(), strict=True)]
    return {
        solver: sorted(seconds / least for seconds, least in zip(own, best, strict=True) if isfinite(seconds))
        for solver, own in times.items()
    }


def draw(standings: Sequence[Standings]) -> str:
    width, height = min(len(standings), COLUMNS) * CELL_WIDTH, ceil(len(standings) / COLUMNS) * CELL_HEIGHT
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        ' font-family="sans-serif" font-size="11" text-anchor="middle">',
        '<rect width="100%" height="100%" fill="white"/>',
    ]
    for k, contest in enumerate(standings):
        row, column = divmod(k, COLUMNS)
        lines.append(f'<g transform="translate({column * CELL_WIDTH + LEFT} {row * CELL_HEIGHT + TOP})">')
        lines += [*panel(contest), "</g>"]
    return "\n".join([*lines, "</svg>", ""])


def panel(standings: Standings) -> Iterator[str]:
    curves, cases = factors(standings), len(standings.outcomes["qpsolve"])
    largest = max((curve[-1] for curve in curves.values() if curve), default=1)
    doublings = int(log2(largest)) + 1
    yield f'<text x="{WIDTH // 2}" y="-27" font-size="13" font-weight="bold">{escape(standings.title)}</text>'
    yield from axes(doublings, cases)
    for k, (solver, curve) in reversed(list(enumerate(curves.items()))):  # so that qpsolve's is on top
        x = WIDTH // 2 + LEGEND_STEP * (2 * k - len(curves)) // 2
        path = f"{staircase(curve, doublings, cases)}M{x} -12h10"
        yield f'<path fill="none" stroke="{COLOURS[solver]}" stroke-width="2" d="{path}"/>'
        yield f'<text x="{x + 13}" y="-8" text-anchor="start">{solver}</text>'


def axes(doublings: int, cases: int) -> Iterator[str]:
    for k in range(0, doublings + 1, ceil(doublings / MOST_TICKS)):
        x = round(WIDTH * k / doublings)
        yield f'<path stroke="#ddd" d="M{x} 0v{HEIGHT}"/><text x="{x}" y="{HEIGHT + 15}">{2**k}</text>'
    for percent in range(0, 101, 20):
        y = HEIGHT * (100 - percent) // 100
        yield f'<path stroke="#ddd" d="M0 {y}h{WIDTH}"/><text x="-5" y="{y + 4}" text-anchor="end">{percent}</text>'
    yield f'<text x="{WIDTH // 2}" y="{HEIGHT + 31}">within this factor of the best time</text>'
    yield f'<text transform="rotate(-90)" x="{-HEIGHT // 2}" y="-32">% of {cases} cases solved</text>'


def staircase(curve: list[float], doublings: int, cases: int) -> str:
    """A path with one riser for each pixel in which the curve rises."""
    heights = {round(WIDTH * log2(factor) / doublings): count for count, factor in enumerate(curve, 1)}
    first, *risers = ((x, round(HEIGHT * (1 - count / cases), 1)) for x, count in ({0: 0} | heights).items())
    return f"M0 {first[1]:g}" + "".join(f"H{x}V{y:g}" for x, y in risers) + f"H{WIDTH}"
