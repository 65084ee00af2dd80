"""Differences that rounding spoils."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

from qpsolve import sqp

TARGET = np.array([1, 2.5])
SPOILERS = {
    "single": np.float32,
    "single and offset": lambda f: np.float32(f + 100),
    "single in disguise": lambda f: float(np.float32(f)),
    "1e6": lambda f: f + 1e6,
    "1e8": lambda f: f + 1e8,
    "1e9": lambda f: f + 1e9,
    "1e11": lambda f: f - 1e11,
    "scaled": lambda f: 1e12 * (f + 1),
}


def distance(x):
    return np.sum((x - TARGET) ** 2)


@pytest.mark.parametrize("name", SPOILERS)
@pytest.mark.parametrize("upper", [np.inf, 2])
def test_the_minimum_is_found(name, upper):
    result = sqp(lambda x: SPOILERS[name](distance(x)), [0, 0], bounds=(None, upper))
    assert result.success and result.x == pytest.approx(np.minimum(TARGET, upper), abs=2e-3)


@pytest.mark.parametrize("name", ["single", "1e6", "1e9", "scaled"])
def test_long_steps_do_not_cut_across_a_curved_valley(name):
    result = sqp(lambda x: SPOILERS[name](rosen(x)), [-1.2, 1])
    assert result.success and result.x == pytest.approx([1, 1], abs=2e-2)


@pytest.mark.parametrize("name", ["single", "1e8", "1e9"])
def test_noise_in_a_constraint(name):
    spoil = SPOILERS[name]
    disc = NonlinearConstraint(lambda x: spoil(x @ x), -np.inf, spoil(1.0))
    result = sqp(distance, [0.5, 0], jac=lambda x: 2 * (x - TARGET), constraints=disc)
    assert result.success and result.x == pytest.approx(TARGET / np.linalg.norm(TARGET), abs=2e-3)


@pytest.mark.parametrize("offset", [1e15, 1e20])
def test_a_slope_that_no_difference_shows_is_no_success(offset):
    assert sqp(lambda x: distance(x) + offset, [0, 0]).status == 8


@pytest.mark.parametrize("fun", [lambda x: 0, lambda x: 5, lambda x: 1000 + x @ x, lambda x: 1 + max(x[0] - 0.01, 0)])
def test_a_gradient_that_is_truly_zero(fun):
    result = sqp(fun, [0, 0])
    assert result.success and result.x == pytest.approx([0, 0], abs=1e-4)


def test_a_gradient_that_has_converged_to_zero_excuses_no_longer_step():
    result = sqp(lambda x: np.sum(np.exp(x) - [2, 3] * x) + 1e9, [3, 0.5])
    assert result.success and result.x == pytest.approx(np.log([2, 3]), abs=2e-3)
