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
FLAGS = ["-shared", "-fPIC", "-O1", "-g1", "-w", "-DNDEBUG", "-fsanitize=address,fuzzer-no-link"]


def library(module: str) -> Path:
    return FOLDER / f"{module}.so"


def build() -> None:
    """From the C files of the editable build, which looking for a module brings up to date."""
    translated = Path(find_spec("sparsela.memory").origin).parents[1]
    compiler = [os.environ.get("CLANG", "clang"), *FLAGS, f"-I{sysconfig.get_path('include')}", f"-I{np.get_include()}"]
    FOLDER.mkdir(parents=True, exist_ok=True)
    for module in MODULES:
        source = translated / f"{module}.c"
        if is_older(library(module), {source, Path(__file__)}):
            print(f"Instrumenting {module}", flush=True)
            subprocess.run([*compiler, source, "-o", library(module)], check=True)


class Finder(MetaPathFinder):
    """Puts those modules in the place of the ordinary ones."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return spec_from_file_location(name, library(name)) if name in MODULES else None
