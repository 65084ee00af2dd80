"""Problems in units so odd that a wrong answer would pass the tolerances. Most were found by tools/differential."""

import re

import numpy as np
import pytest
from problems import assert_unbounded, planted

from qpsolve import Problem, Solver, solve
from qpsolve.prepare.rebalancing import rebalanced

INF = np.inf
CONVEX = ["auto", "primal", "truncated-newton", "dual", "primal-dual", "projection", "kkt", "adaptive", "interior"]


def in_units(columns, objective, H, c, lower, upper):
    """The problem's variables and objective are these powers of two times the given ones."""
    s, w = np.ldexp(1.0, columns), 2.0**objective
    return Problem(w * np.array(H) / np.outer(s, s), w * np.array(c) / s, lower=s * lower, upper=s * upper)


@pytest.mark.parametrize("method", CONVEX)
def test_a_tiny_cost_beside_a_huge_one_is_still_a_slope(method):
    problem = in_units([20, -20], 0, np.zeros((2, 2)), [1, 2], [-INF, 3], INF)
    assert_unbounded(problem, solve(problem, method=method, presolve=False))


@pytest.mark.parametrize("method", CONVEX)
def test_a_variable_in_tiny_units_reaches_its_minimum(method):
    problem = in_units([20, 0, -20], 0, np.diag([3, 2, 1]), [0, 0, 0], [-INF, -INF, 2], [0, -2, INF])
    assert np.allclose(solve(problem, method=method, presolve=False).x / 2.0 ** np.array([20, 0, -20]), [0, -2, 2])


@pytest.mark.parametrize("method", CONVEX)
def test_the_point_does_not_drift_until_the_objective_is_lost_in_rounding(method):
    H = [[10, 8, 6, 6], [8, 10, 0, 12], [6, 0, 10, -6], [6, 12, -6, 18]]
    problem = in_units([-17, 15, -10, -4], 0, H, [30, 0, 18, 18], [-INF, -INF, 0, -INF], [INF, 5, INF, INF])
    assert solve(problem, method=method).objective == pytest.approx(-165, rel=1e-9)


@pytest.mark.parametrize("method", CONVEX)
def test_tiny_rows_that_contradict_each_other_are_infeasible(method):
    problem = Problem(np.eye(2), A=1e-12 * np.ones((2, 2)), row_lower=[2e-12, -INF], row_upper=[INF, 1e-12])
    assert solve(problem, method=method, presolve=False).status == "infeasible"


@pytest.mark.parametrize("method", ["dual", "primal-dual", "kkt"])
def test_huge_multipliers_of_nearly_parallel_rows_do_not_excuse_a_slope(method):
    problem = Problem(
        np.diag([0, 2.0**-38, 2.0**-40, 0]),
        [3 * 2.0**20, 2.0**-20, -(2.0**-19), 0],
        A=[[2.0**21, 0, -(2.0**-19), -3], [2, 0, 0, -3 * 2.0**-20]],
        row_lower=[-INF, -3 * 2.0**-19],
        row_upper=[-2, INF],
    )
    assert_unbounded(problem, solve(problem, method=method, engine="sparse", presolve=False))


@pytest.mark.parametrize("method", ["primal", "truncated-newton", "adaptive"])
def test_a_variable_in_tiny_units_is_not_overlooked_by_the_ratio_test(method):
    H = [[14, -2, 6, 0, 0], [-2, 12, -4, -6, -4], [6, -4, 4, 0, 0], [0, -6, 0, 9, 6], [0, -4, 0, 6, 13]]
    lower, upper = [-2, -INF, -INF, -2, -INF], [INF, 3, INF, INF, 2]
    problem = in_units([-20, 0, 20, 20, 20], -10, H, np.zeros(5), lower, upper)
    result = solve(problem, method=method, start=[-(2.0**-19), 3, 0, 0, 0], iteration_limit=50)
    assert result.status == "optimal" and abs(result.objective) < 1e-20


@pytest.mark.parametrize("method", CONVEX)
def test_a_ray_leans_away_from_a_row_that_would_magnify_its_rounding(method):
    A = [[0, 2.0**14, -(2.0**15)], [2.0**21, 3 * 2.0**32, 3 * 2.0**32]]
    problem = Problem(c=[-3, 0, -(2.0**13)], A=A, upper=[4, INF, INF], row_upper=[-19, 7 * 2.0**20])
    assert_unbounded(problem, solve(problem, method=method, presolve=False))


def test_a_ray_of_faint_curvature_leans_downhill():
    H = 2.0**-34 * np.array([[-1, -2], [-2, 1]])
    problem = Problem(H, [0, -(2.0**-21)], A=[[2.0**-12, -3 * 2.0**-12]], row_lower=-13)
    result = solve(problem)
    ray = result.certificate
    assert result.status == "unbounded" and ray @ H @ ray < 0 and problem.c @ ray < 0 and problem.A @ ray >= 0


def faint_saddle():
    return in_units([-20, 20, 20], -20, [[1, 0, 0], [0, 1, 2], [0, 2, 1]], [0, 0, 0], -1, 1)


def test_a_faint_saddle_is_not_put_down_to_the_rounding_of_a_huge_curvature():
    result = solve(faint_saddle(), start=[0, 0, 0])
    assert (result.status, result.objective) == ("local_optimum", -(2.0**-20))
    with pytest.raises(ValueError, match="not convex"):
        solve(faint_saddle(), method="interior")


def test_the_history_the_callback_and_the_limits_keep_the_callers_units():
    problem, heard = faint_saddle()._replace(offset=2.0**-19), []
    result = solve(problem, start=[0, 0, 0], callback=heard.append)
    assert result.history.objective[-1] == heard[-1].objective == result.objective == 2.0**-20
    assert solve(problem, start=[0, 0, 0], iteration_limit=0).status == "iteration_limit"


@pytest.mark.parametrize("method", ["auto", "truncated-newton"])
def test_a_solver_goes_on_after_a_solve_in_natural_units(method):
    solver = Solver(faint_saddle(), method=method)
    assert solver.solve().objective == -(2.0**-20)
    solver.update(lower=2 * solver.problem.lower, upper=2 * solver.problem.upper)
    assert solver.solve().objective == -(2.0**-18)


def test_a_solver_leaves_its_engine_when_a_change_makes_the_units_odd():
    solver = Solver(Problem(-np.eye(3), lower=-1, upper=1))
    assert solver.solve().status == "local_optimum"
    odd = faint_saddle()
    solver.update(H=odd.H, lower=odd.lower, upper=odd.upper)
    assert solver.solve().objective == -(2.0**-20)


def test_the_natural_units_undo_any_scaling():
    arguments, _ = planted(3, n=10, m=8, rank=4)
    rng = np.random.default_rng(0)
    r, s = (np.ldexp(1.0, rng.integers(-30, 31, size)) for size in (8, 10))
    problem = Problem(
        s[:, None] * arguments["H"] * s,
        arguments["c"] * s,
        A=r[:, None] * arguments["A"] * s,
        **{name: arguments[name] / s for name in ("lower", "upper")},
        **{name: arguments[name] * r for name in ("row_lower", "row_upper")},
    )
    assert abs(np.log2(rebalanced(problem).units * np.r_[s, 1 / r])).max() <= 4


def test_a_rounding_error_in_the_data_is_not_taken_for_a_unit():
    problem = Problem(c=[1], A=[[1]], row_upper=-1e-17, lower=0)
    assert rebalanced(problem) is None and solve(problem).status == "optimal"


def test_the_log_counts_the_work_of_a_solve_in_natural_units(capsys):
    result = solve(Problem([[-(2.0**-30)]], [1], lower=-(2.0**30), upper=2.0**30), verbose=3)
    assert result.status == "local_optimum" and re.search(r"Work: \d+ factorizations", capsys.readouterr().out)


def test_a_second_method_gets_the_presolved_problem_after_a_search_off_a_saddle():
    H = 2.0**-40 * np.array([[9918007, 16049133], [16049133, 4 * 6492601]])
    result = solve(Problem(H, A=np.zeros((4, 2))))
    assert len(result.y) == 4 and result.status in ("unbounded", "numerical_error")


@pytest.mark.parametrize("method", CONVEX)
def test_a_tiny_cost_counts_where_its_variable_has_far_to_go(method):
    H = 9 * 2.0**20 * np.array([[2, 0, 1], [0, 0, 0], [1, 0, 1]])
    problem = Problem(H, [-2, -(2.0**-40), 0], upper=[2.0**-19, 2.0**20, INF])
    assert solve(problem, method=method, presolve=False).x[1] == 2.0**20


def test_adaptive_gives_way_to_no_step_toward_infinity():
    c, A = [5 * 2.0**20, -3 * 2.0**-20, 2.0**-20], [[20 * 2.0**20, -30 * 2.0**-20, 0]]
    problem = Problem(c=c, A=A, row_lower=-11, lower=[-0.1 * 2.0**-20, -INF, -INF])
    assert solve(problem, method="adaptive", presolve=False, crash=0, iteration_limit=100).status == "unbounded"
