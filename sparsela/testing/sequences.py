"""Sequences of updates to a matrix.

Each step is drawn with no knowledge of the matrix, and only then fitted to it. So any step can be deleted while
shrinking, and the rest still make sense.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csc_array

from sparsela.arguments import as_count, as_flag, require_among
from sparsela.hints import Array
from sparsela.testing.entries import Line, lines, places, tenths, vector_of
from sparsela.testing.errors import as_array, as_matrix

LINE_METHODS = ("replace_column", "replace_row", "insert_column", "insert_row", "delete_column", "delete_row")
SYMMETRIC_METHODS = ("update", "downdate")
WORST_CONDITION = 1e10  # of a full rank that no factorization may doubt
MOST_DECADES = 15  # beyond that, one part of a sum is lost altogether


@dataclass(frozen=True, eq=False)
class Update:
    """One change: the name of a method of sparsela's factors, its arguments, and the matrix afterwards."""

    method: str
    arguments: tuple[Any, ...]
    matrix: "csc_array[np.float64]"

    def apply(self, factor: object) -> None:
        """Call the method of that name on `factor`."""
        getattr(factor, self.method)(*self.arguments)


class Step(NamedTuple):
    method: str
    decades: int  # by which the entries are made smaller in a line, and larger in an update
    place: int
    entries: Line  # in tenths
    weights: Line  # of the other lines, whose sum is added to the entries


def updates(
    start: st.SearchStrategy[Any],
    methods: Iterable[str] = LINE_METHODS,
    *,
    max_steps: int = 10,
    full_rank: bool = False,
    decades: int = 0,
) -> "st.SearchStrategy[tuple[csc_array[np.float64], list[Update]]]":
    """A strategy for pairs: a matrix from the strategy `start`, and a list of `Update`s to make to it in turn.

    methods: some of replace_column, replace_row, insert_column and insert_row, which take an index and a vector, and
        delete_column and delete_row, which take an index. Or else some of update and downdate, which take a vector w
        and add or subtract ww'. They keep a definite matrix definite.
    full_rank: leave out any step after which the condition number would be over 1e10.
    decades: a new line may be as near as 10**-decades to a combination of the others, and a w as large as 10**decades.
    """
    if not isinstance(start, st.SearchStrategy):
        raise TypeError(f"start must be a strategy, such as matrices() or just(A), not {type(start).__name__}")
    names = [methods] if isinstance(methods, str) else list(methods)
    for name in names:
        require_among(name, LINE_METHODS + SYMMETRIC_METHODS, "each of methods")
    if len({name in SYMMETRIC_METHODS for name in names}) != 1:
        raise ValueError(f"methods must name changes of lines, or else update and downdate, but is {names}")
    if as_count(decades, "decades") > MOST_DECADES:
        raise ValueError(f"decades must be at most {MOST_DECADES}, not {decades}")
    keeps_rank = as_flag(full_rank, "full_rank")
    weights: st.SearchStrategy[Line] = st.just([]) | lines()
    # In one draw, since Hypothesis seldom deletes an element of a list that takes over five.
    kinds = st.sampled_from([(name, size) for size in range(decades + 1) for name in names])
    step = st.builds(lambda kind, *rest: Step(*kind, *rest), kinds, places, lines(tenths), weights)
    steps = st.lists(step, max_size=as_count(max_steps, "max_steps"))

    @st.composite
    def histories(draw: st.DrawFn) -> "tuple[csc_array[np.float64], list[Update]]":
        return fitted(draw(start), draw(steps), keeps_rank)

    return histories()


def fitted(start: Any, steps: list[Step], keeps_rank: bool) -> "tuple[csc_array[np.float64], list[Update]]":
    first = csc_array(as_matrix(start, "the matrix from start"))
    A, made = as_array(first, "the matrix from start"), []
    added: list[Array] = []
    for step in steps:
        change = symmetric_change(A, step, added) if step.method in SYMMETRIC_METHODS else line_change(A, step)
        if change is None or (keeps_rank and not has_full_rank(change[1])):
            continue
        arguments, A = change
        made.append(Update(step.method, arguments, csc_array(A)))
        added = [*added, arguments[0]] if step.method == "update" else []
    return first, made


def has_full_rank(A: Array) -> bool:
    return A.size == 0 or bool(np.linalg.matrix_rank(A, rtol=1 / WORST_CONDITION) == min(A.shape))


def line_change(A: Array, step: Step) -> tuple[tuple[Any, ...], Array] | None:
    """The arguments and the new matrix, or None if there is no line to change."""
    verb, _, noun = step.method.partition("_")
    rows = A.T if noun == "column" else A
    count = len(rows) + (verb == "insert")
    if count == 0:
        return None
    k = step.place % count
    if verb != "insert":
        rows = np.delete(rows, k, axis=0)
    arguments: tuple[Any, ...] = (k,)
    if verb != "delete":
        own = vector_of(step.entries, rows.shape[1]) / 10.0 ** (1 + step.decades)
        line = vector_of(step.weights, len(rows)) @ rows + own
        rows, arguments = np.insert(rows, k, line, axis=0), (k, line)
    return arguments, rows.T if noun == "column" else rows


def symmetric_change(A: Array, step: Step, added: list[Array]) -> tuple[tuple[Any, ...], Array] | None:
    """A downdate takes back one of the updates since the last downdate, or else a part of one column."""
    if not np.array_equal(A, A.T):
        raise ValueError("update and downdate need a symmetric matrix from start")
    if len(A) == 0:
        return None
    if step.method == "update":
        w = vector_of(step.entries, len(A)) / 10 * 10.0**step.decades
        return (w,), A + np.outer(w, w)
    k = step.place % len(A)
    if not added and A[k, k] <= 0:
        return None
    w = added[step.place % len(added)] if added else A[k] / np.sqrt(4 * A[k, k])
    return (w,), A - np.outer(w, w)
