from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from qpsolve.result import Status
from sparsela.hints import Array

@final
class Answer:
    status: Status
    certificate: Array | None
    unique: bool | None
    x: Array
    y: Array
    z: Array
    row_activity: Array
    objective: float
    dual_objective: float
    bound: float
    primal_residual: float
    dual_residual: float
    gap: float
    error: float
    miss: float
    infeasibilities: int
    infeasibility_sum: float
    states: NDArray[np.int8]

class Findings:
    status: Status
    x: Array
    y: Array
    z: Array
    objective: float
    bound: float
    iterations: int
    method: str
    time: float
    _answer: Answer
    _records: bytearray
    def __new__(
        cls, answer: Answer, bound: float, iterations: int, method: str, time: float, records: bytearray
    ) -> Self: ...
