import pytest
from problems import assert_infeasible, assert_optimal, assert_unbounded, load_case

import qpsolve

SAMPLES = {
    "netlib": "afiro blend boeing1 degen2 forplan perold pilot4 25fv47",
    "maros": "CVXQP3_M DPKLO1 DUALC1 GOULDQP2 HS268 KSIP PRIMALC1 QFFFFF80 QGROW15 QPILOTNO QSHELL YAO",
}


@pytest.mark.parametrize(("suite", "name"), [(suite, name) for suite in SAMPLES for name in SAMPLES[suite].split()])
@pytest.mark.parametrize("method", ["primal", "interior"])
def test_original_files_give_their_published_optimum(problems, suite, name, method):
    case, _, optimum = load_case(problems / suite / f"{name}.npz")
    problem = qpsolve.read(next((problems / suite).glob(f"{name}.*.gz")))
    result = qpsolve.solve(problem, method=method)
    assert_optimal(problem, result)
    assert result.objective == pytest.approx(optimum, abs=1e-6 * (1 + abs(optimum) + abs(case.offset)))
    assert result.iterations <= 2 * sum(problem.shape)


@pytest.mark.parametrize("method", ["primal", "interior"])
def test_the_infeasible_set_is_proved(problems, method):
    paths = sorted(problems.glob("infeasible/*.npz"))
    assert paths
    for path in paths:
        problem = load_case(path)[0]
        assert_infeasible(problem, qpsolve.solve(problem, method=method))


@pytest.mark.parametrize("method", ["primal", "interior"])
def test_problems_on_which_other_solvers_went_wrong(problems, method):
    checks = {"optimal": assert_optimal, "infeasible": assert_infeasible, "unbounded": assert_unbounded}
    paths = sorted(problems.glob("reported/*.npz"))
    assert paths
    for path in paths:
        problem, expected, _ = load_case(path)
        checks[expected](problem, qpsolve.solve(problem, method=method))


def test_nags_example_with_its_multipliers(problems):
    result = qpsolve.solve(load_case(problems / "reported" / "e04nk-example.npz")[0], method="primal")
    assert (result.objective, result.z[0], result.y[0]) == pytest.approx((-1847784.67712, -2360.6725, 12900.7677))


def test_a_barrier_whose_relative_gap_stands_still_is_not_cut_short(problems):
    problem, _, optimum = load_case(problems / "maros" / "BOYD2.npz")
    assert_optimal(problem, qpsolve.solve(problem, iteration_limit=120), optimum)
