"""The faults that users of warm starts have met, and the work that a change costs."""

import io
import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from problems import INF, assert_infeasible, assert_optimal, assert_unbounded
from resolve_cases import CASES, assert_as_cold, factorizations, membrane, nudged, polytope, solver_for, transport
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem, Solver, State, Status, WorkingSet, solve


@pytest.fixture(params=CASES)
def solved(request):
    solver = solver_for(request.param)
    return solver, solver.solve()


def with_entry(vector, j, value):
    return np.where(np.arange(len(vector)) == j, value, vector)


def test_the_first_solve_is_the_plain_one(solved, request):
    make, options = CASES[request.node.callspec.id]
    plain, (_, first) = solve(make(), **options), solved
    assert (first.method, first.iterations, first.x.tolist()) == (plain.method, plain.iterations, plain.x.tolist())


def test_without_a_change_there_is_no_iteration(solved):
    solver, first = solved
    solver.update(c=solver.problem.c, lower=solver.problem.lower)
    again = solver.solve()
    assert again.iterations == 0
    assert again.x.tolist() == first.x.tolist()
    assert again.x is not first.x


@pytest.mark.parametrize("part", ["c", "lower", "row_lower"])
def test_a_small_change_costs_no_factorization(solved, part):
    solver, first = solved
    before, problem = factorizations(solver), solver.problem
    rows = {"row_upper": nudged(problem.row_upper, 1e-3)} if part == "row_lower" else {}
    solver.update(**{part: nudged(getattr(problem, part), 1e-3)}, **rows)
    assert assert_as_cold(solver).iterations <= max(3, first.iterations // 5)
    assert factorizations(solver) == before > 0


def test_a_relaxed_bound_moves_the_point(solved):
    solver, first = solved
    j, lower = np.argmin(first.z), solver.problem.lower
    solver.update(lower=with_entry(lower, j, lower[j] - 0.01))
    assert assert_as_cold(solver).objective < first.objective


def test_a_bound_becomes_infinite_and_comes_back(solved):
    solver, first = solved
    lower = solver.problem.lower
    for far in (-INF, -1e20):
        solver.update(lower=with_entry(lower, np.argmin(first.z), far))
        assert assert_as_cold(solver).objective < first.objective
        solver.update(lower=lower)
        assert_optimal(solver.problem, solver.solve(), first.objective)


def test_an_equality_becomes_a_range_and_an_equality_again(solved):
    solver, first = solved
    solver.update(row_lower=first.row_activity, row_upper=first.row_activity)
    assert_optimal(solver.problem, solver.solve(), first.objective)
    solver.update(row_lower=first.row_activity - 0.01, row_upper=first.row_activity + 0.01)
    assert assert_as_cold(solver).objective < first.objective
    solver.update(row_lower=first.row_activity, row_upper=first.row_activity)
    assert_optimal(solver.problem, solver.solve(), first.objective)


def test_an_infeasible_step_does_not_spoil_the_next(solved):
    solver, first = solved
    lower, upper = solver.problem.row_lower, solver.problem.row_upper
    for _ in range(2):
        solver.update(row_lower=with_entry(lower, 0, 1e3), row_upper=with_entry(upper, 0, 1e3))
        proof = solver.solve()
        assert_infeasible(solver.problem, proof)
        proof.certificate[:] = 0
        again = solver.solve()
        assert_infeasible(solver.problem, again)
        assert again.iterations == 0
        solver.update(row_lower=lower, row_upper=upper)
        assert_optimal(solver.problem, solver.solve(), first.objective)


@pytest.mark.parametrize("method", ["auto", "dual", "interior"])
def test_an_unbounded_step_does_not_spoil_the_next(method):
    problem = transport()
    solver = Solver(problem, method=method)
    first = solver.solve()
    solver.update(c=-problem.c, upper=INF, row_upper=INF)
    assert_unbounded(solver.problem, solver.solve())
    solver.update(c=problem.c, upper=problem.upper, row_upper=problem.row_upper)
    assert_optimal(problem, solver.solve(), first.objective)


@pytest.mark.parametrize("method", ["auto", "primal", "dual", "interior"])
def test_what_presolve_removed_comes_to_matter(method):
    base, log = membrane(10), io.StringIO()
    n = base.shape[1]
    A = sp.vstack([base.A, np.ones((1, n)), sp.eye_array(1, n, k=55)])
    lower, upper = base.lower, with_entry(base.upper, 3, base.lower[3])
    problem = Problem(base.H, base.c, A=A, row_lower=np.r_[base.row_lower, -INF, -9], lower=lower, upper=upper)
    solver = Solver(problem, method=method, verbose=1, log=log)
    first = solver.solve()
    assert f"Presolve leaves {n - 1} variables and {base.shape[0]} rows" in log.getvalue()
    solver.update(row_lower=np.r_[base.row_lower, first.x.sum() + 1, first.x[55] + 0.1], upper=base.upper)
    assert np.all(assert_as_cold(solver).y[-2:] < 0)


def test_a_change_of_everything_is_survived(solved):
    solver, first = solved
    c, rng = solver.problem.c, np.random.default_rng(0)
    for size in (1, 1e5, 1e-4):
        solver.update(c=size * abs(c).max() * rng.normal(size=len(c)))
        assert_as_cold(solver)
    solver.update(c=c)
    assert_optimal(solver.problem, solver.solve(), first.objective)


@pytest.mark.parametrize(("case", "primal"), [("transport", "primal"), ("polytope", "projection")])
@pytest.mark.parametrize("method", ["auto", "dual", "interior"])
def test_a_cost_gets_primal_steps_and_a_bound_dual_ones(case, primal, method):
    solver = Solver(CASES[case][0](), method=method)
    solver.solve()
    for seed in range(2):
        solver.update(c=nudged(solver.problem.c, 0.3, seed))
        result = assert_as_cold(solver)
        assert (result.method, result.history.infeasibility.max()) == (primal, 0)
        solver.update(upper=0.9 * result.x.max())
        assert assert_as_cold(solver).method == "dual"


def test_new_entries_of_the_matrices(solved):
    solver, first = solved
    A, H = solver.problem.A.copy(), solver.problem.H
    A.data = nudged(A.data, 1e-3)
    solver.update(A=A)
    assert assert_as_cold(solver).iterations <= max(3, first.iterations // 3)
    solver.update(H=1e-3 * sp.eye_array(A.shape[1]) if H is None else 1.01 * H)
    assert assert_as_cold(solver).iterations < first.iterations
    solver.update(H=sp.csc_array((A.shape[1], A.shape[1])))
    assert_as_cold(solver)


def test_a_maximization_with_an_offset():
    base = membrane(12)
    solver = Solver(Problem(-base.H, -base.c, lower=base.lower, maximize=True, offset=1))
    first = solver.solve()
    solver.update(offset=3)
    assert solver.solve().objective == pytest.approx(first.objective + 2)
    solver.update(c=-1.5 * base.c)
    result = assert_as_cold(solver)
    assert result.history.objective[-1] == pytest.approx(result.objective, abs=1e-3)


@pytest.mark.parametrize("side", [6, 24])
def test_an_operator(side):
    base = membrane(side)
    solver = Solver(Problem(aslinearoperator(base.H), base.c, A=base.A, row_lower=base.row_lower, lower=base.lower))
    first = solver.solve()
    solver.update(c=1.01 * base.c)
    stored = Problem(base.H, 1.01 * base.c, A=base.A, row_lower=base.row_lower, lower=base.lower)
    result = solver.solve()
    assert_optimal(stored, result, solve(stored).objective)
    assert result.iterations < first.iterations / 2
    solver.update(H=2 * base.H)
    result = assert_as_cold(solver)
    solver.update(H=aslinearoperator(2 * base.H))
    assert_optimal(solver.problem, solver.solve(), result.objective)


def test_a_nonconvex_problem_stays_in_its_valley():
    solver = Solver(Problem(np.diag([-2.0, 2.0]), [0.1, -1], lower=-1, upper=1))
    assert solver.solve(start=[0.9, 0]).x.tolist() == [1, 0.5]
    solver.update(c=[0.2, -1.5])
    result = solver.solve()
    assert (result.status, result.x.tolist()) == (Status.LOCAL_OPTIMUM, [1, 0.75])
    solver.update(c=[3, -1.5])
    assert solver.solve().x.tolist() == [-1, 0.75]


def test_convexity_is_judged_anew_when_it_may_have_changed():
    solver = Solver(Problem(np.diag([-2.0, 2.0]), [0, -1], lower=[0, -1], upper=[0, 1]))
    assert solver.solve().status is Status.OPTIMAL
    solver.update(lower=-1, upper=1)
    result = solver.solve()
    assert (result.status, result.objective) == (Status.LOCAL_OPTIMUM, -1.25)
    solver.update(lower=[0.5, -1], upper=[0.5, 1])
    assert solver.solve().status is Status.OPTIMAL
    solver.update(H=np.eye(2), lower=-1, upper=1)
    assert solver.solve().status is Status.OPTIMAL
    solver.update(H=-np.eye(2))
    assert solver.solve().status is Status.LOCAL_OPTIMUM


def test_a_method_that_needs_convexity_refuses_to_go_on_without():
    problem = polytope()
    solver = Solver(problem, method="dual")
    first = solver.solve()
    solver.update(H=-problem.H)
    with pytest.raises(ValueError, match="not convex"):
        solver.solve()
    solver.update(H=problem.H)
    assert_optimal(problem, solver.solve(), first.objective)


@pytest.mark.parametrize("kind", ["all at a bound", "none at a bound", "random", "far point"])
def test_a_poor_start_is_repaired(solved, kind):
    solver, first = solved
    sizes, rng = solver.problem.shape, np.random.default_rng(0)
    start = {
        "all at a bound": WorkingSet(*(np.full(size, State.AT_UPPER) for size in sizes)),
        "none at a bound": WorkingSet(*(np.full(size, State.BASIC) for size in sizes)),
        "random": WorkingSet(*(rng.integers(0, 4, size) for size in sizes)),
        "far point": 1e6 * rng.normal(size=sizes[1]),
    }[kind]
    assert_optimal(solver.problem, solver.solve(start), first.objective)
    solver.update(c=nudged(solver.problem.c))
    assert_as_cold(solver)


def test_contradictory_rows_are_proved_so_by_the_swaps():
    log = io.StringIO()
    solver = solver_for("portfolio", verbose=3, log=log)
    solver.solve()
    solver.update(upper=np.where(solver.problem.lower == 0, 1e-4, 1))
    assert_infeasible(solver.problem, solver.solve())
    cold, warm = (line for line in log.getvalue().splitlines() if line.startswith("Work"))
    assert "barrier steps" in cold
    assert "barrier steps" not in warm
    assert "KKT modifications" in warm


def test_unrelated_problems_come_to_be_solved_cold_and_related_ones_warm_again():
    problem, ratios = transport(40), []
    solver = Solver(problem, method="interior")
    for seed in range(12):
        solver.update(c=1 + np.random.default_rng(seed).random(1600) ** 4, upper=0.1)
        result, cold = solver.solve(), solve(solver.problem, method="interior")
        assert_optimal(solver.problem, result, cold.objective)
        ratios.append(result.iterations / cold.iterations)
    assert ratios[1] > 1
    assert ratios[1:].count(1) >= 5
    for seed in range(9):
        solver.update(c=nudged(solver.problem.c, 1e-5, seed))
        result = solver.solve()
    assert assert_as_cold(solver, result).method == "primal"


@pytest.mark.parametrize("case", ["membrane", "portfolio", "flat-polytope"])
def test_each_form_of_the_kkt_factor_is_modified(case):
    solver = solver_for(case)
    solver.solve()
    before, c = solver._statistics, solver.problem.c
    for step in range(30):
        solver.update(c=c + step / 30 * (nudged(c, 0.3) - c))
        result = solver.solve()
        assert_optimal(solver.problem, result)
        assert result.method == "interior"
    modifications, new_factors = (solver._statistics[name] - before[name] for name in sorted(before, reverse=True))
    assert modifications >= max(4, 4 * new_factors)


def test_huge_multipliers_call_for_refinement_and_not_for_another_engine():
    """Convex regression on concave data."""
    t = np.linspace(0, 1, 10_000)
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(len(t) - 2, len(t)))
    solver = Solver(Problem(sp.eye_array(len(t)), -np.sqrt(t), A=A, row_lower=0))
    solver.solve()
    for seed in range(8):
        data = nudged(np.sqrt(t), 1e-4, seed)
        solver.update(c=-data)
        result = solver.solve()
        assert (result.status, result.method) == (Status.OPTIMAL, "interior")
        assert result.iterations <= 2
        assert result.x == pytest.approx(np.polyval(np.polyfit(t, data, 1), t), abs=1e-6)


@pytest.mark.parametrize("presolve", [False, True])
def test_every_solve_stops_at_the_suboptimality(presolve):
    problem = transport(curved=100)
    solver = Solver(problem, method="adaptive", suboptimality=0.05, presolve=presolve)
    statuses = [solver.solve().status]
    for seed in range(6):
        solver.update(c=nudged(problem.c, 0.2, seed), upper=2 - seed / 5)
        if seed % 2:
            solver.add_rows(np.arange(144) % seed == 0, row_lower=seed)
        result, best = solver.solve(), solve(solver.problem).objective
        assert result.method == "adaptive"
        assert result.residuals.primal <= 1e-9
        assert result.objective - 0.05 <= result.bound <= best + 1e-9 <= result.objective + 2e-9
        statuses.append(result.status)
    assert statuses.count(Status.SUBOPTIMAL) >= 5
    before = factorizations(solver)
    solver.update(c=nudged(solver.problem.c, 1e-6))
    assert solver.solve().iterations <= 3
    assert factorizations(solver) == before > 0


def test_the_dual_simplex_method_keeps_its_ray_through_limits():
    base = transport()
    problem = base._replace(c=np.where(np.arange(144) == 5, -1, base.c), upper=INF, row_upper=INF)
    whole = solve(problem, method="dual", presolve=False, crash=0)
    solver = Solver(problem, method="dual", presolve=False, crash=0, iteration_limit=1)
    results = [solver.solve() for _ in range(whole.iterations)]
    assert len(results) > 5
    assert {result.method for result in results} == {"dual"}
    assert_unbounded(problem, results[-1])


def test_a_point_far_out_on_a_ray_is_no_optimum():
    """Swaps run off until Hx is all rounding error, which may cancel c exactly."""
    for c in itertools.product(range(-6, 7), repeat=2):
        solver = Solver(Problem([[9, 6], [6, 4]], [-3, -2]), method="interior")
        solver.solve()
        solver.update(c=c)
        assert solver.solve().status is (Status.OPTIMAL if 2 * c[0] == 3 * c[1] else Status.UNBOUNDED)
