"""`primal` past its limit on superbasic variables, where CG takes over from the dense factor."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from problems import assert_optimal, assert_unbounded, planted, rescaled, seeds, unbounded
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, State, Status, solve

limits = st.integers(0, 4)


def primal(problem, limit, **options):
    return solve(problem, method="primal", superbasics_limit=limit, presolve=False, **options)


def smoothing(n):
    """Nearly all variables end between their bounds, and each row sums five of them."""
    H = sp.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    A = sp.kron(sp.eye_array(n // 5), np.ones((1, 5)))
    c = np.sin(np.arange(n))
    c[::1000] = 100
    return Problem(H, c, A=A, row_lower=1, row_upper=1, lower=-5, upper=20)


@given(seeds, limits, st.booleans())
def test_the_limit_does_not_change_the_optimum(seed, limit, rescales):
    arguments, optimum = planted(seed, n=25, m=seed % 20, density=0.2)
    problem = Problem(**rescaled(arguments, seed) if rescales else arguments)
    assert_optimal(problem, primal(problem, limit), optimum)


@given(seeds, limits)
def test_a_ray_is_found_without_a_factor(seed, limit):
    problem = Problem(**unbounded(seed))
    assert_unbounded(problem, primal(problem, limit))


@given(seeds, limits)
def test_an_operator_serves_as_the_hessian(seed, limit):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments | {"H": aslinearoperator(arguments["H"])})
    assert_optimal(problem, primal(problem, limit), optimum)


@given(seeds, limits)
def test_uniqueness_is_never_misjudged(seed, limit):
    problem = Problem(**planted(seed)[0])
    assert {primal(problem, limit).unique, primal(problem, 100).unique} != {True, False}


@given(seeds, limits)
def test_a_working_set_alone_leads_back_to_the_optimum(seed, limit):
    arguments, optimum = planted(seed)
    problem = Problem(**arguments)
    assert_optimal(problem, primal(problem, limit, start=primal(problem, 100).working_set), optimum)


def test_tens_of_thousands_of_superbasics_restart_at_once():
    problem = smoothing(30_000)
    first = solve(problem, method="primal")
    assert_optimal(problem, first, tolerance=1e-12)
    assert (first.working_set.columns == State.SUPERBASIC).sum() > 20_000
    assert first.unique is None
    for start in (first, first.working_set):
        again = solve(problem, method="primal", start=start)
        assert_optimal(problem, again, first.objective, tolerance=1e-12)
        assert again.iterations == 0


@pytest.mark.unsanitized("the sanitizer's own memory counts toward the peak")
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("method", ["primal", "truncated-newton"])
def test_memory_follows_the_nonzeros(method):
    """A factor for these 24,000 superbasic variables would take more than 2 GB."""
    script = f"""
import sys
sys.path[:0] = {[str(Path(__file__).parent), str(Path(__file__).parents[1])]}
sys.path.append({str(Path(__file__).parents[2])!r})
from test_truncated_primal import smoothing, solve
assert solve(smoothing(30_000), method={method!r}).success
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    kilobytes = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, check=True).stdout
    assert int(kilobytes) < 300_000


@pytest.mark.parametrize(
    ("options", "status"), [({"iteration_limit": 2}, Status.ITERATION_LIMIT), ({"time_limit": 0}, Status.TIME_LIMIT)]
)
def test_limits_hold(options, status):
    assert primal(smoothing(5000), 10, **options).status is status
