from typing import final

from qpsolve.result import Status, WorkingSet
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
    infeasibilities: int
    infeasibility_sum: float
    @property
    def working_set(self) -> WorkingSet: ...
