from contextvars import ContextVar
from threading import Event
from typing import Self

from qpsolve.log import Log
from qpsolve.options import Options
from sparsela.watch import Watch

stop_request: ContextVar[Event | None]

class Stop(Exception): ...

class Monitor(Watch):
    def __new__(cls, options: Options, log: Log | None) -> Self: ...
    @property
    def iterations(self) -> int: ...
    @property
    def packed_records(self) -> bytearray: ...
