"""Published problems, and problems that are hard in one way each."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize, rosen, rosen_der

from qpsolve import sqp
from tools import compare_sqp as comparison
from tools.hock_schittkowski import EXAMPLES

OTHER_MINIMUM = {16, 55}  # where both methods stop at a local minimum that is not the published one


@pytest.mark.parametrize("derivatives", [True, False])
def test_all_that_slsqp_solves_in_not_many_more_evaluations(derivatives):
    outcomes = comparison.compare(EXAMPLES, derivatives)
    unsolved = {number for number, (ours, _) in outcomes.items() if not ours.is_solved}
    assert unsolved <= OTHER_MINIMUM
    assert not any(outcomes[number][1].is_solved for number in unsolved)
    ours, theirs = comparison.totals(outcomes)
    assert ours.values <= 1.2 * theirs.values


@pytest.mark.parametrize("hess", [None, "2-point"])
@pytest.mark.parametrize("number", [7, 15, 37, 39, 43, 61, 71, 74, 80, 83, 106, 117])
def test_the_multipliers_satisfy_the_first_order_conditions(number, hess):
    example = EXAMPLES[number]
    result = minimize(method=sqp, hess=hess, tol=1e-12, **example.arguments())
    x, gradient = result.x, example.slopes(result.x, 0)
    J = np.vstack([example.slopes(x, part).reshape(-1, len(x)) for part in (1, 2)])
    c = np.concatenate([example.values(x, part) for part in (1, 2)])
    assert result.success and example.is_solved_by(x)
    assert gradient + J.T @ result.y + result.z == pytest.approx(0, abs=1e-5 * (1 + abs(gradient).max()))
    assert result.y * c == pytest.approx(0, abs=1e-7)
    assert np.all(result.y[example.values(x, 1).size :] <= 0)
    assert np.all((result.z >= 0) | (x == example.bounds.lb)) and np.all((result.z <= 0) | (x == example.bounds.ub))


def test_the_command(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["compare_sqp", "37", "80", "--differences"])
    comparison.main()
    assert "| Solved, of 2 | 2 | 2 |" in capsys.readouterr().out


def test_subproblems_start_from_the_last_working_set():
    """Colville's second problem has 11 active constraints, which each cold start would have to add again."""
    result = minimize(method=sqp, **EXAMPLES[117].arguments())
    assert result.qp_iterations <= 5 * result.nit


@pytest.mark.parametrize("sign", [1, -1])
def test_tumas_dynamics_hold_and_bfgs_agrees(sign):
    arguments, k = comparison.nonlinear_control(45, sign=sign), 14
    result = minimize(method=sqp, **arguments)
    x, y, u = result.x.reshape(3, k + 1)
    assert result.success
    assert x[1:] == pytest.approx((x + 0.2 * y)[:-1], abs=1e-8)
    assert y[1:] == pytest.approx((y - 0.01 * y**2 - 0.004 * x + 0.2 * u)[:-1], abs=1e-8)
    assert result.fun == pytest.approx(minimize(method=sqp, **arguments | {"hess": None}).fun)


@pytest.mark.parametrize("has_second_derivatives", [True, False])
def test_tumas_problem_stays_sparse(has_second_derivatives):
    """One dense matrix of this order would take 288 MB. The spring is at rest long before the end."""
    arguments = comparison.nonlinear_control(6000)
    if not has_second_derivatives:
        arguments["constraints"] = {
            "type": "eq",
            "fun": arguments["constraints"].fun,
            "jac": arguments["constraints"].jac,
        }
    tracemalloc.start()
    result = minimize(method=sqp, **arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success and result.nit <= 10 and peak < 60e6
    assert result.fun == pytest.approx(minimize(method=sqp, **comparison.nonlinear_control(690)).fun)


def test_an_indefinite_sparse_hessian_beside_a_dense_row():
    n = 3000
    signs, pairs = np.resize([3.0, -1.0], n), sp.eye_array(n, format="csr")
    constraints = [LinearConstraint(pairs[::2] - pairs[1::2], 0, 0), LinearConstraint(np.ones(n), n, n)]
    hessian = sp.diags_array(2 * signs)
    result = sqp(
        lambda x: signs @ x**2,
        np.arange(n) / n,
        (),
        lambda x: 2 * signs * x,
        lambda x: hessian,
        constraints=constraints,
    )
    assert result.success and result.nit <= 3
    assert result.x == pytest.approx(1)


def equality(fun):
    return {"type": "eq", "fun": fun}


def inequality(fun):
    return {"type": "ineq", "fun": fun}


def test_inconsistent_linearizations():
    """At the start the tangent asks for x >= 20, and the bound forbids it."""
    result = sqp(lambda x: x[0], [0.1], bounds=[(0, 3)], constraints=inequality(lambda x: x**2 - 4))
    assert result.success and result.x == pytest.approx([2])


def test_a_start_where_the_constraint_has_no_gradient():
    result = sqp(np.sum, [0, 0], constraints=NonlinearConstraint(lambda x: x @ x, 2, 2, jac=lambda x: 2 * x))
    assert result.success and result.x == pytest.approx([-1, -1], abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_constraints_that_are_dependent_but_for_the_errors_of_differences(seed):
    rng = np.random.default_rng(seed)
    A, target = rng.normal(size=(2, 5)), rng.normal(size=5)
    rows = np.vstack([A, rng.normal(size=(4, 2)) @ A])
    result = sqp(lambda x: np.sum((x - target) ** 2), rng.normal(size=5), constraints=equality(lambda x: rows @ x))
    assert result.success
    assert result.x == pytest.approx(target - np.linalg.pinv(A) @ A @ target, abs=1e-4)


def test_the_maratos_effect():
    """Powell's example. Close to the solution, every plain full step raises both objective and violation."""
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1, jac=lambda x: 2 * x)
    result = sqp(lambda x: 20 * (x @ x - 1) - x[0], [np.cos(0.3), np.sin(0.3)], constraints=circle)
    assert result.success and result.nit <= 5


def shaken(number, seed):
    start, bounds = EXAMPLES[number].start, EXAMPLES[number].bounds
    noise = np.random.default_rng([seed, number]).normal(size=len(start))
    return np.clip(start + noise * 0.3 * (abs(start) + 0.3), bounds.lb, bounds.ub)


def test_iterates_lured_into_infeasibility_go_back():
    """The first full step sets a factor of the constraint's product to 0, with another, and so its gradient too."""
    example = EXAMPLES[93]
    result = minimize(method=sqp, **example.arguments() | {"x0": shaken(93, 2)})
    assert result.success and example.is_solved_by(result.x)


@pytest.mark.parametrize(("number", "seed"), [(13, 4), (93, 4), (104, 5), (56, 8)])
def test_other_units_and_starts_in_which_multipliers_explode(number, seed):
    example, rng = EXAMPLES[number], np.random.default_rng([seed, number, 1])
    scale, units, weight = (
        10 ** rng.uniform(-1, 3),
        10 ** rng.uniform(-1, 1, len(example.start)),
        10 ** rng.uniform(-1, 2),
    )

    rescaled = replace(example, start=shaken(number, seed)).in_units(1 / units, scale, weight)
    result = minimize(method=sqp, **rescaled.arguments())
    assert result.success and rescaled.is_solved_by(result.x) and result.nit <= 200


@pytest.mark.parametrize("hess", [None, "2-point"])
@pytest.mark.parametrize(
    "constraints",
    [
        NonlinearConstraint(lambda x: x @ x, -1, -1, jac=lambda x: 2 * x),
        [NonlinearConstraint(lambda x: x @ x, 0, 1, jac=lambda x: 2 * x), LinearConstraint([1, 1], 3)],
        LinearConstraint([[1, 1], [1, 1]], [0, 1], [0, 1]),
    ],
)
def test_inconsistent_constraints(constraints, hess):
    result = sqp(rosen, [0.5, 2], jac=rosen_der, hess=hess, constraints=constraints)
    assert (result.success, result.status) == (False, 4)
    assert result.maxcv >= 0.49


@pytest.mark.parametrize("fun", [lambda x: x[0], lambda x: -x @ x, lambda x: x[0] ** 3 + x[1] ** 2])
def test_no_minimum(fun):
    result = sqp(fun, [-1, 1])
    assert (result.success, result.status) == (False, 11)


def test_a_wrong_gradient_is_no_success():
    result = sqp(rosen, [-1, 2], jac=lambda x: -rosen_der(x))
    assert (result.success, result.status) == (False, 8)


@pytest.mark.parametrize("jac", [True, False])
@pytest.mark.parametrize(("scale", "offset"), [(1e8, 0), (1e-2, 0), (1, 1e5), (1e6, -1e9)])
def test_scaled_and_shifted_objectives(scale, offset, jac):
    result = sqp(lambda x: scale * rosen(x) + offset, [-1.2, 1], jac=(lambda x: scale * rosen_der(x)) if jac else None)
    assert result.success and result.x == pytest.approx([1, 1], abs=2e-3)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_scaled_constraints(scale):
    result = sqp(np.sum, [1, 0.5], constraints=inequality(lambda x: scale * (2 - x @ x)))
    assert result.success and result.x == pytest.approx([-1, -1], abs=1e-4)


def test_a_constraint_far_from_the_start():
    result = sqp(lambda x: x @ x, [0, 0], jac=lambda x: 2 * x, constraints=LinearConstraint([1, 1], 2e9))
    assert result.success and result.x == pytest.approx([1e9, 1e9])


@pytest.mark.parametrize("outside", [np.nan, np.inf, -np.inf])
def test_steps_out_of_the_domain_are_shortened(outside):
    result = sqp(lambda x: 100 * x[0] - np.log(x[0]) if x[0] > 0 else outside, [5])
    assert result.success and result.x == pytest.approx([0.01], rel=1e-3)


def test_a_gradient_that_is_infinite_on_a_bound():
    def gradient(x):
        return 10 - 0.5 / np.sqrt(x) if x[0] > 0 else [-np.inf]

    result = sqp(lambda x: 10 * x[0] - np.sqrt(x[0]), [1], jac=gradient, bounds=Bounds(0))
    assert result.success and result.x == pytest.approx([0.0025], rel=1e-3)
