"""What a model file says, with names turned into numbers but nothing yet interpreted."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sparsela.hints import Array

ROW_TYPES = ("N", "L", "G", "E")
BOUND_TYPES = ("UP", "LO", "FX", "UI", "LI", "FR", "MI", "PL", "BV")  # those from FR on take no value


class Entries(NamedTuple):
    """The records of one section, as parallel arrays."""

    row: NDArray[np.intc]
    column: NDArray[np.intc]
    value: Array
    line: NDArray[np.intc]

    def take(self, which: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(self.row[which], self.column[which], self.value[which], self.line[which])

    def earliest(self, among: NDArray[np.bool_]) -> int:
        """The position of the entry that the file has first, of at least one."""
        positions = np.flatnonzero(among)
        return int(positions[np.argmin(self.line[positions])])


@dataclass
class Draft:
    row_names: tuple[str, ...]  # with the N rows
    column_names: tuple[str, ...]
    rows: Entries  # one for each row, whose `column` is a position in ROW_TYPES
    coefficients: Entries
    right_sides: Entries  # in column 0
    ranges: Entries  # in column 0
    bounds: Entries  # `row` is a position in BOUND_TYPES
    quadratic: Entries
    integers: Entries  # one for each column between integer markers
    objective: int  # a row, or -1
    maximize: bool | None  # None without OBJSENSE
    remarks: dict[str, tuple[int, str]]  # by key, the line and the value of each opening comment that `dialects` knows
    quadratic_section: str  # its keyword
    warnings: list[tuple[int, str]]  # each a line's number and a message
