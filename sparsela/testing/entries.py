"""Sparse vectors and matrices of small numbers, drawn so that they shrink.

A line is a list of places with values, and a place counts modulo the line's length. So Hypothesis can delete any one
entry, or shorten the lines, without changing what the other draws mean.
"""

from typing import TypeAlias

import numpy as np
from hypothesis import strategies as st

from sparsela.hints import Array

Line: TypeAlias = list[tuple[int, int]]

LARGEST_DRAWN = 12  # a larger matrix would be nearly empty, so it gets further entries from a seed
places = st.integers(0, 127)
integers = st.integers(-3, 3)
tenths = st.integers(-30, 30)


def lines(values: st.SearchStrategy[int] = integers) -> st.SearchStrategy[Line]:
    return st.lists(st.tuples(places, values), max_size=LARGEST_DRAWN)


def vector_of(line: Line, length: int) -> Array:
    vector = np.zeros(length)
    for place, value in line if length else ():
        vector[place % length] = value
    return vector


def matrix_of(rows: list[Line], width: int) -> Array:
    return np.array([vector_of(row, width) for row in rows]).reshape(len(rows), width)


@st.composite
def sparse_arrays(draw: st.DrawFn, height: int, width: int, *, is_whole: bool = True) -> Array:
    """With entries from -3 to 3. Whole numbers cancel exactly, and tenths only to rounding."""
    steps, drawn = 1 if is_whole else 10, min(height, LARGEST_DRAWN)
    array = np.zeros((height, width))
    array[:drawn] = matrix_of([draw(lines(integers if is_whole else tenths)) for _ in range(drawn)], width)
    if max(height, width) > LARGEST_DRAWN:
        in_column = draw(st.sampled_from([0, 1, 2, 4, 10, height]))
        rng = np.random.default_rng(draw(st.integers(0, 2**32)))
        is_filled = rng.random(array.shape) * height < in_column
        array = np.where(is_filled, rng.integers(-3 * steps, 3 * steps + 1, array.shape), array)
    return array / steps
