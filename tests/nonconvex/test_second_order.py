"""The second-order check on its own, against dense eigenvalues, by each of its ways."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from local_optima import indefinite, least_curvature
from problems import INF, seeds
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, Status, solve
from qpsolve.nonconvex import face as faces
from qpsolve.nonconvex.face import Curvature, Face
from qpsolve.nonconvex.region import implied_bounds, search_box
from qpsolve.nonconvex.second_order import StationaryPoint, is_convex_on_equalities
from qpsolve.prepare.convexity import Examiner
from sparsela.watch import Watch


def curvature_of(problem):
    return Curvature(problem, Examiner(Watch()))


@given(seeds, st.sampled_from(["dense", "factor", "operator"]))
def test_a_face_and_its_releases(seed, way):
    arguments, x = indefinite(seed)
    H, normals = arguments["H"], np.vstack([np.eye(len(x)), arguments["A"]])
    if not H.any():
        return
    held = np.random.default_rng(seed).random(len(normals)) < 0.45
    curvature = curvature_of(Problem(**arguments | ({"H": aslinearoperator(H)} if way == "operator" else {})))
    face = Face(curvature, held)
    face.is_small = way == "dense"
    direction = face.negative_direction()
    assert (direction is None) == (least_curvature(H, normals[held]) > -1e-9)
    if direction is not None:
        assert_falls(H, normals[held], direction * curvature.unit)
        return

    releases = dict(face.releases(np.flatnonzero(held)))
    for j in np.flatnonzero(held):
        others = normals[held & (np.arange(len(held)) != j)]
        assert (j in releases) == (least_curvature(H, others) < -1e-9)
        if j in releases:
            assert_falls(H, others, releases[j] * curvature.unit)
            assert normals[j] @ (releases[j] * curvature.unit) > 0


def assert_falls(H, normals, direction):
    assert direction @ H @ direction < 0
    assert abs(normals @ direction).max(initial=0) <= 1e-9 * abs(direction).max()


@pytest.mark.parametrize(("weight", "is_convex"), [(0.99, True), (1.01, False)])
def test_a_long_chain_of_equalities(weight, is_convex):
    """(Σu² - w Σx²)/2, where u holds the differences of x. The least w that makes it indefinite is known."""
    k = 1000
    A = sp.hstack([sp.eye_array(k) - sp.eye_array(k, k=-1), -sp.eye_array(k)])
    critical = 4 * np.sin(np.pi / (4 * k + 2)) ** 2
    H = sp.diags_array(np.repeat([-weight * critical, 1], k))
    assert is_convex_on_equalities(curvature_of(Problem(H, A=A, row_lower=0, row_upper=0))) == is_convex


@pytest.mark.parametrize(("first", "status"), [(-1e-4, Status.OPTIMAL), (-1e-2, Status.LOCAL_OPTIMUM)])
def test_a_dense_row_is_left_to_conjugate_gradients(first, status):
    n = faces.LONG_ROW + 1
    H = sp.diags_array(np.r_[first, np.ones(n - 1)])
    assert solve(Problem(H, A=np.ones((1, n)), row_lower=1, row_upper=1, lower=-5, upper=5)).status is status


def test_the_check_does_not_go_by_the_working_set():
    """Held at a bound by its state, and yet free to move."""
    zero = np.zeros(1)
    claim = SimpleNamespace(x=zero, y=zero[:0], z=zero, objective=0.0, states=np.zeros(1, np.int8))
    escape = StationaryPoint(curvature_of(Problem([[-2]], lower=-1, upper=3)), claim).escape(lambda _: None)
    assert (escape.start.x[0], escape.objective) == (3, -9)


def test_a_small_multiplier_that_outweighs_the_curvature_holds():
    result = solve(Problem([[-1e-12]], [1e-10], lower=0, upper=1), start=[0])
    assert (result.status, result.x[0]) == (Status.LOCAL_OPTIMUM, 0)


@given(seeds)
def test_implied_bounds_hold_a_feasible_point(seed):
    arguments, x = indefinite(seed, bounded=False)
    lower, upper = implied_bounds(Problem(**arguments), Examiner(Watch()))
    assert np.all((lower <= x + 1e-9) & (x <= upper + 1e-9))
    corner, width = search_box(Problem(**arguments), Examiner(Watch()))
    assert np.isfinite(corner + width).all() and (width > 0).all()


def test_the_box_of_a_simplex():
    problem = Problem(A=[[1, 2, 0]], row_upper=4, lower=[0, 0, -INF], upper=[INF, 1e9, INF])
    corner, width = search_box(problem, Examiner(Watch()))
    assert (corner.tolist(), width.tolist()) == ([0, 0, -1], [4, 2, 2])


def test_a_basis_that_is_formed_a_few_columns_at_a_time_gives_the_same_curvatures(monkeypatch):
    rng = np.random.default_rng(0)
    H, A = rng.normal(size=(20, 20)), rng.normal(size=(6, 20))
    curvature, held = Curvature(Problem(H + H.T, A=A), Examiner(Watch())), np.arange(26) >= 18
    whole, _ = Face(curvature, held).eigenpairs
    monkeypatch.setattr(faces, "BLOCK_ENTRIES", 5 * 20)
    values, vectors = Face(curvature, held).eigenpairs
    assert np.allclose(values, whole)
    assert np.allclose(vectors.T @ vectors, np.eye(12))
