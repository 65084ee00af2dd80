from typing import Self

from qpsolve.answer import Answer
from qpsolve.methods.monitor import Monitor
from qpsolve.options import Options
from qpsolve.prepare.model import Model
from qpsolve.start import Start

class Method:
    form: int
    sharpness: float
    def __new__(cls, model: Model, options: Options, monitor: Monitor) -> Self: ...
    @property
    def statistics(self) -> dict[str, int]: ...
    def run(self, start: Start | None = None) -> Answer: ...
    def sharpen(self) -> int: ...
