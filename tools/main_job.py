"""What an installed qpsolve must be able to do, with NumPy and SciPy alone. Run it outside the checkout."""

import json
import subprocess
import sysconfig
from pathlib import Path

import numpy as np

import qpsolve
import sparsela

CHECKOUT = Path(__file__).resolve().parents[1]
MODEL = CHECKOUT / "examples/portfolio.qps"
CONVEX_METHODS = "auto primal truncated-newton dual primal-dual projection kkt adaptive interior"

for package in (qpsolve, sparsela):
    home = Path(package.__file__).parent
    assert not home.is_relative_to(CHECKOUT), f"{home} is not an installed package"
    sources = CHECKOUT / package.__name__
    shipped = [
        path.relative_to(sources) for pattern in ("*.py", "*.pyi", "py.typed") for path in sources.rglob(pattern)
    ]
    assert [path for path in shipped if not (home / path).exists()] == []
    assert all(getattr(package, name) for name in package.__all__)

command = [Path(sysconfig.get_path("scripts")) / "qpsolve", MODEL, "--json"]
printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
problem = qpsolve.read(MODEL)
for method in CONVEX_METHODS.split():
    result = qpsolve.solve(problem, method=method)
    assert result.status == printed["status"] == "optimal" and np.isclose(result.objective, printed["objective"])

solver = qpsolve.Solver(qpsolve.Problem(np.eye(2), [-1, -3], A=[[1, 1]], row_upper=2, lower=0))
assert np.allclose(solver.solve().x, [0, 2])
solver.update(c=[-3, -3])
assert np.allclose(solver.solve().x, [1, 1])
assert qpsolve.solve(qpsolve.Problem([[0, 1], [1, 0]], lower=-1, upper=1)).status == "local_optimum"
assert np.allclose(sparsela.LU([[2, 1], [1, 2]]).solve([3, 3]), 1)
print(f"{Path(qpsolve.__file__).parent} works")
