"""What a factor raises when the mathematics refuses. The factor is then as it was before the call."""

from numpy.linalg import LinAlgError


class SingularMatrixError(LinAlgError):
    """The matrix is singular to working precision, or a change would make it so."""


class NotPositiveDefiniteError(LinAlgError):
    """The matrix is not positive definite, or a change would make it lose that property."""
