import numpy as np
import pytest
import scipy.sparse as sp
from dense_checks import EPS, generators, norms
from hypothesis import given, settings
from hypothesis import strategies as st
from interrupts import interrupted
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg

from sparsela import truncated_cg
from sparsela.cg.iteration import ConjugateGradients
from sparsela.cg.operators import as_operator


def with_eigenvalues(rng, eigenvalues):
    Q = np.linalg.qr(rng.standard_normal((len(eigenvalues),) * 2))[0]
    return Q * eigenvalues @ Q.T


def laplacian(n):
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))


def operator(n, matvec):
    return LinearOperator((n, n), matvec=matvec, dtype=float)


FORMS = [np.ascontiguousarray, np.asfortranarray, np.ndarray.tolist, sp.csr_array, sp.coo_matrix, aslinearoperator]


@given(generators, st.integers(1, 40), st.sampled_from(FORMS), st.sampled_from([1e-200, 1, 1e200]))
def test_solves_a_definite_system_in_any_form_and_at_any_scale(rng, n, form, scale):
    A, b = with_eigenvalues(rng, rng.uniform(1, 100, n)), rng.standard_normal(n) * scale
    step = truncated_cg(form(A), b, rtol=1e-10)
    assert (step.reason, step.direction, step.curvature) == ("converged", None, None)
    assert norms(b - A @ step.x) <= 1.01e-10 * norms(b)


@settings(max_examples=300)
@given(generators, st.integers(1, 20), st.sampled_from([-1, 0.01]), st.sampled_from([None, 0.1, 3, 100]), st.booleans())
def test_what_a_step_reports_is_true(rng, n, least_eigenvalue, radius, preconditioned):
    A, b = with_eigenvalues(rng, rng.uniform(least_eigenvalue, 5, n)), rng.standard_normal(n)
    M = with_eigenvalues(rng, rng.uniform(0.1, 10, n)) if preconditioned else None
    step = truncated_cg(A, b, radius=radius, preconditioner=M)
    x, d = step.x, step.direction
    assert step.residual_norm == pytest.approx(norms(b - A @ x), abs=1e-12 * (1 + norms(x)))
    assert step.decrease == pytest.approx(b @ x - x @ A @ x / 2)
    assert step.decrease >= 0
    assert step.reason in ("converged", "negative_curvature", "trust_radius")
    if step.reason == "converged":
        assert step.residual_norm <= 1e-8 * norms(b)
        assert norms(x) <= (radius or np.inf)
    elif radius:
        assert norms(x) == pytest.approx(radius, rel=1e-13)
    if step.reason == "negative_curvature":
        assert norms(d) == pytest.approx(1)
        assert step.curvature == pytest.approx(d @ A @ d)
        assert step.curvature < 0 < d @ (b - A @ x)


@pytest.mark.parametrize("iterations", [1, 2, 7])
def test_iterates_are_those_of_scipy(iterations):
    A, b, M = laplacian(30), np.sin(np.arange(30.0)), sp.diags_array(np.linspace(1, 2, 30))
    step = truncated_cg(A, b, rtol=0, max_iterations=iterations, preconditioner=M)
    assert (step.reason, step.iterations) == ("iteration_limit", iterations)
    np.testing.assert_allclose(step.x, cg(A, b, rtol=0, maxiter=iterations, M=M)[0], atol=1e-13)


def test_stops_at_the_first_iterate_that_meets_either_tolerance():
    A, b = sp.diags_array(np.linspace(1, 50, 100)), np.ones(100)
    step = truncated_cg(A, b, rtol=0.01)
    before = truncated_cg(A, b, rtol=0.01, max_iterations=step.iterations - 1)
    assert step.residual_norm <= 0.1 < before.residual_norm
    assert truncated_cg(A, b, rtol=0, atol=0.1).iterations == step.iterations


def test_no_tolerance_at_all_still_ends_in_convergence():
    step = truncated_cg(laplacian(5), np.arange(5), rtol=0, max_iterations=10**30, preconditioner=np.eye(5))
    assert step.reason == "converged"


@given(generators, st.integers(2, 12))
def test_a_singular_system_without_a_solution_gives_a_null_vector(rng, n):
    A = with_eigenvalues(rng, [0, *rng.uniform(1, 2, n - 1)])
    step = truncated_cg(A, rng.standard_normal(n))
    assert step.reason == "negative_curvature"
    assert norms(A @ step.direction) ** 2 <= 2 * (32 * EPS)  # ‖A‖ times the greatest curvature that counts as none


def test_a_good_preconditioner_makes_bad_scaling_harmless():
    d = np.logspace(-12, 12, 50)
    step = truncated_cg(sp.diags_array(d), np.ones(50), preconditioner=sp.diags_array(1 / d))
    assert (step.reason, step.iterations) == ("converged", 1)
    np.testing.assert_allclose(step.x, 1 / d)


@pytest.mark.parametrize("n", [0, 3])
def test_a_zero_right_hand_side_costs_nothing(n):
    step = truncated_cg(-np.eye(n), np.zeros(n), radius=1)
    assert (step.reason, step.iterations, step.x.tolist()) == ("converged", 0, [0] * n)


def test_breakdowns_are_named_and_leave_a_finite_point():
    indefinite = truncated_cg(np.eye(2), [1, 2], preconditioner=np.diag([1, -1]))
    overflow = truncated_cg(1e-200 * np.eye(2), [1e200, 0])
    assert (indefinite.reason, overflow.reason) == ("indefinite_preconditioner", "overflow")
    assert indefinite.x.tolist() == overflow.x.tolist() == [0, 0]


def test_one_workspace_serves_any_size():
    workspace = ConjugateGradients(10)
    for n in [10, 3, 0, 25, 7]:
        A, b = np.diag(np.arange(1.0, n + 1)), np.ones(n)
        _, x, _ = workspace.run(as_operator(A, "A"), None, b)
        assert np.array_equal(x, truncated_cg(A, b).x)
    assert workspace.capacity == 25


def test_an_operator_may_overwrite_its_argument():
    step = truncated_cg(operator(4, lambda x: np.multiply(x, [1, 2, 3, 4], out=x)), np.ones(4))
    np.testing.assert_allclose(step.x, 1 / np.arange(1, 5))


def test_a_function_will_do_as_an_operator():
    diagonal = np.arange(1.0, 5)
    step = truncated_cg(lambda x: diagonal * x, np.ones(4), preconditioner=lambda r: r / diagonal)
    assert step.iterations == 1
    np.testing.assert_allclose(step.x, 1 / diagonal)


def test_an_exception_in_an_operator_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        truncated_cg(operator(2, lambda x: 1 // 0), [1, 1])


def test_ctrl_c_stops_a_long_iteration():
    A, b = laplacian(300_000).tocsc(), np.ones(300_000)  # would take 150,000 iterations
    with interrupted():
        truncated_cg(A, b)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"A": np.ones((2, 3))}, ValueError, "A must be a square"),
        ({"A": sp.csr_array((2, 3))}, ValueError, "A must be a square"),
        ({"A": [[1, np.nan], [0, 1]]}, ValueError, r"A\[0, 1\] is nan"),
        ({"A": [[2, 1], [0, 2]]}, ValueError, "A is not symmetric"),
        ({"A": sp.tril(laplacian(1000))}, ValueError, "A is not symmetric"),
        ({"A": 1j * np.eye(2)}, TypeError, "A must hold real"),
        ({"A": lambda x: x[:1]}, ValueError, r"\(A @ x\) has 1 entries, but needs 2"),
        ({"A": operator(2, lambda x: x * np.nan)}, ValueError, r"\(A @ x\)\[0\] is nan"),
        ({"A": operator(2, lambda x: np.ones(3))}, ValueError, r"\(A @ x\), which needs 2 entries"),
        ({"b": [1, 2, 3]}, ValueError, "b has 3 entries"),
        ({"b": [1, np.inf]}, ValueError, r"b\[1\] is inf"),
        ({"preconditioner": np.eye(3)}, ValueError, "preconditioner has order 3"),
        ({"rtol": np.nan}, ValueError, "rtol must not be"),
        ({"atol": "small"}, TypeError, "atol must be a real number"),
        ({"radius": 0}, ValueError, "radius must be positive"),
        ({"max_iterations": -1}, ValueError, "max_iterations must not be negative"),
        ({"max_iterations": 2.5}, TypeError, "max_iterations must be an integer"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        truncated_cg(**{"A": np.eye(2), "b": [1, 1]} | change)
