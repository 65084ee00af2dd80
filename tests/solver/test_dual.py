"""The dual method on a QP, with its two engines and its proximal steps."""

import io
from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse as sp
from dense_checks import running_on
from hypothesis import example, given, settings
from hypothesis import strategies as st
from interrupts import interrupted
from papers import idnani_cases
from problems import (
    INF,
    assert_infeasible,
    assert_optimal,
    assert_unbounded,
    bounds_around,
    infeasible,
    load_case,
    planted,
    rescaled,
    seeds,
    unbounded,
)
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, Solver, State, Status, WorkingSet, solve
from qpsolve.log import Log
from sparsela.dense.processor import instruction_sets

each_engine = pytest.mark.parametrize("engine", ["dense", "sparse"])
selections = st.sampled_from(["most-violated", "greatest-increase"])
fewer = settings(max_examples=settings().max_examples // 2)

EXAMPLE = Problem([[4, -2], [-2, 4]], [6, 0], A=[[1, 1], [-2, -1]], row_lower=[2, -4], lower=0)


def dual(problem, engine, **options):
    return solve(problem, method="dual", engine=engine, presolve=False, **options)


def counted(problem, engine, **options):
    """The result, and the counts of the final report."""
    with patch.object(Log, "closing", autospec=True) as closing:
        dual(problem, engine, verbose=1, log=io.StringIO(), **options)
    log, result = closing.call_args.args
    return result, log.work


def around(rng, H, A, x):
    """A problem that x solves, and its optimum."""
    (lower, upper, z), (row_lower, row_upper, y) = bounds_around(rng, x), bounds_around(rng, A @ x)
    c = -(H @ x) - A.T @ y - z
    problem = Problem(H, c, A=A, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    return problem, c @ x + x @ (H @ x) / 2


def awkward(seed, kind):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 25), rng.integers(1, 50)
    Q = np.linalg.qr(rng.normal(size=(n, n)))[0]
    H = (Q * 10 ** rng.uniform(-12 if kind == "ill-conditioned H" else -2, 0, n)) @ Q.T
    A, x = rng.normal(size=(m, n)), rng.normal(size=n)
    if kind == "nearly parallel rows":
        A[1::2] = A[: m - 1 : 2] + 10.0 ** -rng.integers(4, 14, (m // 2, 1)) * A[1::2]
    elif kind == "low rank":
        A = A[:, : 1 + n // 3] @ rng.normal(size=(1 + n // 3, n))
    x *= {"uneven point": 10 ** rng.uniform(-4, 7, n), "origin": 0}.get(kind, 1)
    return around(rng, (H + H.T) * (1e-12 if kind == "tiny H" else 0.5), A, x)


def chain(n, active, shift=1.0):
    """Tridiagonal H, singular without a shift, and n / 2 equalities. A few upper bounds are active."""
    D = sp.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n))
    H, A = D.T @ D + shift * sp.eye_array(n), sp.csr_array(D)[::2]
    x, z, upper = np.sin(np.arange(n)), np.zeros(n), np.full(n, 1e3)
    held = 2 * np.arange(active) * (n // 2 // active)
    z[held], upper[held] = 1, x[held]
    return Problem(H, -(H @ x) - z, A=A, row_lower=A @ x, row_upper=A @ x, upper=upper), x


@each_engine
def test_idnanis_example(engine):
    """His last slacks, (1, 3, 0, 3), are misprinted: they are twice those of his solution."""
    result = dual(EXAMPLE, engine)
    assert (*result.x, *result.y, *result.z, result.objective) == pytest.approx((0.5, 1.5, -5, 0, 0, 0, 6.5))
    assert [*result.x, *(result.row_activity - EXAMPLE.row_lower)] == pytest.approx([0.5, 1.5, 0, 1.5])
    assert (result.method, result.iterations, result.unique) == ("dual", 1, True)


@each_engine
def test_idnanis_own_steps(engine):
    """He chooses to add x₂ ≥ 0 first. A partial step drops it again, and a full one ends."""
    second = WorkingSet([State.BASIC] * 2, [State.SUPERBASIC, State.AT_LOWER])
    first, partial = (dual(EXAMPLE, engine, start=second, iteration_limit=limit) for limit in (0, 1))
    assert (first.bound, partial.bound) == pytest.approx((-4.5, -4 + 2 * 3))  # f + u times the violation left
    assert dual(EXAMPLE, engine, start=second).history.objective == pytest.approx([-4, 6.5])


@each_engine
@given(seed=seeds, selection=selections, digits=st.sampled_from([0, 3]))
def test_degenerate_problems_in_any_units(engine, seed, selection, digits):
    arguments, optimum = planted(seed)
    problem = Problem(**rescaled(arguments, seed, digits))
    assert_optimal(problem, dual(problem, engine, selection=selection), optimum)


@each_engine
@fewer
@given(seed=seeds)
def test_any_working_set_is_a_start(engine, seed):
    arguments, optimum = planted(seed, n=20, m=25, density=0.2)
    problem, rng = Problem(**arguments), np.random.default_rng(seed)
    start = WorkingSet(rng.choice(list(State), 25), rng.choice(list(State), 20))
    assert_optimal(problem, dual(problem, engine, start=start), optimum)


@each_engine
@given(seed=seeds, selection=selections)
@example(seed=555, selection="most-violated")  # at a vertex, the regularization once stayed in the proof
def test_infeasibility_is_proved(engine, seed, selection):
    problem = Problem(**infeasible(seed))
    assert_infeasible(problem, dual(problem, engine, selection=selection))


@each_engine
@given(seed=seeds)
@example(seed=176)  # the centre once zigzagged beside the ray
@example(seed=33)
def test_unboundedness_is_proved(engine, seed):
    problem = Problem(**unbounded(seed))
    assert_unbounded(problem, dual(problem, engine))


@each_engine
@pytest.mark.parametrize("kind", ["ill-conditioned H", "tiny H", "low rank", "uneven point", "origin"])
def test_awkward_data(engine, kind):
    for seed in range(20):
        problem, optimum = awkward(seed, kind)
        assert_optimal(problem, dual(problem, engine), optimum)


@each_engine
def test_nearly_parallel_rows(engine):
    for seed in [*range(60), 657, 927]:
        problem, _ = awkward(seed, "nearly parallel rows")
        assert_optimal(problem, dual(problem, engine))


@pytest.mark.parametrize("seed", [173, 188, 230, 239, 305, 329, 402, 436, 447])
@pytest.mark.parametrize("method", ["dual", "projection"])
def test_nearly_parallel_members_call_for_far_less_regularization(method, seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(10, 40)
    m = rng.integers(2, n)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.4)
    A[1::2] = A[: m - 1 : 2] + 10.0 ** -rng.integers(4, 14, (m // 2, 1)) * A[1::2]
    problem, _ = around(rng, np.diag(rng.uniform(0.1, 1, n)), A, rng.normal(size=n))
    assert_optimal(problem, solve(problem, method=method, engine="sparse", presolve=False, iteration_limit=400))


@pytest.mark.parametrize("seed", [124, 132, 215, 352, 489, 517, 744, 855, 1186, 1492])
def test_exchanges_on_a_nearly_singular_basis_do_not_go_on_for_long(seed):
    """Here `adaptive` can reach a basis with multipliers of 1e10, where two variables take each other's place."""
    problem, _ = awkward(seed, "nearly parallel rows")
    assert_optimal(problem, solve(problem, method="adaptive", presolve=False, iteration_limit=3000))


@each_engine
@pytest.mark.parametrize("method", ["dual", "primal-dual", "projection", "kkt"])
def test_a_ray_whose_slope_comes_from_a_fixed_variable(method, engine):
    problem = Problem([[0, 1], [1, 0]], [0, 2], lower=[1, -INF], upper=[1, INF])
    result = solve(problem, method=method, engine=engine, presolve=False)
    assert (result.status, *result.certificate) == ("unbounded", 0, -1)


@each_engine
@pytest.mark.parametrize("angle", [1e-5, 1e-7, 1e-9])
def test_a_narrow_wedge_is_not_empty(engine, angle):
    problem = Problem(np.eye(3), A=[[1, 1, 0], [1, 1, angle]], row_lower=[-INF, 5 * angle], row_upper=[0, INF])
    result = dual(problem, engine)
    assert_optimal(problem, result)
    assert result.x == pytest.approx([0, 0, 5], abs=1e-5)


@each_engine
@fewer
@given(case=idnani_cases())
def test_the_objective_rises_and_is_a_bound(engine, case):
    result = dual(case.problem, engine)
    assert_optimal(case.problem, result)
    values, slack = np.r_[result.history.objective, result.objective], 1e-9 * (1 + abs(result.objective))
    assert np.all(np.diff(values) >= -slack)
    assert np.array_equal(result.history.bound, result.history.objective)


@each_engine
def test_a_limit_leaves_a_proved_bound(engine):
    problem, optimum = awkward(3, "plain")
    steps = dual(problem, engine).iterations
    results = [dual(problem, engine, iteration_limit=limit) for limit in range(steps)]
    assert [(result.status, result.iterations) for result in results] == [("iteration_limit", k) for k in range(steps)]
    assert all(-INF < result.bound <= optimum + 1e-9 for result in results)
    assert results[0].bound < results[-1].bound


@each_engine
@pytest.mark.parametrize(("selection", "objective"), [("most-violated", 2.5), ("greatest-increase", 50.5)])
def test_the_two_selections(engine, selection, objective):
    """On x₁ = 1 the row is near, but the way to it is long."""
    problem = Problem(np.eye(3), A=[[1, 0, 0], [10, 1, 0]], row_lower=[1, -INF], row_upper=[1, 0], lower=[-9, -99, 2])
    first = dual(problem, engine, selection=selection).history.objective[0]
    assert first == pytest.approx(objective)


@each_engine
def test_a_start_spares_its_steps(engine):
    problem, _ = chain(40, 10)
    cold = dual(problem, engine)
    assert cold.iterations >= 10
    assert [dual(problem, engine, start=start).iterations for start in (cold, cold.working_set, cold.x)] == [0, 0, 0]


@each_engine
def test_a_constraint_of_the_start_is_preferred(engine):
    """The start's bound on x₁ is dropped, for its sign. When it is violated again, it goes before a worse one."""
    problem = Problem(np.eye(3), A=[[1, 1, 0]], row_upper=-20, lower=[-1, -INF, 10])
    start = WorkingSet([State.BASIC], [State.AT_LOWER, State.SUPERBASIC, State.SUPERBASIC])
    assert dual(problem, engine).history.objective == pytest.approx([100, 150, 231])
    assert dual(problem, engine, start=start).history.objective == pytest.approx([0, 100, 181, 231])


@each_engine
def test_proximal_steps_leave_no_bias(engine):
    problem = Problem(np.diag([1.0, 0, 1e-9]), [-1, -1e-3, -1], lower=0, upper=[INF, 1e7, INF])
    result, counts = counted(problem, engine)
    assert result.x == pytest.approx([1, 1e7, 1e9], rel=1e-13)
    assert counts["proximal steps"] <= 15


@each_engine
def test_the_history_has_no_proximal_term(engine):
    problem = Problem(np.diag([1.0, 0]), [0, -1], lower=[1, 0], upper=[INF, 100])
    result = dual(problem, engine)
    assert result.history.objective[-1] == pytest.approx(-99.5, abs=1e-9)
    assert np.all(result.history.bound == -INF)


@each_engine
def test_a_flat_optimum_is_no_ray(engine):
    problem = Problem(np.ones((3, 3)), [-1, -1, -1], lower=[0, -INF, -INF])
    assert_optimal(problem, dual(problem, engine), -0.5)


@each_engine
def test_h_may_be_indefinite_on_fixed_variables(engine):
    problem = Problem([[-50, 30], [30, 0]], [0, -31], lower=[1, 0], upper=[1, 2])
    assert_optimal(problem, dual(problem, engine), -27)


@each_engine
def test_h_may_be_indefinite_by_the_rounding_of_its_data(engine):
    t = np.linspace(0, 1, 60)
    H = np.round(np.exp(-20 * (t[:, None] - t) ** 2), 6)
    problem = Problem(H, -abs(np.sin(40 * t)), lower=0, upper=10)
    assert np.linalg.eigvalsh(H)[0] < -1e-6
    assert_optimal(problem, dual(problem, engine))


@each_engine
def test_maximizing(engine):
    problem = Problem(-np.diag([2.0, 0]), [4, 1], A=[[1, 1]], row_upper=3, maximize=True)
    assert_optimal(problem, dual(problem, engine), 5.25)


@each_engine
@fewer
@given(seed=seeds)
def test_going_on_with_other_vectors(engine, seed):
    """Equalities become ranges and the reverse, and members lose their bounds."""
    arguments, _ = planted(seed, rank=1 + seed % 12)
    solver = Solver(Problem(**arguments), method="dual", engine=engine, presolve=False)
    solver.solve()
    rng = np.random.default_rng(seed)
    for _ in range(3):
        problem, optimum = around(rng, arguments["H"], arguments["A"], rng.integers(-3, 4, len(arguments["c"])) * 1.0)
        solver.update(**{name: getattr(problem, name) for name in ("c", "lower", "upper", "row_lower", "row_upper")})
        assert_optimal(problem, solver.solve(), optimum)


@each_engine
def test_one_step_at_a_time(engine):
    """Also between the partial steps toward one constraint."""
    problem, optimum = awkward(3, "plain")
    whole, solver = (
        dual(problem, engine),
        Solver(problem, method="dual", engine=engine, presolve=False, iteration_limit=1),
    )
    assert np.any(np.diff(whole.history.degrees_of_freedom) > 0)
    results = [solver.solve() for _ in range(whole.iterations)]
    assert [result.history.objective[0] for result in results] == pytest.approx(whole.history.objective)
    assert_optimal(problem, results[-1], optimum)


@pytest.mark.parametrize("shift", [1, 0])
def test_a_large_sparse_problem_needs_no_square_array(shift):
    """J alone would take 20 GB."""
    problem, x = chain(50_000, 15, shift)
    result, counts = counted(problem, "auto")
    assert_optimal(problem, result)
    assert result.x == pytest.approx(x, abs=1e-5)
    assert counts["factorizations"] <= 12 < 15 <= result.iterations


def test_a_large_working_set_is_installed_at_once():
    problem, _ = chain(4000, 1000)
    result, counts = counted(problem, "sparse", start=solve(problem))
    assert (result.status, result.iterations, counts) == (Status.OPTIMAL, 0, {"factorizations": 2, "updates": 0})


def test_the_dense_engine_refuses_what_cannot_fit():
    with pytest.raises(ValueError, match=r"for 500,000 variables, needs 6,000.0 GB.*engine='sparse'"):
        dual(Problem(sp.eye_array(500_000)), "dense")


@pytest.mark.parametrize("limit", [0, 0.01, 0.03])
def test_a_time_limit_may_strike_anywhere(limit):
    assert dual(chain(20_000, 5000, 0)[0], "sparse", time_limit=limit).status is Status.TIME_LIMIT


def test_ctrl_c():
    problem, _ = chain(20_000, 5000)
    with interrupted():
        dual(problem, "sparse")


def test_it_says_what_it_cannot_do():
    with pytest.raises(ValueError, match="not convex"):
        dual(Problem(np.diag([1.0, -1]), lower=0, upper=1), "auto")
    with pytest.raises(ValueError, match="entries of H"):
        dual(Problem(aslinearoperator(np.eye(2))), "auto")


@each_engine
def test_problems_on_which_other_solvers_failed(problems, engine):
    for path in sorted(problems.glob("reported/*.npz")):
        problem, expected, _ = load_case(path)
        assert dual(problem, engine).status == expected, path.stem


@pytest.mark.parametrize(("name", "most_steps"), [("QBORE3D", 700), ("QSCAGR25", 1000), ("QGROW15", 1600)])
def test_nearly_linear_problems_on_the_sparse_engine(problems, name, most_steps):
    problem, _, optimum = load_case(problems / "maros" / f"{name}.npz")
    result = dual(problem, "sparse")
    assert_optimal(problem, result, optimum)
    assert result.iterations <= most_steps


@pytest.mark.parametrize("method", ["dual", "primal-dual", "projection", "kkt"])
@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_a_ray_may_owe_its_slope_to_a_fixed_variable(method, engine):
    problem = Problem([[0, -2], [-2, 0]], [1, 0], lower=[-np.inf, 2], upper=[np.inf, 2])
    result = solve(problem, method=method, engine=engine, presolve=False)
    assert (result.status, result.certificate.tolist()) == ("unbounded", [1, 0])


@pytest.mark.parametrize("instruction_set", instruction_sets())
@pytest.mark.parametrize("n", [*range(1, 14), 95, 96, 255, 256, 257, 300])
def test_the_dense_factors_need_no_correction_at_any_size_or_instruction_set(n, instruction_set):
    rng = np.random.default_rng(n)
    G, A, x = rng.normal(size=(n, n)), rng.normal(size=(n, n)), rng.normal(size=n)
    H, y = G.T @ G + n * np.eye(n), rng.random(n) * (np.arange(n) % 2 == 0)
    problem = Problem(H, -H @ x - A.T @ y, A=A, row_upper=A @ x + (y == 0))
    with running_on(instruction_set):
        result = solve(problem, verbose=3, log=(log := io.StringIO()))
    assert result.method == "dual" and "Work: 1 factorizations" in log.getvalue()
    assert np.allclose(result.x, x, rtol=0, atol=1e-11)
    assert result.history.objective[-1] == pytest.approx(result.objective, rel=1e-12)  # by the recurrence alone
