"""The build's first step: Cython to C, for every module that is out of date.

Starting the compiler takes longer than translating a typical module, so one process a core translates many.

    translate.py list                   prints the modules, as paths without a suffix
    translate.py FOLDER [FLAG ...]      writes FOLDER/package.module.c for each, and FOLDER/translate.d for ninja
"""

import gc
import os
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("sparsela", "qpsolve")
CIMPORT = re.compile(rf"^from ((?:{'|'.join(PACKAGES)})[\w.]*) cimport", re.MULTILINE)


def modules() -> list[str]:
    found = (path for package in PACKAGES for path in (ROOT / package).rglob("*.pyx"))
    return sorted(path.relative_to(ROOT).with_suffix("").as_posix() for path in found)


def sources(module: str) -> set[Path]:
    """Its .pyx file, and the .pxd files that it reaches."""
    found: set[Path] = set()
    waiting = [ROOT / f"{module}.pyx", ROOT / f"{module}.pxd"]
    while waiting:
        path = waiting.pop()
        if path not in found and path.exists():
            found.add(path)
            waiting += [ROOT / f"{name.replace('.', '/')}.pxd" for name in CIMPORT.findall(path.read_text("utf-8"))]
    return found


def declare_blas_int(folder: Path) -> None:
    """BLAS's integers have 64 bits in an ILP64 build of SciPy. It names their type from 1.18, and before has `int`."""
    declarations = Path(find_spec("scipy").origin).parent / "linalg" / "cython_blas.pxd"
    is_named = "blas_int" in declarations.read_text("utf-8")
    line = "from scipy.linalg.cython_blas cimport blas_int" if is_named else "ctypedef int blas_int"
    (folder / "blas_integer.pxd").write_text(f"{line}\n")


def translate(flags: list[str], module: str, target: Path) -> bool:
    from Cython.Compiler import CmdLine, Main

    gc.freeze()  # the compiler's own objects, which collections would otherwise walk again and again
    folders = "-I", str(ROOT), "-I", str(target.parent)
    options, paths = CmdLine.parse_command_line([*flags, *folders, "-o", str(target), f"{ROOT / module}.pyx"])
    if Main.compile(paths, options).num_errors == 0:
        return True
    target.unlink(missing_ok=True)
    return False


def main(folder: Path, flags: list[str]) -> int:
    from Cython import __version__

    record, settings = folder / "translate.settings", repr([__version__, *flags])
    if not record.exists() or record.read_text() != settings:
        record.write_text(settings)
    declare_blas_int(folder)
    needs = {module: sources(module) for module in modules()}
    targets = {module: folder / f"{module.replace('/', '.')}.c" for module in needs}
    stale = [module for module in needs if is_older(targets[module], {record, *needs[module]})]
    with ProcessPoolExecutor(max(1, min(os.cpu_count() or 1, len(stale) // 2, 16))) as pool:
        succeeded = list(pool.map(partial(translate, flags), stale, map(targets.get, stale)))
    inputs = (path.as_posix().replace(" ", r"\ ") for path in sorted(set().union(*needs.values())))
    (folder / "translate.d").write_text(f"{next(iter(targets.values())).name}: {' '.join(inputs)}\n", "utf-8")
    return 0 if all(succeeded) else 1


def is_older(target: Path, inputs: set[Path]) -> bool:
    return not target.exists() or any(path.stat().st_mtime_ns > target.stat().st_mtime_ns for path in inputs)


if __name__ == "__main__":
    if sys.argv[1] == "list":
        print(*modules(), sep="\n")
    else:
        sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2:]))
