"""The fuzzer's own process, into which the sanitizer has been loaded. Its arguments are a target and libFuzzer's."""

import os
import sys
from importlib import import_module
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import atheris

from tools.fuzz.instrumented import Finder
from tools.fuzz.mutation import mutated
from tools.translate import ROOT

# `write` waits for the disk, so a folder in memory is many times faster.
SCRATCH = "/dev/shm" if os.path.isdir("/dev/shm") else None


def main() -> None:
    del os.environ["LD_PRELOAD"]  # An import runs ninja.
    sys.meta_path.insert(0, Finder())
    # Counters in the rest of qpsolve would steer the search away from the readers.
    sources = (path.relative_to(ROOT).with_suffix("") for path in (ROOT / "qpsolve").rglob("*.py"))
    others = [".".join(path.parts) for path in sources if "formats" not in path.parts]
    with atheris.instrument_imports(include=["qpsolve"], exclude=others):
        check = import_module("tools.fuzz.oracles").ORACLES[sys.argv[1]]
        words = import_module("tools.fuzz.seeds").WORDS[sys.argv[1]]

    def mutate(data: bytes, most: int, seed: int) -> bytes:
        return atheris.Mutate(data, most) if seed % 2 else mutated(data, words, Random(seed))[:most]

    with TemporaryDirectory(prefix="qpsolve-fuzz-", dir=SCRATCH) as folder:
        atheris.Setup([sys.argv[0], *sys.argv[2:]], lambda data: check(data, Path(folder)), custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
