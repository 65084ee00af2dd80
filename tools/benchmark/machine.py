"""What a figure was measured on."""

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from sparsela.dense.processor import instruction_sets

PACKAGES = "qpsolve", "numpy", "scipy", "piqp", "highspy", "daqp", "osqp", "scikit-sparse"


def description() -> str:
    processor, system, load, versions = platform.processor(), platform.platform(), "", []
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    with suppress(OSError):
        system = platform.freedesktop_os_release()["PRETTY_NAME"]
    if hasattr(os, "getloadavg"):
        load = f"; load {os.getloadavg()[0]:.1f}"
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    return (
        f"{processor}, {os.cpu_count()} cores, {instruction_sets()[-1]} kernels; {system}{load}\n"
        f"Python {platform.python_version()}, {', '.join(versions)}\n"
    )
