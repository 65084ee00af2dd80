"""`truncated_cg`, and what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum, auto
from types import SimpleNamespace
from typing import Any, TypeAlias

from scipy.sparse.linalg import LinearOperator

from sparsela.arguments import as_count, as_magnitude
from sparsela.arrays import real_vector
from sparsela.cg.iteration import ConjugateGradients
from sparsela.cg.operators import Operator, as_symmetric_operator
from sparsela.factor import Factor
from sparsela.hints import Array, DenseOrSparse

MatrixOrOperator: TypeAlias = "DenseOrSparse | LinearOperator[Any] | Callable[[Array], DenseOrSparse]"


class Reason(StrEnum):
    """Why the iteration stopped."""

    CONVERGED = auto()
    NEGATIVE_CURVATURE = auto()
    TRUST_RADIUS = auto()
    ITERATION_LIMIT = auto()
    INDEFINITE_PRECONDITIONER = auto()
    OVERFLOW = auto()


@dataclass(frozen=True, eq=False)
class Step:
    """An approximate minimizer of x'Ax/2 − b'x.

    Attributes:
        x: The last iterate.
        reason: Why it is the last.
        iterations: The number of directions tried, each at the cost of a product with A.
        residual_norm: ‖b − Ax‖, as the recurrence has it.
        decrease: b'x − x'Ax/2, the reduction that a trust-region method predicts.
        direction: After `negative_curvature`, a unit direction d of descent along which A is not positive.
        curvature: d'Ad for that direction. It can be positive by a rounding error.
    """

    x: Array
    reason: Reason
    iterations: int
    residual_norm: float
    decrease: float
    direction: Array | None
    curvature: float | None


def truncated_cg(
    A: MatrixOrOperator,
    b: DenseOrSparse,
    *,
    rtol: float = 1e-8,
    atol: float = 0.0,
    max_iterations: int | None = None,
    radius: float | None = None,
    preconditioner: "MatrixOrOperator | None" = None,
) -> Step:
    """Solve Ax = b by conjugate gradients from x = 0, stopping early where a Newton or trust-region method should.

    Args:
        A: A symmetric matrix or operator, which may be indefinite. A function of a vector will do as an operator.
        b: The right-hand side; for a Newton step, minus the gradient.
        rtol: The forcing tolerance. The iteration has converged once ‖b − Ax‖ ≤ max(rtol ‖b‖, atol).
        atol: See `rtol`.
        max_iterations: By default ten times the order of A.
        radius: A bound on the Euclidean norm of x. With one, negative curvature is followed to the boundary.
        preconditioner: A positive definite matrix or operator that approximates the inverse of A, or a sparsela
            factor of a matrix that approximates A itself.
    """
    b = real_vector(b, -1, "b")
    operator = _as_operator(A, len(b), "A")
    if isinstance(preconditioner, Factor):
        preconditioner = preconditioner.inverse
    inverse = None if preconditioner is None else _as_operator(preconditioner, operator.size, "preconditioner")

    cg = ConjugateGradients(operator.size)
    cg.rtol, cg.atol = as_magnitude(rtol, "rtol"), as_magnitude(atol, "atol")
    cg.max_iterations = 10 * operator.size if max_iterations is None else as_count(max_iterations, "max_iterations")
    cg.radius = math.inf if radius is None else as_magnitude(radius, "radius")
    if cg.radius == 0:
        raise ValueError("radius must be positive, but is 0")

    stop, x, direction = cg.run(operator, inverse, b)
    curvature = None if direction is None else cg.curvature
    return Step(x, list(Reason)[stop], cg.iterations, cg.residual_norm, cg.decrease, direction, curvature)


def _as_operator(given: Any, size: int, name: str) -> Operator:
    if callable(given) and not hasattr(given, "matvec"):
        given = SimpleNamespace(shape=(size, size), matvec=given)
    return as_symmetric_operator(given, name)
