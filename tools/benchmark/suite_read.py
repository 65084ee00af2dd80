"""The time to read model files, as a ratio to HiGHS's. Both read the same decompressed copy."""

import argparse
import tempfile
import warnings
from pathlib import Path

import highspy

from qpsolve.formats.files import read_lines
from qpsolve.formats.reading import read
from tools.benchmark.folders import is_model_file
from tools.benchmark.timing import fastest, summarize

ROUNDS = 3


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark read", description=__doc__)
    parser.add_argument("folder", type=Path, help="searched, with its subfolders, for MPS and QPS files")
    parser.add_argument("--largest", type=int, default=10, metavar="N", help="how many files to time (default: 10)")
    options = parser.parse_args(arguments)
    paths = [path for path in options.folder.rglob("*") if is_model_file(path)]
    if not paths:
        parser.error(f"there is no MPS or QPS file in {options.folder}")

    warnings.simplefilter("ignore")
    print(f"{'file':24}{'MB':>7}{'qpsolve ms':>12}{'HiGHS ms':>10}{'ratio':>8}")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model.mps")
        for path in sorted(paths, key=lambda path: len(text_of(path)), reverse=True)[: options.largest]:
            size = copy.write_bytes(text_of(path))
            ours, theirs = times(copy)
            ratios.append(ours / theirs)
            print(f"{path.name:24}{size / 1e6:7.2f}{1e3 * ours:12.2f}{1e3 * theirs:10.2f}{ratios[-1]:8.2f}")
    summarize(f"qpsolve / HiGHS {highspy.Highs().version()}", ratios)


def text_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        return b"".join(read_lines(stream))


def times(path: Path) -> tuple[float, float]:
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise SystemExit("HiGHS cannot read the next file")
    rounds = [(fastest(lambda: read(path)), fastest(lambda: highs.readModel(str(path)))) for _ in range(ROUNDS)]
    return min(ours for ours, _ in rounds), min(theirs for _, theirs in rounds)
