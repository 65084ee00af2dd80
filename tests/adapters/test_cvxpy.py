import pickle
import runpy
import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines
from cvxpy.tests import solver_test_helpers, test_qp_solvers

import qpsolve.adapters.cvxpy as adapter
from qpsolve import Status
from qpsolve.adapters.cvxpy import QPSOLVE
from qpsolve.methods.registry import METHODS

# The tests that CVXPY ships for a solver of QPs. Those left out need integers, cones or one solver in particular.
STANDARD = {
    "StandardTestLPs": [*(f"test_lp_{k}" for k in range(7)), "test_lp_bound_attr"],
    "StandardTestQPs": ["test_qp_0", "test_qp_bound_attr", "test_qp_parameter_update"],
    "StandardTestInfeasibleProblems": ["test_lp_eq_constraints", "test_lp_ineq_constraints"],
}
MODELS = [
    *("abs", "affine_problem", "control", "equivalent_forms_1", "equivalent_forms_2", "equivalent_forms_3", "huber"),
    *("huber_small", "maximize_problem", "power", "power_matrix", "quad_form", "quad_form_bound", "quad_form_coeff"),
    *("quad_over_lin", "regression_1", "regression_2", "rep_quad_form", "smooth_ridge", "sparse_system"),
    "square_affine",
]


@pytest.mark.parametrize(("group", "name"), [(group, name) for group in STANDARD for name in STANDARD[group]])
def test_the_standard_tests_of_cvxpy(group, name):
    getattr(getattr(solver_test_helpers, group), name)(solver=QPSOLVE())


@pytest.mark.parametrize("name", MODELS)
def test_the_models_of_cvxpy(name):
    case = test_qp_solvers.TestQp()
    case.setUp()
    if name == "huber":  # which draws its data from the random state that this one leaves
        case.smooth_ridge(QPSOLVE())
    getattr(case, name)(QPSOLVE())


def portfolio(n=12):
    """With a Parameter in H, c, A and the bounds of the rows."""
    rng = np.random.default_rng(0)
    values = {"returns": rng.random(n), "budget": 1, "weights": rng.random(n), "risk": 1, "limit": 0.4}
    given = {name: cp.Parameter(np.shape(value), name, value, nonneg=True) for name, value in values.items()}
    x = cp.Variable(n, "x", bounds=[0, 0.25])
    objective = given["returns"] @ x - given["risk"] * cp.sum_squares(rng.normal(size=(n, n)) @ x) / 10 + 5
    return cp.Problem(cp.Maximize(objective), [cp.sum(x) == given["budget"], given["weights"] @ x <= given["limit"]])


def solver_of(problem):
    return problem._solver_cache["QPSOLVE"].solver


def assert_agrees_with_clarabel(problem):
    other = portfolio()
    for name, parameter in problem.param_dict.items():
        other.param_dict[name].value = parameter.value
    other.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    assert (problem.status, problem.value) == (other.status, pytest.approx(other.value))
    assert problem.var_dict["x"].value == pytest.approx(other.var_dict["x"].value, abs=1e-6)
    for ours, theirs in zip(problem.constraints, other.constraints, strict=True):
        assert ours.dual_value == pytest.approx(theirs.dual_value, abs=1e-6)


def test_a_change_of_any_parameter_keeps_the_solver():
    problem = portfolio()
    problem.solve(solver=QPSOLVE())
    solver = solver_of(problem)
    for parameter in problem.parameters():
        parameter.value = 0.9 * parameter.value
        problem.solve(solver=QPSOLVE())
        assert solver_of(problem) is solver
        assert_agrees_with_clarabel(problem)
    problem.solve(solver=QPSOLVE())
    assert problem.solver_stats.num_iters == 0
    problem.solve(solver=QPSOLVE(), warm_start=False)
    assert problem.solver_stats.num_iters > 0


def test_only_what_changed_is_passed_on(monkeypatch):
    updates, problem = [], portfolio()

    class Spy(adapter.Solver):
        def update(self, **parts):
            updates.append(list(parts))
            super().update(**parts)

    monkeypatch.setattr(adapter, "Solver", Spy)
    for limit in (0.4, 0.35):
        problem.param_dict["limit"].value = limit
        problem.solve(solver=QPSOLVE())
    assert updates == [["row_upper"]]


@pytest.mark.parametrize("ignore_dpp", [False, True])
def test_a_parameter_in_the_bounds_of_a_variable(ignore_dpp):
    least, solvers = cp.Parameter(), set()
    problem = cp.Problem(cp.Minimize(cp.square(cp.Variable(bounds=[least, 5]))))
    for least.value in (2, 3, -1):
        assert problem.solve(solver=QPSOLVE(), ignore_dpp=ignore_dpp) == pytest.approx(max(least.value, 0) ** 2)
        solvers.add(solver_of(problem))
    assert len(solvers) == 1


def test_through_infeasibility_and_back():
    problem = portfolio()
    for budget, status in ((1, cp.OPTIMAL), (9, cp.INFEASIBLE), (0.8, cp.OPTIMAL)):
        problem.param_dict["budget"].value = budget
        problem.solve(solver=QPSOLVE())
        assert problem.status == status
    assert_agrees_with_clarabel(problem)


def test_options(capsys):
    problem = portfolio()
    for method in ("primal", "interior"):
        problem.solve(solver=QPSOLVE(method=method, iteration_limit=0), iteration_limit=500, use_quad_obj=True)
        assert problem.solver_stats.extra_stats.method == method
    assert capsys.readouterr().out == ""
    problem.solve(solver=QPSOLVE(), solver_verbose=True)
    assert "Result: optimal" in capsys.readouterr().out
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        problem.solve(solver=QPSOLVE(), timelimit=1)


def stop(progress):
    raise StopIteration


@pytest.mark.parametrize("limit", [{"iteration_limit": 1}, {"time_limit": 0}, {"callback": stop}])
def test_a_limit_leaves_a_point_and_the_next_solve_finishes(limit):
    problem = portfolio()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=QPSOLVE(), **limit)
    assert (problem.status, problem.var_dict["x"].value.shape) == (cp.USER_LIMIT, (12,))
    problem.solve(solver=QPSOLVE())
    assert_agrees_with_clarabel(problem)


def test_unbounded():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Maximize(x[0] - cp.square(x[1])), [x >= 0])
    assert (problem.solve(solver=QPSOLVE()), problem.status) == (np.inf, cp.UNBOUNDED)


def test_bounds_that_cannot_hold_are_infeasibility():
    least = cp.Parameter(value=2)
    x, y = cp.Variable(bounds=[least, 1]), cp.Variable()
    for problem in (cp.Problem(cp.Minimize(x)), cp.Problem(cp.Minimize(y), [y <= -np.inf])):
        problem.solve(solver=QPSOLVE())
        assert problem.status == cp.INFEASIBLE


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("method", [method for method in METHODS if method != "concave"])
def test_simple_bounds_reach_the_methods_as_bounds(method, presolve):
    x, y = cp.Variable(2, nonneg=True), cp.Variable(3, bounds=[-1, np.array([1, 2, np.inf])])
    constraints = [y[0] <= 0.5, y[0] <= 0.75, y[1] >= 0, y[2] == 4, cp.sum(x) <= 1]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [3, -1]) + cp.sum_squares(y - [2, -3, 7])), constraints)
    problem.solve(solver=QPSOLVE(method=method, presolve=presolve))
    given = solver_of(problem).solver.problem
    assert given.shape[0] == 6  # the sum, and five that define CVXPY's residuals
    assert given.lower[given.lower > -np.inf].tolist() == [0, 0, -1, 0, 4]
    assert given.upper[given.upper < np.inf].tolist() == [0.5, 2, 4]
    assert np.r_[x.value, y.value] == pytest.approx([1, 0, 0.5, 0, 4])
    assert [constraint.dual_value for constraint in constraints] == pytest.approx([3, 0, 6, 6, 4])


def test_of_equal_bounds_an_equality_or_a_constraint_has_the_dual():
    x = cp.Variable(2, nonneg=True)
    fixed, bounded = x[0] == 0, x >= 0
    cp.Problem(cp.Minimize([2, 3] @ x), [fixed, bounded]).solve(solver=QPSOLVE())
    assert (fixed.dual_value, bounded.dual_value.tolist()) == (-2, [0, 3])
    assert not np.signbit(x.value).any()


def test_a_farkas_vector_covers_simple_bounds():
    x = cp.Variable(2)
    for constraints, weights in (
        ([x[0] + 2 * x[1] <= 1, x[0] >= 2, x[1] == 3, x[0] <= 9], [1, 1, -2, 0]),
        ([x[0] >= 2, x[0] <= 1, x[1] >= 0], [1, 1, 0]),
    ):
        assert cp.Problem(cp.Minimize(cp.sum(x)), constraints).solve(solver=QPSOLVE()) == np.inf
        duals = np.array([constraint.dual_value for constraint in constraints])
        assert duals[0] > 0
        assert duals / duals[0] == pytest.approx(weights)


def test_bounds_that_cross_by_a_rounding_are_feasible():
    x = cp.Variable()
    assert cp.Problem(cp.Minimize(x), [x >= 0.1 + 0.2, x <= 0.3]).solve(solver=QPSOLVE()) == pytest.approx(0.3)


def test_parameters_that_turn_rows_into_bounds_and_back():
    x, slope, least = cp.Variable(), cp.Parameter(), cp.Parameter()
    limit = slope * x <= 4
    problem = cp.Problem(cp.Maximize(x), [limit, x >= least, x <= 9])
    steps = (2, 0, 2, 0.5), (1, 0, 4, 1), (1, 5, -np.inf, None), (0, 5, 9, 0), (-1, 5, 9, 0), (1, 3, 4, 1)
    for slope.value, least.value, optimum, dual in steps:
        assert problem.solve(solver=QPSOLVE()) == pytest.approx(optimum)
        assert dual is None or limit.dual_value == pytest.approx(dual)


def test_nan_in_a_bound_is_refused():
    x = cp.Variable()
    with pytest.raises(ValueError, match="NaN"):
        cp.Problem(cp.Minimize(x), [x >= np.nan]).solve(solver=QPSOLVE())


def test_by_name(monkeypatch):
    for table in ("SOLVER_MAP_QP", "QP_SOLVERS", "INSTALLED_SOLVERS"):
        monkeypatch.setattr(defines, table, getattr(defines, table).copy())
    adapter.register()
    adapter.register()
    assert cp.installed_solvers().count("QPSOLVE") == defines.INSTALLED_SOLVERS.count("QPSOLVE") == 1
    problem = portfolio()
    for arguments in ({"solver": "qpsolve"}, {"solver_path": [("QPSOLVE", {"time_limit": 60})]}, {"solver": "QPSOLVE"}):
        problem.solve(**arguments)
        assert problem.solver_stats.solver_name == "QPSOLVE"
        assert_agrees_with_clarabel(problem)
    problem.solve(solver="QPSOLVE")
    assert problem.solver_stats.num_iters == 0
    problem.solve()
    assert problem.solver_stats.solver_name != "QPSOLVE"


def test_a_numerical_error_is_inaccurate_or_an_error():
    problem = portfolio()
    data, chain, inverse = problem.get_problem_data(QPSOLVE())
    result = chain.solve_via_data(problem, data)
    result.status = Status.NUMERICAL_ERROR
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.unpack_results(result, chain, inverse)
    assert problem.status == cp.OPTIMAL_INACCURATE
    result.residuals = result.residuals._replace(dual=1e-3)
    with pytest.raises(cp.SolverError, match="QPSOLVE"):
        problem.unpack_results(result, chain, inverse)
    assert set(adapter.STATUS_OF) == set(Status)


def test_cones_and_integers_are_refused():
    x = cp.Variable(2)
    for problem in (cp.Problem(cp.Minimize(cp.norm(x - 1))), cp.Problem(cp.Minimize(cp.Variable(boolean=True)))):
        with pytest.raises(cp.SolverError):
            problem.solve(solver=QPSOLVE())


def test_a_solved_problem_can_be_pickled():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [x <= 0])
    problem.solve(solver=QPSOLVE())
    assert pickle.loads(pickle.dumps(problem)).solve(solver=QPSOLVE()) == pytest.approx(2)


def test_without_cvxpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(ImportError, match=r"pip install qpsolve\[cvxpy\]"):
        runpy.run_path(adapter.__file__)


def test_an_old_cvxpy(monkeypatch):
    monkeypatch.setattr(cp, "__version__", "1.8.2")
    with pytest.raises(ImportError, match=r"needs cvxpy 1\.9 or later, but 1\.8\.2 is installed"):
        runpy.run_path(adapter.__file__)


def test_a_bound_beyond_infinity_is_infeasible():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x**2), [x <= -1e21])
    problem.solve(solver=QPSOLVE())
    assert problem.status == cp.INFEASIBLE


def test_a_start_is_refused():
    with pytest.raises(TypeError, match=r"start cannot be given through CVXPY.*warm_start"):
        cp.Problem(cp.Minimize(cp.Variable() ** 2)).solve(solver=QPSOLVE(), start=[1])
