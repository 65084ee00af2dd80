from typing import Any

import numpy as np

from qpsolve.log import Log
from qpsolve.options import Options
from sparsela.watch import Watch

class Stop(Exception): ...

class Monitor(Watch):
    def __init__(self, options: Options, log: Log) -> None: ...
    @property
    def iterations(self) -> int: ...
    @property
    def elapsed(self) -> float: ...
    @property
    def history(self) -> np.recarray[Any, Any]: ...
