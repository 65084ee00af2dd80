from typing import Self, final

from sparsela.csc import Csc
from sparsela.hints import Array, Indices
from sparsela.ldl.backend import Numeric

METHODS: dict[str, int]

@final
class NativePlan:
    def __new__(cls, pattern: Csc | int, order: Indices | None, method: str) -> Self: ...
    @property
    def pattern(self) -> Csc | int: ...
    @property
    def order(self) -> Indices: ...
    @property
    def method(self) -> str: ...
    def factorize(self, values: Array, is_definite: bool, wear_limit: float) -> Numeric: ...
