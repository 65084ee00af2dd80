"""The time of a cold solve of each convex problem in a folder, as a ratio to the fastest peer's."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from tools.benchmark.cases import Case, data_of
from tools.benchmark.contest import Contest, hold, parser_for
from tools.benchmark.folders import FORMATS, load, problem_files
from tools.benchmark.solvers import PEERS


def case(path: Path) -> Case:
    return [data_of(load(path))]


def contest(title: str, files: dict[str, Path], peers: Sequence[str]) -> Contest:
    return Contest(title, {name: partial(case, path) for name, path in files.items()}, peers)


def main(arguments: list[str]) -> None:
    parser = parser_for("solve", __doc__)
    parser.add_argument("folder", type=problem_files, help=f"of {FORMATS}")
    parser.add_argument("peers", nargs="+", choices=PEERS)
    options = parser.parse_args(arguments)
    hold([contest("Cold solves", options.folder, options.peers)], options)
