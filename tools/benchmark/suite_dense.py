"""The time of a cold solve of Idnani's dense problems, with few and with many active rows, beside DAQP and PIQP."""

from functools import partial

from tools.benchmark.cases import Case, data_of
from tools.benchmark.contest import Contest, hold, parser_for
from tools.papers.idnani import Kind, generate

SHAPES = (9, 27), (27, 81), (50, 150), (81, 243), (160, 640), (400, 800), (1000, 2000)  # variables and rows
ACTIVE = {"few": 1 / 9, "many": 4 / 5}  # as a share of the variables


def case(n: int, m: int, share: float) -> Case:
    return [data_of(generate(0, Kind(n, m, round(share * n), is_ill_conditioned=False))[0])]


CONTEST = Contest(
    "Dense QPs",
    {f"{n}x{m}-{word}": partial(case, n, m, share) for n, m in SHAPES for word, share in ACTIVE.items()},
    ("daqp", "piqp"),
)


def main(arguments: list[str]) -> None:
    hold([CONTEST], parser_for("dense", __doc__).parse_args(arguments))
