"""Writing MPS and QPS files, in the forms on which readers agree."""

import os
from collections.abc import Collection, Iterator, Sequence
from itertools import count, pairwise
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from qpsolve.formats import limits
from qpsolve.formats.errors import quote
from qpsolve.formats.files import write_lines
from qpsolve.problem import INFINITE_BOUND, Problem

INFINITY_AS_WRITTEN = 1e30
LONGEST_NAME = limits.LINE_BYTES // 16  # two to a line, of up to four bytes a character, with room to spare
# A column's name starts a line, where HiGHS takes these for a section's header even if they are indented.
HEADERS = ("NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION")


class Row(NamedTuple):
    name: str
    kind: str
    right_side: float
    range: float | None = None


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem in free MPS format, with a QUADOBJ section if it is quadratic.

    A path that ends in .gz, .bz2 or .xz is compressed. The file is replaced whole or not at all. `read` gives the
    same problem back, except that one end of a row with two finite ends may be off by a rounding.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}; the call is write(problem, path)")
    H = problem.H
    if H is not None and not isinstance(H, csc_array):
        raise ValueError("a problem whose H is an operator cannot be written: give H as a matrix")
    row_names = writable(problem.row_names, problem.shape[0], "row")
    columns = writable(problem.column_names, problem.shape[1], "column")
    rows = list(map(as_row, row_names, problem.row_lower.tolist(), problem.row_upper.tolist()))
    write_lines(model_lines(problem, H, rows, columns), Path(os.fsdecode(path)))


def writable(names: Sequence[str] | None, size: int, noun: str) -> Sequence[str]:
    for name in names or ():
        if fault := fault_of(name, noun):
            raise ValueError(f"the {noun} name {quote(name)} cannot be written, since it {fault}")
    return names_or_numbers(names, size, noun)


def names_or_numbers(names: Sequence[str] | None, size: int, noun: str) -> Sequence[str]:
    """What every kind of file calls the rows, or the columns."""
    return [f"{noun[0].upper()}{k}" for k in range(size)] if names is None else names


def fault_of(name: str, noun: str) -> str | None:
    if not name:
        return "is empty"
    if " " in name or not name.isprintable():
        return "holds a space or an unprintable character"
    if len(name) > LONGEST_NAME:
        return f"is longer than {LONGEST_NAME:,} characters"
    if name.startswith("$"):
        return "starts with $, which CPLEX takes for the start of a comment"
    if name == "*" or name.upper() == "'MARKER'":
        return "has a meaning of its own in MPS"
    if noun == "column" and name.upper() in HEADERS:
        return "would be taken for the start of a section by some readers"
    return None


def as_row(name: str, lower: float, upper: float) -> Row:
    if lower == upper:
        return Row(name, "E", lower)
    if lower == -inf:
        return Row(name, "L", min(upper, INFINITY_AS_WRITTEN))
    if upper == inf:
        return Row(name, "G", lower)
    width = upper - lower
    if width >= INFINITE_BOUND:
        raise ValueError(f"row {quote(name)} cannot be written, since its range of {width} would be read as infinite")
    # One end is written and the other is computed. If neither way is exact, the rounding falls on the larger end.
    if lower + width == upper or (upper - width != lower and abs(lower) <= abs(upper)):
        return Row(name, "G", lower, width)
    return Row(name, "L", upper, width)


def model_lines(
    problem: Problem, H: "csc_array[np.float64] | None", rows: Sequence[Row], columns: Sequence[str]
) -> Iterator[str]:
    row_names = [row.name for row in rows]
    # Some readers mistake a set for a row or a column of the same name.
    taken = {*row_names, *columns}
    objective, right_side_set, range_set, bound_set = (unused(stem, taken) for stem in ("OBJ", "RHS", "RNG", "BND"))

    yield "NAME          MODEL"
    if problem.maximize:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {objective}")
    yield from (f" {row.kind}  {row.name}" for row in rows)

    yield "COLUMNS"
    for name, cost, entries in zip(columns, problem.c.tolist(), columns_of(problem.A), strict=True):
        if cost or not entries:  # A column exists only through an entry.
            yield record(name, objective, cost)
        yield from (record(name, row_names[i], value) for i, value in entries)

    yield "RHS"
    if problem.offset:
        yield record(right_side_set, objective, -problem.offset)
    yield from (record(right_side_set, row.name, row.right_side) for row in rows if row.right_side)
    yield from section("RANGES", (record(range_set, row.name, row.range) for row in rows if row.range))
    yield from section("BOUNDS", bound_lines(problem, columns, bound_set))
    if H is not None:
        yield "QUADOBJ"
        for j, entries in enumerate(columns_of(H)):
            yield from (record(columns[j], columns[i], value) for i, value in entries if i >= j)
    yield "ENDATA"


def bound_lines(problem: Problem, columns: Sequence[str], bound_set: str) -> Iterator[str]:
    """A lower bound other than 0 comes first, so a negative UP is never left to a reader's convention."""
    for name, lower, upper in zip(columns, problem.lower.tolist(), problem.upper.tolist(), strict=True):
        if lower == upper:
            yield record(bound_set, name, lower, "FX")
            continue
        if lower == -inf:
            yield f" {'FR' if upper == inf else 'MI'} {bound_set:8}  {name}"
        elif lower != 0:
            yield record(bound_set, name, lower, "LO")
        if upper != inf:
            yield record(bound_set, name, upper, "UP")


def record(first: str, second: str, value: float, code: str = "") -> str:
    """In the fixed format's columns where the names fit. `repr` gives the shortest digits that read back exactly."""
    return f" {code:2} {first:8}  {second:8}  {repr(value).removesuffix('.0')}"


def section(header: str, lines: Iterator[str]) -> Iterator[str]:
    """Nothing, if there are no lines."""
    if first := next(lines, None):
        yield from (header, first)
        yield from lines


def columns_of(matrix: "csc_array[np.float64]") -> Iterator[list[tuple[int, float]]]:
    index, value = matrix.indices, matrix.data
    for start, end in pairwise(matrix.indptr.tolist()):
        yield list(zip(index[start:end].tolist(), value[start:end].tolist(), strict=True))


def unused(stem: str, taken: Collection[str]) -> str:
    return stem if stem not in taken else next(name for k in count(1) if (name := f"{stem}{k}") not in taken)
