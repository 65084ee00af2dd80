"""python -m tools.benchmark SUITE [its arguments]"""

import os
import sys
from importlib import import_module
from pathlib import Path

# Before NumPy loads its BLAS.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

suites = sorted(path.stem.removeprefix("suite_") for path in Path(__file__).parent.glob("suite_*.py"))
if len(sys.argv) < 2 or sys.argv[1] not in suites:
    sys.exit(f"usage: python -m tools.benchmark {{{','.join(suites)}}} [--help]")
print(import_module("tools.benchmark.machine").description())
import_module(f"tools.benchmark.suite_{sys.argv[1]}").main(sys.argv[2:])
