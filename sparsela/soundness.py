"""Whether a caller's SciPy matrix may be handed to SciPy, whose conversions trust its indices and can crash on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparsela.limits import DIMENSION, require_dimensions


class CorruptError(Exception):
    """What is wrong with the indices."""


def require_sound_indices(matrix: Any, name: str) -> None:
    """Refuse a sparse matrix or vector that is corrupt or too large."""
    require_dimensions(matrix.shape, name)
    try:
        CHECKS[matrix.format](matrix)
    except CorruptError as fault:
        raise ValueError(f"{name} has corrupt indices: {fault}") from None


def require_sound(matrix: Any, name: str) -> None:
    """Its values must be real too, but need not be finite."""
    require_sound_indices(matrix, name)
    if matrix.dtype.kind == "c":
        triplets = matrix.tocoo()
        for k in np.flatnonzero(triplets.data.imag)[:1]:
            raise not_real(name, [index[k] for index in triplets.coords], triplets.data[k])
        raise TypeError(f"{name} must hold real numbers, not {matrix.dtype}")


def not_real(name: str, place: Sequence[int], value: object) -> TypeError:
    return TypeError(f"{name} must hold real numbers, but {entry(name, place)} is {value}")


def entry(name: str, place: Sequence[int]) -> str:
    return f"{name}[{', '.join(map(str, place))}]" if len(place) > 0 else name


def check_compressed(matrix: Any) -> None:
    """CSR, CSC and BSR. A vector is one row."""
    values, (rows, columns) = np.shape(matrix.data), (1, *matrix.shape)[-2:]
    if len(values) != (3 if matrix.format == "bsr" else 1):
        raise CorruptError(f"data has shape {values}")
    height, width = values[1:] or (1, 1)
    if height * width == 0 or rows % height or columns % width:
        raise CorruptError(f"blocks of shape {height, width} do not tile its shape {matrix.shape}")
    lines, size = (columns, rows) if matrix.format == "csc" else (rows // height, columns // width)
    start, index = integers(matrix.indptr, "indptr", lines + 1), integers(matrix.indices, "indices", values[0])
    if start[0] != 0 or start[-1] > len(index):
        raise CorruptError(f"indptr spans {start[0]} to {start[-1]} of {len(index)} entries")
    if (falls := start[1:] < start[:-1]).any():
        raise CorruptError(f"indptr falls after position {falls.argmax()}")
    require_within(index[: start[-1]], "indices", 0, size)


def check_triplets(matrix: Any) -> None:
    if np.ndim(matrix.data) != 1 or len(matrix.coords) != len(matrix.shape):
        raise CorruptError(f"data has shape {np.shape(matrix.data)}, and coords has {len(matrix.coords)} arrays")
    for axis, (index, size) in enumerate(zip(matrix.coords, matrix.shape, strict=True)):
        require_within(integers(index, f"coords[{axis}]", len(matrix.data)), f"coords[{axis}]", 0, size)


def check_diagonals(matrix: Any) -> None:
    """A diagonal may lie outside the matrix, though not so far that 32 bits overflow."""
    if np.ndim(matrix.data) != 2:
        raise CorruptError(f"data has shape {np.shape(matrix.data)}")
    offsets = integers(matrix.offsets, "offsets", len(matrix.data))
    require_within(offsets, "offsets", -DIMENSION, DIMENSION + 1)
    if len(np.unique(offsets)) < len(offsets):
        raise CorruptError("offsets holds a diagonal twice")


def check_lists(matrix: Any) -> None:
    rows, columns = matrix.shape
    if not len(matrix.rows) == len(matrix.data) == rows:
        raise CorruptError(f"rows has {len(matrix.rows)} lists and data has {len(matrix.data)}, not {rows}")
    for i, (index, values) in enumerate(zip(matrix.rows, matrix.data, strict=True)):
        if not (isinstance(index, list) and isinstance(values, list) and len(index) == len(values)):
            raise CorruptError(f"rows[{i}] and data[{i}] are not lists of one length")
        for k, j in enumerate(index):
            if not is_index(j, columns):
                raise CorruptError(f"rows[{i}][{k}] is {j!r}, which is not from 0 to {columns - 1}")


def check_keys(matrix: Any) -> None:
    for key in matrix.keys():  # noqa: SIM118 - iterating over the matrix gives its rows
        place = key if isinstance(key, tuple) else (key,)
        if len(place) != len(matrix.shape) or not all(map(is_index, place, matrix.shape)):
            raise CorruptError(f"it has the key {key!r}, but the shape {matrix.shape}")


CHECKS = {"coo": check_triplets, "dia": check_diagonals, "lil": check_lists, "dok": check_keys}
CHECKS |= dict.fromkeys(("csr", "csc", "bsr"), check_compressed)


def is_index(k: object, size: int) -> bool:
    return isinstance(k, int | np.integer) and 0 <= int(k) < size


def integers(given: object, part: str, count: int) -> NDArray[np.integer[Any]]:
    if not isinstance(given, np.ndarray) or given.ndim != 1 or given.dtype.kind not in "iu":
        raise CorruptError(f"{part} is not a vector of integers")
    if len(given) != count:
        raise CorruptError(f"{part} has {len(given)} entries, not {count}")
    return given


def require_within(index: NDArray[np.integer[Any]], part: str, first: int, end: int) -> None:
    if len(index) > 0 and (index.min() < first or index.max() >= end):
        k = ((index < first) | (index >= end)).argmax()
        raise CorruptError(f"{part}[{k}] is {index[k]}, which is not from {first} to {end - 1}")
