import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

ROOT = Path(__file__).parents[2]


def test_revised_simplex_agrees_with_scipy(capsys):
    example = runpy.run_path(str(ROOT / "examples/revised_simplex.py"), run_name="__main__")
    c, A, b, x = (example[name] for name in "cAbx")
    assert c @ x == pytest.approx(linprog(c, A, b).fun, rel=1e-10)
    assert x.min() >= -1e-10 and np.max(A @ x - b) <= 1e-10
    assert capsys.readouterr().out.startswith("profit")
