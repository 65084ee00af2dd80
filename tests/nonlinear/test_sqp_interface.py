"""Every form of argument that SciPy passes to a method."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse.linalg import aslinearoperator

from qpsolve import sqp
from qpsolve.nonlinear.differences import Differences, Pattern

INF = np.inf


def distance(x, target=(2, 2)):
    return np.sum((x - target) ** 2)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x: 2 - x @ x},
        [{"type": "EQ", "fun": lambda x, a: [x @ x - a], "jac": lambda x, a: 2 * x, "args": (2,)}],
        ({"type": "ineq", "fun": lambda x, a: a - x, "jac": lambda x, a: -sp.eye_array(2), "args": 1},),
        [{"type": "eq", "fun": lambda x: []}, LinearConstraint([1, 1], ub=2)],
        LinearConstraint(sp.csr_matrix(np.eye(2)), -1, 1, keep_feasible=True),
        NonlinearConstraint(lambda x: x @ x, 1, 2),
        NonlinearConstraint(lambda x: [x @ x, x[0] - x[1], x[0]], [-INF, 0, -INF], [2, 0, INF], jac="3-point"),
        NonlinearConstraint(lambda x: x**2, 0, 1, jac="cs", finite_diff_rel_step=1e-20),
        NonlinearConstraint(lambda x: x**2, 0, 1, finite_diff_jac_sparsity=np.eye(2)),
        NonlinearConstraint(lambda x: x**2, 0, 1, jac=lambda x: aslinearoperator(np.diag(2 * x))),
        NonlinearConstraint(lambda x: x @ x, 0, 2, jac=lambda x: 2 * x[:, None], hess=lambda x, y: 2 * y * np.eye(2)),
    ],
)
@pytest.mark.parametrize("hess", [None, lambda x: 2 * np.eye(2)])
def test_forms_of_constraints(constraints, hess):
    result = minimize(distance, [0.5, 0.1], method=sqp, hess=hess, constraints=constraints)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("bounds", [Bounds(-INF, 1), Bounds([0, 1], [1, 1]), [(None, 1), (0, 1)], [(1, 1)], (0, 1)])
def test_forms_of_bounds_which_no_evaluation_leaves(bounds):
    def guarded(x):
        assert np.all(x <= 1)
        return distance(x)

    result = minimize(guarded, [0, 7], method=sqp, bounds=bounds, constraints=None)
    assert result.success and result.x.tolist() == [1, 1]


@pytest.mark.parametrize("through_scipy", [True, False])
@pytest.mark.parametrize(
    ("derivatives", "uses_hessian"),
    [
        ({}, False),
        ({"jac": "3-point"}, False),
        ({"jac": "cs"}, False),
        ({"jac": True, "fun": lambda x, a: (a * rosen(x), a * rosen_der(x))}, False),
        ({"jac": lambda x, a: a * rosen_der(x), "hess": BFGS()}, False),
        ({"jac": lambda x, a: a * rosen_der(x), "hess": "2-point"}, True),
        ({"hess": lambda x, a: a * rosen_hess(x)}, True),
        ({"hess": lambda x, a: sp.coo_matrix(a * rosen_hess(x))}, True),
        ({"hess": lambda x, a: aslinearoperator(a * rosen_hess(x))}, True),
        ({"hessp": lambda x, p, a: a * rosen_hess_prod(x, p)}, True),
    ],
)
def test_forms_of_derivatives(derivatives, uses_hessian, through_scipy):
    arguments = {"fun": lambda x, a: a * rosen(x), "x0": [0, 0, 0], "args": 2} | derivatives
    result = minimize(method=sqp, **arguments) if through_scipy else sqp(**arguments)
    assert result.success and result.x == pytest.approx(1, abs=1e-3)
    assert (result.nhev > 0) == uses_hessian


def test_counts_are_true_and_nothing_is_shared_with_the_caller():
    calls, buffer, x0 = [], np.empty(2), np.zeros(2)

    def fun(x):
        calls.append("fun")
        value, x[:] = rosen(x), np.nan
        return np.array([[value]])

    def jac(x):
        calls.append("jac")
        buffer[:], x[:] = rosen_der(x), np.nan
        return buffer

    result = sqp(fun, x0, jac=jac, callback=lambda x: x.fill(np.nan))
    assert (result.nfev, result.njev) == (calls.count("fun"), calls.count("jac"))
    assert result.x.tolist() == sqp(rosen, x0, jac=rosen_der).x.tolist()
    assert (result.fun, result.jac.tolist(), x0.tolist()) == (rosen(result.x), rosen_der(result.x).tolist(), [0, 0])


def test_multipliers_in_our_signs_and_in_those_of_slsqp():
    constraints = [{"type": "ineq", "fun": lambda x: 1 - x[0]}, {"type": "eq", "fun": lambda x: x[1] - 0.5}]
    result = sqp(distance, [0, 0, 0], ([2, 2, 2],), bounds=[(None, None)] * 2 + [(0, 0.25)], constraints=constraints)
    assert result.y == pytest.approx([-2, 3], abs=1e-4)
    assert result.z == pytest.approx([0, 0, 3.5], abs=1e-4)
    assert result.multipliers == pytest.approx([-3, 2], abs=1e-4)


@pytest.mark.filterwarnings("ignore:Equality and inequality")
def test_two_sided_constraints_have_the_multipliers_of_slsqp():
    rows = np.eye(5)
    constraints = [LinearConstraint(rows[:2], [0, 0], [0, 1]), LinearConstraint(rows[2:], [-1, 5, -INF], [0.5, 6, 9])]
    result = minimize(distance, np.zeros(5), (2,), method=sqp, constraints=constraints)
    assert result.multipliers == pytest.approx([-4, 0, 6, 3, 0, 0, 0, 2], abs=1e-4)
    theirs = minimize(distance, np.zeros(5), (2,), method="SLSQP", constraints=constraints)
    assert result.multipliers == pytest.approx(theirs.get("multipliers", result.multipliers), abs=1e-3)  # SciPy 1.16 on


@pytest.mark.parametrize("name", ["tol", "ftol"])
def test_a_tolerance_of_zero(name):
    result = sqp(rosen, [0, 0], jac=rosen_der, **{name: 0})
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-7)


def test_the_three_forms_of_callback():
    points, states, pairs = [], [], []
    for callback in (
        points.append,
        lambda intermediate_result: states.append(intermediate_result),
        lambda x, state: pairs.append((x, state)),
    ):
        result = minimize(rosen, [0, 0], method=sqp, callback=callback)
    assert [state.nit for state in states] == [state.nit for _, state in pairs] == list(range(1, result.nit + 1))
    assert points[-1].tolist() == states[-1].x.tolist() == pairs[-1][0].tolist() == result.x.tolist()


def test_a_callback_written_for_trust_constr():
    constraints = [LinearConstraint([1, 1], ub=1), NonlinearConstraint(lambda x: x**2, -INF, [4, 9])]
    arguments = {"fun": distance, "x0": [3, 1], "bounds": [(-5, 5)] * 2, "constraints": constraints}
    theirs, ours = [], []
    minimize(method="trust-constr", callback=lambda x, state: theirs.append(state) or True, **arguments)
    result = minimize(method=sqp, callback=lambda x, state: ours.append(state), **arguments)
    state = ours[-1]
    assert set(theirs[0]) - {"success", "message"} <= set(state)
    for name in "constr", "v":
        assert [len(part) for part in state[name]] == [len(part) for part in theirs[0][name]] == [1, 2, 2]
    assert np.concatenate(state.constr) == pytest.approx([1, 0.25, 0.25, 0.5, 0.5], abs=1e-4)
    assert np.concatenate(state.v) == pytest.approx([3, 0, 0, 0, 0], abs=1e-2)
    assert state.grad == pytest.approx([-3, -3], abs=1e-4) and state.lagrangian_grad == pytest.approx(0, abs=1e-2)
    assert (state.niter, state.constr_violation, state.constr_nfev[0]) == (result.nit, result.maxcv, 0)


def stop(x):
    raise StopIteration


@pytest.mark.parametrize(
    ("arguments", "status", "iterations"),
    [
        ({"callback": stop}, 99, 1),
        ({"callback": lambda x, state: state.nit == 3}, 99, 3),
        ({"callback": lambda x: True, "maxiter": 2.0}, 9, 2),
        ({"maxiter": 0}, 9, 0),
        ({"time_limit": 0}, 10, 0),
    ],
)
def test_stopping_early(arguments, status, iterations):
    result = sqp(rosen, [0, 0], **arguments)
    assert (result.success, result.status, result.nit, result.fun) == (False, status, iterations, rosen(result.x))


def test_tolerances_and_printing(capsys):
    loose = minimize(rosen, [0, 0], method=sqp, jac=rosen_der, options={"ftol": 1e-2, "disp": True})
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == loose.nit + 2 and lines[-1].startswith(loose.message)
    tight = minimize(rosen, [0, 0], method=sqp, jac=rosen_der, tol=1e-20)
    assert tight.success and tight.fun < 1e-19 < loose.fun
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(("option", "step"), [("eps", 1e-3), ("finite_diff_rel_step", 5e-3)])
def test_the_step_of_differences(option, step):
    assert sqp(lambda x: x**2, 5, maxiter=0, **{option: 1e-3}).jac == pytest.approx([10 + step])


def test_what_is_ignored_is_warned_of():
    with pytest.warns(OptimizeWarning, match="did you mean 'maxiter'"):
        assert minimize(distance, [0, 0], method=sqp, options={"max_iter": 0}).success
    with pytest.warns(OptimizeWarning, match="keep_feasible in constraints"):
        sqp(distance, [0, 0], constraints=NonlinearConstraint(np.sum, 0, 1, keep_feasible=True))


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"x0": [0, np.nan]}, r"x0\[1\] is nan"),
        ({"fun": lambda x: x}, "value of fun has 2 entries, but needs 1"),
        ({"fun": lambda x: None}, "fun returned None"),
        ({"fun": lambda x: INF}, "fun is not finite at x0"),
        ({"fun": lambda x: 1j}, "must hold real numbers"),
        ({"jac": lambda x: [1, 2, 3]}, r"jac of fun has shape \(1, 3\), but needs \(1, 2\)"),
        ({"jac": lambda x: [1, np.nan]}, r"the jac of fun is not finite at x0, in \[0, 1\]"),
        ({"jac": "5-point"}, "jac of fun must be"),
        ({"hess": lambda x: np.eye(3)}, r"hess of fun has shape \(3, 3\)"),
        ({"hess": np.eye(2)}, "hess must be"),
        ({"bounds": [(0, 1)] * 3}, "bounds has 3 entries, but needs 2"),
        ({"bounds": [(0, 1), (2, 1)]}, r"in bounds, lower\[1\] = 2.0 is above"),
        ({"bounds": (3e22, 2e22)}, r"in bounds, lower\[0\] = 3e\+22 is above"),
        ({"bounds": (INF, INF)}, r"in bounds, lower\[0\] is inf"),
        ({"constraints": {"type": "less", "fun": sum}}, "'eq' or 'ineq', not 'less'"),
        ({"constraints": [{"type": "eq"}]}, r"constraints\[0\] needs a function"),
        ({"constraints": [sum]}, "must be a dict, a LinearConstraint or a NonlinearConstraint"),
        ({"constraints": LinearConstraint([1, 1, 1])}, "has 3 columns, but there are 2 variables"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1)}, "constraints.lb has 2 entries, but needs 1"),
        ({"constraints": NonlinearConstraint(sum, 2, 1)}, "in constraints, lower"),
        ({"constraints": NonlinearConstraint(sum, 0, 1, finite_diff_jac_sparsity=np.eye(2))}, "sparsity of"),
        ({"constraints": {"type": "eq", "fun": lambda x: np.nan}}, "constraints is not finite at x0"),
        ({"tol": -1}, "tol must be"),
        ({"maxiter": -1}, "maxiter must be"),
        ({"eps": 0}, "eps must be positive"),
        ({"callback": 1}, "callback must be a function"),
    ],
)
def test_bad_arguments(arguments, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        sqp(**{"fun": distance, "x0": [0, 0]} | arguments)


@pytest.mark.parametrize(("scheme", "error"), [("2-point", 1e-6), ("3-point", 1e-9), ("cs", 1e-14)])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_differences_at_and_between_bounds(scheme, error, is_sparse):
    x, lower, upper = np.linspace(0.5, 1, 6), np.full(6, 0.5), np.ones(6)
    calls = []

    def chain(x):
        calls.append(x)
        assert np.all((lower <= x.real) & (x.real <= upper))
        return x[:-1] ** 3 * x[1:]

    def jacobian(x):
        J = sp.diags_array([3 * x[:-1] ** 2 * x[1:], x[:-1] ** 3], offsets=[0, 1], shape=(5, 6), format="csr")
        return J if is_sparse else J.toarray()

    differences, pattern = Differences(lower, upper), Pattern(jacobian(x)) if is_sparse else None
    assert abs(differences.jacobian(chain, x, chain(x), scheme, pattern) - jacobian(x)).max() <= error
    assert len(calls) - 1 == (2 if is_sparse else 6) * (2 if scheme == "3-point" else 1)
    y = np.arange(1.0, 6)
    beside = 3 * y * x[:-1] ** 2
    hessian = sp.diags_array([np.append(6 * y * x[:-1] * x[1:], 0), beside, beside], offsets=[0, 1, -1]).toarray()
    assert abs(differences.hessian(jacobian, x, jacobian(x), y, pattern) - hessian).max() <= 1e-5


def test_a_difference_turns_back_at_the_edge_of_the_domain():
    assert sqp(lambda x: x[0] ** 2 if x[0] <= 1 else np.nan, [1]).x == pytest.approx([0], abs=1e-6)
