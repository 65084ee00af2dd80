"""`primal` and `truncated-newton` where H is indefinite."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from local_optima import assert_local_optimum, assert_ray, assert_stationary, box_problem, indefinite
from problems import INF, assert_infeasible, assert_optimal, load_case, rescaled, seeds
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from qpsolve import Problem, Solver, Status, solve
from qpsolve.prepare.convexity import is_convex

METHODS = ["primal", "truncated-newton"]
each_method = pytest.mark.parametrize("method", METHODS)
SWAP = np.array([[0.0, 1], [1, 0]])


def banded(n, m):
    rng = np.random.default_rng(0)
    coupling = sp.diags_array(rng.uniform(-1, 1, (2, n)), offsets=[1, 7], shape=(n, n))
    A = sp.csr_array(sp.diags_array(rng.uniform(-1, 1, (6, n)), offsets=range(6), shape=(n, n)))[:: n // m]
    b = A @ rng.uniform(-0.5, 0.5, n)
    H = coupling + coupling.T + sp.diags_array(rng.uniform(-1, 3, n))
    return Problem(H, rng.normal(size=n), A=A, row_lower=b, row_upper=b + np.arange(m) % 2, lower=-1, upper=1)


@given(seeds, st.sampled_from(METHODS), st.booleans(), st.booleans(), st.sampled_from([0, 2, 1000]))
def test_degenerate_problems_end_in_a_local_optimum_or_a_ray(seed, method, bounded, from_saddle, limit):
    arguments, x = indefinite(seed, bounded=bounded)
    problem = Problem(**arguments)
    result = solve(problem, method=method, start=x if from_saddle else None, superbasics_limit=limit)
    (assert_ray if result.status is Status.UNBOUNDED and not bounded else assert_local_optimum)(problem, result)
    assert not from_saddle or result.objective <= x @ (arguments["c"] + arguments["H"] @ x / 2) + 1e-9


def test_rounding_at_a_degenerate_vertex_is_no_way_out():
    problem = Problem(**indefinite(3654)[0])
    assert_local_optimum(problem, solve(problem))


@pytest.mark.parametrize("seed", range(12))
def test_the_factor_follows_many_exchanges_under_negative_curvature(seed):
    problem = Problem(**rescaled(indefinite(seed, n=40, m=25)[0], seed, digits=1))
    result = solve(problem, method="primal", crash=0)
    assert_local_optimum(problem, result)
    feasible = result.history.objective[result.history.infeasibility == 0]
    assert result.iterations < 300 and np.all(np.diff(feasible) < 1e-4)


@each_method
@pytest.mark.parametrize("wrap", [np.array, aslinearoperator])
@pytest.mark.parametrize(
    ("H", "constraints", "objective"),
    [
        (-np.eye(2), {"lower": -1, "upper": 1}, -1),
        (-np.eye(2), {"lower": 0, "upper": 1}, -1),
        (SWAP, {"lower": -1, "upper": 1}, -1),
        (-SWAP, {"lower": 0, "upper": 1}, -1),  # neither bound alone is worth leaving
        (SWAP, {"lower": 0, "upper": 1}, 0),
        (np.eye(2) + 2 * SWAP, {"lower": -1, "upper": 1}, -1),
        (-np.eye(2), {"A": [[1, -1]], "row_lower": 0, "row_upper": 0, "lower": 0, "upper": 1}, -1),
        (SWAP, {"A": np.eye(2), "row_lower": -1, "row_upper": 1}, -1),
    ],
)
def test_a_start_without_gradient(method, wrap, H, constraints, objective):
    problem = Problem(wrap(H), **constraints)
    for start in np.zeros(2), None:
        result = solve(problem, method=method, start=start)
        assert_local_optimum(problem, result)
        assert result.objective == objective


@each_method
@pytest.mark.parametrize(("block", "lower"), [(SWAP, -1), (-SWAP, 0), (1.6 * np.eye(3) - 0.6, -1)])
def test_many_saddles_are_left_together(method, block, lower):
    problem = Problem(sp.block_diag([block] * 300), lower=lower, upper=1)
    result = solve(problem, method=method, start=np.zeros(problem.shape[1]))
    assert result.status is Status.LOCAL_OPTIMUM
    assert result.objective == pytest.approx(300 * solve(Problem(block, lower=lower, upper=1)).objective)


@each_method
@pytest.mark.parametrize(
    "problem",
    [
        Problem([[-1]]),
        Problem(SWAP),
        Problem(-SWAP, lower=0),
        Problem([[1]], lower=0, maximize=True),
        Problem(np.diag([1, -2]), A=[[1, -1]], row_lower=0, row_upper=0),
        Problem(np.diag([-1, 0]), [0, -1], lower=0, upper=[1, INF]),
    ],
)
def test_rays(method, problem):
    for start in np.zeros(problem.shape[1]), None:
        assert_ray(problem, solve(problem, method=method, start=start))


@each_method
def test_infeasible_rows(method):
    problem = Problem(SWAP, A=[[1, 1]], row_lower=3, lower=0, upper=1)
    assert_infeasible(problem, solve(problem, method=method))


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_convex_on_its_equalities_is_optimal(method):
    problem = Problem(np.diag([2, -1]), [1, 0], A=[[1, -1]], row_lower=0, row_upper=0)
    result = solve(problem, method=method)
    assert_optimal(problem, result, -0.5)
    assert result.bound == pytest.approx(-0.5)
    assert solve(problem._replace(row_upper=1, lower=-5, upper=5), method=method).status is Status.LOCAL_OPTIMUM


def test_a_local_optimum_as_the_start_is_kept():
    problem = Problem([[-2]], lower=-1, upper=2)
    result = solve(problem, start=[-1])
    assert (result.status, result.x[0], result.iterations) == (Status.LOCAL_OPTIMUM, -1, 0)
    assert solve(problem).x[0] == 2


@pytest.mark.parametrize("scale", [1e-14, 1e-7, 1e10])
def test_the_size_of_the_objective_does_not_matter(scale):
    problem = box_problem(0, 12)
    result = solve(problem._replace(H=scale * problem.H, c=scale * problem.c))
    assert result.status is Status.LOCAL_OPTIMUM
    assert result.x == pytest.approx(solve(problem).x)


def test_a_step_off_a_saddle_is_an_iteration():
    problem = Problem(SWAP, lower=-1, upper=1)
    result = solve(problem, start=[0, 0], iteration_limit=0)
    assert (result.status, result.bound) == (Status.ITERATION_LIMIT, -INF)
    assert solve(problem, start=[0, 0]).history.objective[0] == pytest.approx(-1)


def test_the_opening_heeds_the_time_limit():
    assert solve(banded(400, 100), time_limit=0).status is Status.TIME_LIMIT


@each_method
def test_a_large_problem_needs_few_iterations_after_the_opening(method):
    problem = banded(4000, 1000)
    result = solve(problem, method=method)
    assert result.status is Status.LOCAL_OPTIMUM and result.iterations < 200
    assert_stationary(problem, result)


@pytest.mark.parametrize("sense", [1, -1])
def test_the_opening_jumps_to_the_minimum_of_a_wide_and_flat_face(sense):
    n, m, rng = 2000, 400, np.random.default_rng(0)
    H = sp.diags_array([-1, 1.95, -1], offsets=[-1, 0, 1], shape=(n, n))
    A = sp.csr_array((rng.random(4 * m), (np.arange(4 * m) // 4, rng.integers(0, n, 4 * m))), shape=(m, n))
    b, c = A @ rng.uniform(-0.5, 0.5, n), 0.01 * rng.normal(size=n)
    problem = Problem(sense * H, sense * c, A=A, row_lower=b, row_upper=b, lower=-1, upper=1, maximize=sense < 0)
    result = solve(problem)
    assert result.status is Status.LOCAL_OPTIMUM and result.iterations < 5
    assert_stationary(problem, result)


def test_a_large_operator_gives_what_its_matrix_would():
    problem = banded(400, 100)
    result = solve(problem._replace(H=aslinearoperator(problem.H)), method="truncated-newton")
    assert_local_optimum(problem, result)


@pytest.mark.parametrize("n", [300, 3000])
def test_one_negative_eigenvalue_of_an_operator_among_large_ones(n):
    H = aslinearoperator(sp.diags_array(np.r_[np.geomspace(1e-2, 1e4, n), -1]))
    result = solve(Problem(H, lower=-100, upper=100))
    assert (result.status, result.objective) == (Status.LOCAL_OPTIMUM, pytest.approx(-5000))


@pytest.mark.parametrize("n", [300, 3000])
@pytest.mark.parametrize("shift", [0, -2e-3])
def test_a_singular_operator_is_told_from_an_indefinite_one(n, shift):
    differences = sp.diags_array([-1.0, 1], offsets=[0, 1], shape=(n - 1, n))
    H = aslinearoperator(differences.T @ differences + shift * sp.eye_array(n))
    assert is_convex(Problem(H), None) == (shift == 0)


@pytest.mark.parametrize("start", [None, [0, 0]])
def test_the_units_of_an_operator_hide_no_curvature(start):
    result = solve(Problem(aslinearoperator(np.diag([1e7, -1e-6])), lower=-1e4, upper=1e4), start=start)
    assert (result.status, result.objective) == (Status.LOCAL_OPTIMUM, pytest.approx(-50))


def test_curvature_that_the_test_of_an_operator_misses_is_still_followed():
    diagonal = np.r_[0, np.geomspace(1e-7, 1, 399)]
    H = LinearOperator((400, 400), lambda x: diagonal * x.ravel(), dtype=float)
    problem = Problem(H, np.r_[-1, np.zeros(399)], lower=0, upper=np.r_[1, np.full(399, INF)])
    assert is_convex(problem, None)
    diagonal[0] = -1e-5  # only now, after the test has been passed
    result = solve(problem)
    assert result.status is Status.LOCAL_OPTIMUM and result.x[0] == 1


@pytest.mark.parametrize("method", ["interior", "dual"])
def test_a_refusal_names_a_method_that_would_do(method):
    with pytest.raises(ValueError, match=r"not convex.*primal and truncated-newton take any H"):
        solve(Problem(SWAP, lower=0, upper=1), method=method)


def test_a_re_solve_is_checked_too():
    solver = Solver(Problem(np.diag([-1, 1]), [1, 0], lower=0, upper=0.5))
    assert solver.solve().x[0] == 0
    solver.update(c=[0, 0])
    result = solver.solve()
    assert (result.status, result.x[0]) == (Status.LOCAL_OPTIMUM, 0.5)


class TestIndefiniteInTheSixthDigit:
    H = np.eye(2) + (1 + 1e-6) * SWAP

    @pytest.mark.parametrize("method", ["auto", "interior", *METHODS])
    def test_its_saddle_is_not_called_optimal(self, method):
        result = solve(Problem(self.H, lower=-1e3, upper=1e3), method=method)
        assert result.success and result.objective == pytest.approx(-1)

    @pytest.mark.parametrize("method", ["auto", "interior", "dual", *METHODS])
    def test_multipliers_can_prove_it_optimal(self, method):
        problem = Problem(self.H, [-1, 0], lower=0, upper=5)
        assert_optimal(problem, solve(problem, method=method), -0.5)

    def test_without_that_proof_the_optimum_is_local(self):
        problem = Problem(self.H, [-1, 0], lower=0)
        assert_local_optimum(problem, solve(problem))


def test_public_box_problems(problems):
    excess = []
    for path in sorted((problems / "boxqp").glob("*.npz"))[::4]:
        problem, _, optimum = load_case(path)
        result = solve(problem)
        assert_local_optimum(problem, result)
        excess.append((result.objective - optimum) / abs(optimum))
    assert np.mean(excess) < 0.005
