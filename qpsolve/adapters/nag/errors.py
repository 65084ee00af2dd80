"""How e04nk reports anything but a unique solution."""

from enum import IntEnum
from typing import Any


class Errno(IntEnum):
    NONE = 0
    WEAK = 1
    UNBOUNDED = 2
    INFEASIBLE = 3
    ITERATIONS = 4
    INDEFINITE = 6
    INPUT = 7
    NUMERICAL = 8


class Report(Exception):
    """`errno` tells the case. `return_data` is what the call would have returned, if it got that far."""

    def __init__(self, message: str, errno: int = Errno.INPUT, return_data: Any = None) -> None:
        super().__init__(message)
        self.errno, self.return_data = int(errno), return_data


class NagValueError(Report, ValueError):
    """Bad input, or a solve that reached no conclusion."""


class NagAlgorithmicWarning(Report, UserWarning):
    """The solution is not unique, or the problem is unbounded or infeasible."""
