"""The compiled modules that a file's bytes pass through, built again by Clang with coverage counters and ASan."""

import os
import subprocess
import sysconfig
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path

import numpy as np

from tools.translate import ROOT, is_older

FOLDER = ROOT / "build" / "fuzz"
MODULES = [
    *(f"qpsolve.formats.{path.stem}" for path in sorted((ROOT / "qpsolve" / "formats").glob("*.pyx"))),
    *("qpsolve.problem", "qpsolve.matrices", "sparsela.csc", "sparsela.memory"),
]
INSTRUMENTED = ["-O1", "-g1", "-w", "-DNDEBUG", "-fsanitize=address,fuzzer-no-link"]


def library(name: str) -> Path:
    return FOLDER / f"{name}.so"


def build() -> None:
    """From the C files of the editable build, which looking for a module brings up to date."""
    translated = Path(find_spec("sparsela.memory").origin).parents[1]
    flags = [*INSTRUMENTED, f"-I{sysconfig.get_path('include')}", f"-I{np.get_include()}"]
    FOLDER.mkdir(parents=True, exist_ok=True)
    for module in MODULES:
        compile_library(module, translated / f"{module}.c", flags)
    compile_library("relay", Path(__file__).with_name("relay.c"), [])


def compile_library(name: str, source: Path, flags: list[str]) -> None:
    if is_older(library(name), {source}):
        print(f"Compiling {name}", flush=True)
        subprocess.run(
            [os.environ.get("CLANG", "clang"), "-shared", "-fPIC", *flags, source, "-o", library(name)], check=True
        )


class Finder(MetaPathFinder):
    """Puts those modules in the place of the ordinary ones."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return spec_from_file_location(name, library(name)) if name in MODULES else None
