"""The BLAS wrapper against SciPy's declarations as an ILP64 build has them."""

import re
import subprocess
import sys
from pathlib import Path

import scipy.linalg

ROOT = Path(__file__).parents[2]
TRANSLATE = """
import pathlib, sys
sys.path.append(sys.argv[1])
from tools.translate import declare_blas_int, translate
folder = pathlib.Path.cwd()
declare_blas_int(folder)
sys.exit(not translate(["-3"], "sparsela/dense/blas", folder / "blas.c"))
"""


def test_it_translates_for_integers_of_64_bits(tmp_path):
    """Cython refuses a pointer to an integer of another width."""
    (folder := tmp_path / "scipy" / "linalg").mkdir(parents=True)
    for package in folder, folder.parent:
        (package / "__init__.py").touch()
    for name in "cython_blas.pxd", "cython_lapack.pxd":
        text = re.sub(r"ctypedef int blas_int\n", "", (Path(scipy.linalg.__file__).parent / name).read_text("utf-8"))
        wide = re.sub(r"\bint \*", "int64_t *", text)
        (folder / name).write_text(f"from libc.stdint cimport int64_t\nctypedef int64_t blas_int\n{wide}", "utf-8")
    subprocess.run([sys.executable, "-c", TRANSLATE, ROOT], cwd=tmp_path, check=True)
    assert re.search(r"dgemm\)\(char \*, char \*, int64_t \*", (tmp_path / "blas.c").read_text("utf-8"))
