"""A few huge costs, penalties or bounds must not hide the rest of a problem, from any method or from the check."""

import numpy as np
import pytest
import scipy.sparse as sp
from problems import planted
from scipy.optimize import linear_sum_assignment

from qpsolve import Problem, Solver, solve
from qpsolve.check import check

INF = np.inf
METHODS = ["auto", "primal", "truncated-newton", "adaptive", "interior"]
METHODS += [
    f"{name}:{engine}" for name in ("dual", "primal-dual", "projection", "kkt") for engine in ("dense", "sparse")
]
each_method = pytest.mark.parametrize("method", METHODS)
FOUR = {"A": [[1, 1, 1, 1], [1, -1, 2, 0]], "row_lower": [10, -INF], "row_upper": [10, 8], "lower": 0}


def solved(problem, method, **options):
    name, _, engine = method.partition(":")
    return solve(problem, method=name, engine=engine or "auto", **options)


def with_variable(arguments, column, cost=0, lower=0, upper=INF, curvature=0):
    return arguments | {
        "H": sp.block_diag([arguments["H"], [[curvature]]]),
        "c": np.r_[arguments["c"], cost],
        "A": np.column_stack([arguments["A"], column]),
        "lower": np.r_[arguments["lower"], lower],
        "upper": np.r_[arguments["upper"], upper],
    }


def with_limit(arguments, row, lower=-INF, upper=INF):
    return arguments | {
        "A": np.vstack([arguments["A"], row]),
        "row_lower": np.r_[arguments["row_lower"], lower],
        "row_upper": np.r_[arguments["row_upper"], upper],
    }


def with_outlier(kind, arguments, huge, rng):
    """A larger problem, whose first variables solve the given one."""
    m, n = arguments["A"].shape
    row = rng.integers(-3, 4, n)
    reached = row @ solve(Problem(**arguments), method="primal").x.round(9)
    penalty = {"curvature" if "square" in kind else "cost": huge}
    match kind:
        case "forbidden":
            return with_variable(arguments, rng.integers(-3, 4, m), huge)
        case "forced":
            return with_limit(with_variable(arguments, np.zeros(m), huge, lower=1), np.r_[row, 1], upper=reached + 2)
        case "soft row" | "squared soft row":
            return with_variable(with_limit(arguments, row, reached), np.eye(m + 1)[m], **penalty)
        case "broken soft row" | "squared broken soft row":
            contradictory = with_limit(with_limit(arguments, row, upper=reached), row, reached + 1)
            return with_variable(contradictory, np.eye(m + 2)[m + 1], **penalty)
        case "far bounds":
            sides = {"lower": -1, "upper": 1, "row_lower": -1, "row_upper": 1}
            far = {name: np.isinf(arguments[name]) & (rng.random(len(arguments[name])) < 0.5) for name in sides}
            return arguments | {name: np.where(far[name], sides[name] * huge, arguments[name]) for name in sides}
        case "bound that is met":
            return with_limit(with_variable(arguments, np.zeros(m), -1, upper=huge), np.r_[row, 1], 0)


KINDS = ["forbidden", "forced", "soft row", "squared soft row", "broken soft row", "squared broken soft row"]


@each_method
@pytest.mark.parametrize("kind", [*KINDS, "far bounds", "bound that is met"])
def test_the_ordinary_part_is_solved_too(kind, method):
    for seed in range(12):
        arguments, optimum = planted(seed, rank=0 if seed % 2 else None)
        huge = (1e10, 1e15, 1e18)[seed % 3]
        problem = Problem(**with_outlier(kind, arguments, huge, np.random.default_rng(seed)))
        result = solved(problem, method, presolve=seed % 4 < 2)
        x = result.x[: len(arguments["c"])]
        assert result.status == "optimal"
        assert arguments["c"] @ x + x @ arguments["H"] @ x / 2 == pytest.approx(optimum, rel=1e-7, abs=1e-7)
        rows = arguments["A"] @ x
        assert np.all((arguments["row_lower"] - 1e-8 <= rows) & (rows <= arguments["row_upper"] + 1e-8))


@each_method
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("sense", [1, -1])
def test_the_bound_and_the_prices_are_those_of_the_ordinary_costs(method, unit, sense):
    problem = Problem(c=sense * unit * np.array([3, 2, 1, 1e15]), maximize=sense < 0, **FOUR)
    result = solved(problem, method)
    assert result.x == pytest.approx([0, 4, 6, 0])
    assert np.array([result.objective, result.bound, *result.y]) / (sense * unit) == pytest.approx(
        [14, 14, -5 / 3, 1 / 3]
    )


@each_method
@pytest.mark.parametrize("unit", [1, 1e-12])
@pytest.mark.parametrize("share", [0.01, 0.7])
def test_forbidden_pairs_of_an_assignment(method, share, unit):
    n, rng = 12, np.random.default_rng(0)
    is_forbidden = (rng.random((n, n)) < share) & ~np.eye(n, dtype=bool)
    cost = unit * np.where(is_forbidden, 1e18, rng.random((n, n)))
    sums = sp.vstack([sp.kron(sp.eye(n), np.ones((1, n))), sp.kron(np.ones((1, n)), sp.eye(n))])
    result = solved(Problem(c=cost.ravel(), A=sums, row_lower=1, row_upper=1, lower=0), method)
    best = cost[linear_sum_assignment(np.where(is_forbidden, INF, cost))].sum()
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-9, abs=0))


@each_method
def test_penalties_of_several_sizes_are_ranked(method):
    """Three goals for one sum, x₀ + x₁ ≥ 5, ≤ 4 and ≤ 3, and an ordinary cost that splits it."""
    A = [[1, 1, 1, 0, 0], [1, 1, 0, -1, 0], [1, 1, 0, 0, -1]]
    problem = Problem(c=[2, 1, 1e18, 1e12, 1e6], A=A, row_lower=[5, -INF, -INF], row_upper=[INF, 4, 3], lower=0)
    result = solved(problem, method)
    assert result.status == "optimal" and result.x == pytest.approx([0, 5, 0, 1, 2])


@each_method
def test_a_huge_point_does_not_excuse_a_contradiction(method):
    problem = Problem(c=[1, 0], A=[[1, -1], [1, -1]], row_lower=[1, -INF], row_upper=[INF, 0], lower=[1e18, 0])
    assert solved(problem, method, presolve=False).status == "infeasible"


@each_method
@pytest.mark.parametrize("huge", [1e10, 1e12])
def test_a_huge_bound_that_is_just_met_is_no_tolerance_for_its_row(method, huge):
    problem = Problem(c=[0, 1, 2], A=[[1, 1, 1]], row_lower=huge + 5, lower=0, upper=[huge, 3, INF])
    assert solved(problem, method).objective == pytest.approx(7, rel=1e-4)


@each_method
def test_a_tiny_cost_that_falls_without_end_is_a_ray(method):
    problem = Problem(c=[1e-17, -1], A=[[0, 2]], row_upper=5)
    assert solved(problem, method, presolve=False).status == "unbounded"


def test_the_noise_that_a_penalty_leaves_in_a_ray_is_no_curvature():
    rows = {"A": [[1, 0, -1], [1, -2, 0]], "row_lower": [-1, 3], "row_upper": [0, 5]}
    problem = Problem(np.diag([13, 0, 34690392.346741535]), [0, -2, 0], lower=[-INF, -2, 1], upper=[1, INF, 1], **rows)
    solver = Solver(problem, presolve=False, iteration_limit=100)
    assert solver.solve().success
    solver.update(lower=[-INF, -1, -INF], upper=INF, row_lower=-INF, row_upper=INF)
    assert solver.solve().status == "unbounded"


def test_huge_costs_that_cancel_leave_the_rest_of_the_objective():
    assert solve(Problem(c=[-1, 1e18, -1e18], lower=1, upper=1)).objective == -1


@pytest.mark.parametrize("method", ["auto", "dual", "interior"])
@pytest.mark.parametrize("paid", [0, 0.3])
def test_a_solver_that_limits_keep_stopping_gets_to_the_end(method, paid):
    rng = np.random.default_rng(0)
    A, c = rng.random((15, 30)), np.r_[1e12, rng.random(29)]
    b, forcing = A @ rng.random(30), np.r_[1, 1e-3, np.zeros(28)]
    problem = Problem(c=c, A=[*A, forcing], row_lower=[*b, paid], row_upper=[*b, INF], lower=0, upper=3)
    whole, solver = solve(problem, method=method), Solver(problem, method=method, iteration_limit=1)
    results = [solver.solve() for _ in range(whole.iterations + 10)]
    assert results[-1].status == "optimal" and results[-1].x == pytest.approx(whole.x, abs=1e-9)


def test_a_solver_follows_a_cost_that_becomes_huge_and_is_then_paid():
    solver = Solver(Problem(c=[3, 2, 1, 0.5], **FOUR))
    assert solver.solve().objective == pytest.approx(5)
    solver.update(c=[3, 2, 1, 1e18])
    assert solver.solve().x == pytest.approx([0, 4, 6, 0])
    solver.update(upper=[1, 2, 3, INF])
    assert solver.solve().x == pytest.approx([1, 2, 3, 4])
    solver.update(upper=INF)
    assert solver.solve().objective == pytest.approx(14)


@pytest.mark.parametrize("others", [[1e15], [1e15] * 9])
def test_the_check_refuses_a_vertex_that_only_the_huge_costs_call_optimal(others):
    A = np.ones((1, 2 + len(others)))
    problem = Problem(c=[2, 1, *others], A=A, row_lower=1, row_upper=1, lower=0)
    answer = solve(problem._replace(c=[2, 3, *others]))._answer
    check(problem, answer, 1e-9)
    assert answer.error > 0.1


def test_the_check_is_not_excused_by_huge_multipliers():
    rows = {"A": [[1, 1, 1], [1, 1, 0]], "row_lower": [2, -INF], "row_upper": [INF, 1], "lower": 0}
    answer = solve(Problem(c=[1, 2, 1e15], **rows))._answer
    check(Problem(c=[2, 1, 1e15], **rows), answer, 1e-9)
    assert answer.error > 1e-3
