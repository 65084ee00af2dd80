import numpy as np
from numpy.typing import NDArray

from qpsolve.answer import Answer
from qpsolve.methods.monitor import Monitor
from qpsolve.options import Options
from qpsolve.prepare.model import Model
from sparsela.hints import Array

class Method:
    def __init__(self, model: Model, options: Options, monitor: Monitor) -> None: ...
    @property
    def statistics(self) -> dict[str, int]: ...
    def run(self, start: tuple[Array | None, NDArray[np.int8] | None] | None = None) -> Answer: ...
    def sharpen(self) -> int: ...
