"""The five headline figures: `solve` on three folders, `dense` and `sequences`, in one table and one plot."""

from tools.benchmark import suite_dense, suite_sequences
from tools.benchmark.contest import hold, parser_for
from tools.benchmark.folders import problem_files
from tools.benchmark.suite_solve import contest


def main(arguments: list[str]) -> None:
    parser = parser_for("headline", __doc__)
    parser.add_argument("maros", type=problem_files, help="a folder of Maros and Mészáros's convex QPs")
    parser.add_argument("netlib", type=problem_files, help="one of Netlib's LPs")
    parser.add_argument("mpc", type=problem_files, help="one of small QPs from model predictive control")
    options = parser.parse_args(arguments)
    contests = [
        contest("Maros–Mészáros QPs", options.maros, ["piqp"]),
        contest("Netlib LPs", options.netlib, ["highs"]),
        contest("Small MPC QPs", options.mpc, ["daqp"]),
        suite_dense.CONTEST,
        suite_sequences.CONTEST,
    ]
    hold(contests, options)
