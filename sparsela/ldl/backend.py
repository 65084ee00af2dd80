"""What the public factors ask of a back end, and the choice of one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy.sparse import csc_array

from sparsela.arguments import require_among
from sparsela.csc import Csc
from sparsela.hints import Array, Indices
from sparsela.ldl.cholmod import CholmodPlan, cholmod_order
from sparsela.ldl.native import METHODS, NativePlan

Failure: TypeAlias = tuple[int, float]  # the caller's index of a pivot, and its value


class Plan(Protocol):
    """The analysis of an upper triangle's pattern, or of a size if the matrix is dense."""

    @property
    def pattern(self) -> Csc | int: ...
    @property
    def order(self) -> Indices: ...
    @property
    def method(self) -> str: ...
    def factorize(self, values: Array, is_definite: bool, wear_limit: float) -> "Numeric": ...


class Numeric(Protocol):
    """L and D. A modification has one of three outcomes.

    It is made, and counted in `changes`. Or it returns the negative pivot that rules it out. Or neither happens,
    because a new factorization would be more accurate or cheaper.
    """

    @property
    def plan(self) -> Plan: ...
    @property
    def changes(self) -> int: ...
    @property
    def failure(self) -> Failure | None:
        """Where the factorization stopped, if it did."""

    @property
    def is_bloated(self) -> bool:
        """Whether the pattern has grown enough to call for a new analysis."""

    def update(self, weight: float, W: Csc) -> Failure | None: ...
    def replace_row(self, k: int, row: Csc) -> Failure | None: ...
    def pivots(self) -> Array: ...
    def unit_lower(self) -> "csc_array[np.float64]": ...
    def solve(self, X: Array) -> Array:
        """For a column-major X, which may be overwritten."""

    def snapshot(self) -> tuple[Callable[..., "Numeric"], tuple[Any, ...]] | None:
        """A function and picklable arguments that give this factor again, if there are such."""


@dataclass(frozen=True)
class Choices:
    """The caller's options, checked."""

    ordering: str | Indices
    method: str
    backend: str

    def __post_init__(self) -> None:
        require_among(self.method, METHODS, "method")
        require_among(self.backend, ("sparsela", "cholmod"), "backend")
        if isinstance(self.ordering, str):
            require_among(self.ordering, ("amd", "natural", "metis", "nesdis"), "ordering")
        elif self.backend == "cholmod":
            raise ValueError("backend='cholmod' takes an ordering by name only, not a permutation")

    @property
    def allows_dense(self) -> bool:
        is_plain = isinstance(self.ordering, str) and self.ordering in ("amd", "natural")
        return is_plain and (self.method, self.backend) == ("auto", "sparsela")

    def plan(self, pattern: Csc | int, is_definite: bool) -> Plan:
        if isinstance(pattern, int) or pattern.rows == 0:
            return NativePlan(pattern, None, self.method)
        if not isinstance(self.ordering, str):
            return NativePlan(pattern, self.ordering, self.method)
        if self.backend == "cholmod":
            if not is_definite and self.method == "supernodal":
                raise ValueError("CHOLMOD's supernodal method takes only positive definite matrices: use Cholesky")
            return CholmodPlan(pattern, self.ordering, self.method if is_definite else "simplicial")
        if self.ordering == "natural":
            return NativePlan(pattern, np.arange(pattern.rows, dtype=np.int32), self.method)
        order = None if self.ordering == "amd" else cholmod_order(pattern, self.ordering)
        return NativePlan(pattern, order, self.method)
