"""Steep valleys, large constants, and starts that mislead about the variables' sizes."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen, rosen_der

from qpsolve import sqp

TIMES = np.linspace(0, 4, 20)
DERIVATIVES = ["differences", "given", "second"]


def solved(fun, x0, derivatives, constant=0, **options):
    def jac(x):
        return np.array([fun(x + 1e-40j * axis).imag * 1e40 for axis in np.eye(len(x))])

    given = {"differences": {}, "given": {"jac": jac}, "second": {"jac": jac, "hess": "2-point"}}
    return sqp(lambda x: fun(x) + constant, x0, **given[derivatives], **options)


@pytest.mark.parametrize("derivatives", DERIVATIVES)
@pytest.mark.parametrize("x0", [[3, 0.5], [0, 0]])
@pytest.mark.parametrize(("weight", "constant"), [(1e8, 1e8), (1e10, 1e6), (1e12, 0)])
def test_a_quadratic_penalty(weight, constant, x0, derivatives):
    result = solved(lambda x: weight * (x.sum() - 1) ** 2 + np.sum((x - [1, 2]) ** 2), x0, derivatives, constant)
    assert result.success and result.x == pytest.approx([0, 1], abs=2e-3)


@pytest.mark.parametrize("derivatives", DERIVATIVES)
def test_a_valley_within_a_constraint(derivatives):
    def fun(x):
        return 1e10 * (x[0] - x[1]) ** 2 + np.sum((x - [1, 2, 3, 4]) ** 2)

    result = solved(fun, [3, 1, 1, 1], derivatives, constraints=LinearConstraint(np.ones(4), 6, 6))
    assert result.success and result.x == pytest.approx([0.5, 0.5, 2, 3], abs=5e-3)


@pytest.mark.parametrize("constant", [1e11, 1e13, 1e14])
@pytest.mark.parametrize("x0", [[3, 0.5], [0, 0], [1e-9, 1e-9]])
def test_a_constant_that_hides_the_minimum_gives_no_false_success(x0, constant):
    result = sqp(lambda x: np.sum(np.exp(x) - [2, 3] * x) + constant, x0)
    assert result.status == 8 or (result.success and result.x == pytest.approx(np.log([2, 3]), abs=5e-2))


def test_a_far_probe_does_not_erase_a_slope():
    result = sqp(lambda x: rosen(x) + 1e9, [0, 0])
    assert result.success and result.x == pytest.approx([1, 1], abs=2e-2)


def test_a_far_start_in_one_variable_leaves_the_size_of_the_other():
    result = sqp(rosen, [-1200, 1000], jac=rosen_der)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize("derivatives", DERIVATIVES)
@pytest.mark.parametrize("x0", [[1e-8, 1e-8], [1e-6, 0]])
def test_a_product_of_small_starts(x0, derivatives):
    result = solved(lambda x: np.sum((x[0] * x[1] * TIMES + x[0] - 6 * TIMES - 2) ** 2), x0, derivatives)
    assert result.success and result.x == pytest.approx([2, 3], abs=1e-3)


@pytest.mark.parametrize("derivatives", DERIVATIVES)
def test_a_variable_that_cancels_at_the_start(derivatives):
    def beale(x):
        return sum((c - x[0] + x[0] * x[1] ** k) ** 2 for k, c in enumerate([1.5, 2.25, 2.625], 1))

    result = solved(beale, [1, 1], derivatives)
    assert result.success and result.x == pytest.approx([3, 0.5], abs=1e-3)


def test_a_hessian_with_a_pole_at_the_bounds():
    costs = np.arange(8)
    result = sqp(
        lambda x: x @ (np.log(x) + costs),
        np.full(8, 1 / 8),
        jac=lambda x: np.log(x) + 1 + costs,
        hess=lambda x: np.diag(1 / x),
        bounds=(1e-12, 1),
        constraints=LinearConstraint(np.ones(8), 1, 1),
    )
    assert result.success and result.x == pytest.approx(np.exp(-costs) / np.exp(-costs).sum(), abs=1e-4)


def test_a_very_far_start_is_not_thrown_farther():
    result = sqp(rosen, [-1.2e5, 1e5], jac=rosen_der, maxiter=30)
    assert abs(result.x).max() < 2e5


@pytest.mark.parametrize("jac", [None, rosen_der])
@pytest.mark.parametrize("x0", [[-120, 100], [-1200, 1000], [1e4, 1e4], [-1.2e5, 1e5]])
def test_a_far_start_is_neither_slow_nor_coarse(x0, jac):
    result = sqp(rosen, x0, jac=jac, maxiter=100)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-4)
