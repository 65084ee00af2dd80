"""The answer and the status are the same in any units, and no finite limit is too large."""

import numpy as np
import pytest
from numpy import exp, inf, log, sqrt
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen
from scipy.signal import lfilter

from qpsolve import sqp
from tools.hock_schittkowski import EXAMPLES
from tools.hock_schittkowski.example import example

TIMES = np.linspace(0, 4, 20)
DERIVATIVES = {"given": (True, None), "differences": (False, None), "second": (True, "2-point")}


def case(start, solution, objective, equalities=lambda x: [], inequalities=lambda x: [], lower=-inf, upper=inf):
    def formulas(*x):
        return tuple(part(np.array(x)) for part in (objective, equalities, inequalities))

    return example(start, 0, lower, upper)(formulas), solution


def distance(x):
    return np.sum((x - [1, 2]) ** 2)


def decay(x):
    return np.sum((x[0] * exp(-x[1] * TIMES) + x[2] - 2.5 * exp(-1.3 * TIMES) - 0.5) ** 2)


def beale(x):
    return sum((c - x[0] + x[0] * x[1] ** k) ** 2 for k, c in enumerate([1.5, 2.25, 2.625], 1))


def budget(x):
    return [x.sum() - 1]


CASES = {
    "a start at 0": case([0, 0], [1, 1], rosen),
    "a start next to 0": case([1e-10, 1e-12], [1, 1], rosen),
    "a start at the solution": case([1, 1], [1, 1], rosen),
    "a start at the solution 0": case([0, 0], [0, 0], lambda x: np.sum(exp(x) - x)),
    "a far start": case([1e6, 1e6], [1, 2], lambda x: np.sum(sqrt(1 + (x - [1, 2]) ** 2))),
    "a solution at 0": case([1, 2], [0, 0], lambda x: log(1 + x @ x)),
    "terms that cancel at the start": case([0, 0], log([2, 3]), lambda x: np.sum(exp(x) - 1 - [2, 3] * x)),
    "a steep valley": case([3, 0.5], [0.5, 0.5], lambda x: 1e6 * (x.sum() - 1) ** 2 + (x[0] - x[1]) ** 2),
    "unequal weights": case([0, 0], [1, 2], lambda x: [1e6, 1] @ (x - [1, 2]) ** 2),
    "a variable that matters only later": case([0, 0], [3, 0.5], beale),
    "a variable that never matters": case([0, 0, 4], [1, 0, 4], lambda x: (x[0] - 1) ** 2 + 1),
    "a fit": case([1, 1, 0], [2.5, 1.3, 0.5], decay),
    "bounds that stand for none": case([0, 0], [1, 2], distance, lower=-1e20, upper=1e20),
    "a row that is far off": case([0, 0], [1, 2], distance, inequalities=lambda x: [1e15 - x.sum()]),
    "rows next to the start": case([0, 0], [1, 2], distance, inequalities=lambda x: x - [1e-9, -1e-9]),
    "a box alone": case([0, 0], [3, -2], lambda x: x[1] - x[0], lower=-2, upper=3),
    "a row with no slope at the start": case([0, 0], [-1, -1], np.sum, inequalities=lambda x: [2 - x @ x]),
    "a projection": case([1e-9, 1e-8], [0.5, 0.5], lambda x: x @ x, budget),
    "a minimax": case(
        [0] * 3, [1, 0, 1], lambda x: x[2], inequalities=lambda x: x[2] - (x[0] - [0, 2]) ** 2 - x[1] ** 2
    ),
    "a chain": case([0] * 5, [1] * 5, lambda x: (x[-1] - 1) ** 2, np.diff),
    "no objective": case([3, 1], [1, 2], lambda x: 0 * x[0], lambda x: [x.sum() - 3, exp(x[0] - 1) + 1 - x[1]]),
    "shares": case([1 / 3] * 3, [0.55, 1 / 3, 7 / 60], lambda x: -log(1 + 10 * x) @ [3, 2, 1], budget, lower=0),
    "least variance": case([0] * 3, [6 / 11, 3 / 11, 2 / 11], lambda x: x**2 @ [1, 2, 3], budget, lower=0, upper=1),
}


def solved_in_units(problem, derivatives, x=1, f=1, rows=1, offset=0):
    """The result, and its x in the problem's own units."""
    has_jac, hess = DERIVATIVES[derivatives]
    result = sqp(hess=hess, **problem.in_units(x, f, rows, offset).arguments(has_jac))
    return result, result.x / x


def extreme_units(problem, sign):
    """Neighbours among the variables, and among the rows, differ by a factor of 1e18."""
    factors = 10.0 ** (sign * np.array([9, -9]))
    return {"x": np.resize(factors, len(problem.start)), "f": factors[1], "rows": factors}


@pytest.mark.parametrize(("derivatives", "sign"), [("given", 1), ("differences", -1), ("second", -1)])
@pytest.mark.parametrize("name", CASES)
def test_each_variable_and_function_in_its_own_units(name, derivatives, sign):
    problem, solution = CASES[name]
    result, x = solved_in_units(problem, derivatives, **extreme_units(problem, sign))
    assert result.success and x == pytest.approx(solution, abs=1e-3)


@pytest.mark.parametrize(("derivatives", "unit"), [("given", 1e-9), ("differences", 1e9)])
@pytest.mark.parametrize("name", ["a start at 0", "a solution at 0", "a fit", "rows next to the start", "shares"])
def test_a_large_constant_and_one_unit_for_all(name, derivatives, unit):
    problem, solution = CASES[name]
    result, x = solved_in_units(problem, derivatives, unit, unit, unit, offset=1e6)
    assert result.success and x == pytest.approx(solution, abs=2e-3)


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 300])
@pytest.mark.parametrize("name", ["a start at the solution 0", "least variance", "a steep valley"])
def test_a_constant_that_hides_the_first_differences(name, unit):
    problem, solution = CASES[name]
    result, x = solved_in_units(problem, "differences", unit, offset=1e5)
    assert result.success and x == pytest.approx(solution, abs=2e-3)


@pytest.mark.parametrize("number", sorted(set(EXAMPLES) - {16, 55}))
def test_published_problems_in_other_units(number):
    problem = EXAMPLES[number]
    derivatives = "given" if number % 2 else "differences"
    result, x = solved_in_units(problem, derivatives, **extreme_units(problem, 1 if number % 3 else -1))
    assert result.success and problem.is_solved_by(x)


@pytest.mark.parametrize("number", [15, 71, 83, 93])
def test_the_iterates_themselves_are_the_same(number):
    problem = EXAMPLES[number]
    units = extreme_units(problem, 1)
    plain, scaled = (sqp(maxiter=3, **each.arguments()) for each in (problem, problem.in_units(**units)))
    assert scaled.x / units["x"] == pytest.approx(plain.x, rel=1e-6)


def test_a_volatility_model_in_fractions_and_in_percent():
    rng, percent, variance = np.random.default_rng(0), np.zeros(500), 1.0
    for day in range(len(percent)):
        percent[day] = sqrt(variance) * rng.standard_normal()
        variance = 0.05 + 0.1 * percent[day] ** 2 + 0.85 * variance

    def fitted(returns):
        v = returns.var()

        def loss(p):
            h = lfilter([1], [1, -p[2]], p[0] + p[1] * np.r_[v, returns[:-1] ** 2], zi=[p[2] * v])[0]
            return np.sum(log(h) + returns**2 / h)

        stable = {"type": "ineq", "fun": lambda p: 1 - p[1] - p[2]}
        result = sqp(loss, [v / 10, 0.05, 0.8], bounds=[(1e-8 * v, 10 * v), (0, 1), (0, 1)], constraints=stable)
        assert result.success
        return result.x / [v, 1, 1]

    assert fitted(percent / 100) == pytest.approx(fitted(percent), abs=1e-3)


@pytest.mark.parametrize(
    ("fun", "x0", "limits", "solution"),
    [
        (distance, [0, 0], {"constraints": NonlinearConstraint(lambda x: 1e22 * x.sum(), -inf, 2e22)}, [0.5, 1.5]),
        (distance, [0, 0], {"constraints": LinearConstraint([1, 1], 4e22, 4e22)}, [2e22, 2e22]),
        (distance, [0, 0], {"bounds": (2e21, None)}, [2e21, 2e21]),
        (distance, [0, 0], {"bounds": (-1.7e308, 1.7e308)}, [1, 2]),
        (np.sum, [1, 1], {"bounds": (-3e22, None)}, [-3e22, -3e22]),
        (np.sum, [1, 1], {"constraints": NonlinearConstraint(lambda x: x @ x, -inf, 2e44)}, [-1e22, -1e22]),
    ],
)
def test_only_an_infinite_limit_is_none(fun, x0, limits, solution):
    result = sqp(fun, x0, **limits)
    assert result.success and result.x == pytest.approx(solution, rel=1e-3)


CONTRADICTIONS = {
    "two limits": case([0.3, 0.6], None, distance, inequalities=lambda x: [x[0] - 1, -x[0]]),
    "equalities": case([0, 0], None, distance, lambda x: [x.sum() - 1, 2 * x.sum() - 3]),
    "a row and the bounds": case([0, 0], None, distance, inequalities=lambda x: [-1 - x.sum()], lower=0),
    "beside a curved row": case(
        [1, 2], None, distance, inequalities=lambda x: [x[0] - x[1] - 1, *np.diff(x), 9 - x @ x]
    ),
}


@pytest.mark.parametrize("derivatives", DERIVATIVES)
@pytest.mark.parametrize("sign", [0, 1])
@pytest.mark.parametrize("name", CONTRADICTIONS)
def test_contradictory_linear_constraints_are_found_at_once(name, sign, derivatives):
    problem, _ = CONTRADICTIONS[name]
    result, _ = solved_in_units(problem, derivatives, **extreme_units(problem, sign))
    assert (result.status, result.nit) == (4, 0)


@pytest.mark.parametrize(
    ("constraints", "solution"),
    [
        (LinearConstraint([1, 1], 2e9), [1e9, 1e9]),
        (LinearConstraint([[1, -1], [1, -1.001]], [1, -inf], [inf, 0]), [1001, 1000]),
        (NonlinearConstraint(lambda x: [x[0] ** 2, x[0]], [4, 0], [inf, 3]), [2, 0]),
    ],
)
def test_what_only_seems_a_contradiction_near_the_start(constraints, solution):
    result = sqp(lambda x: x @ x, [0.1, 0.1], jac=lambda x: 2 * x, constraints=constraints)
    assert result.success and result.x == pytest.approx(solution, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_failures_keep_their_status(sign):
    for status, (problem, _) in {
        4: case([0.5, 2], None, np.sum, inequalities=lambda x: [1 - x @ x, x.sum() - 3]),
        11: case([0, 0], None, lambda x: x[0] - x[1], inequalities=lambda x: [x.sum()]),
    }.items():
        assert solved_in_units(problem, "given", **extreme_units(problem, sign))[0].status == status
