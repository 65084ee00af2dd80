"""What must hold whatever a file's bytes are. Each check raises if it does not, and says whether the file was read.

An input is the file itself, so that a finding can be given to the command. Its length picks the rest.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import TypeVar

import numpy as np

from qpsolve import Problem, Status, read, read_start, solve, write, write_start
from qpsolve.formats import archives, limits
from qpsolve.start import Start
from tools.fuzz.seeds import PROBLEM

Contents = TypeVar("Contents")

BLOCK_SIZES = (8192, 61)  # one for a whole input, and one that splits lines and characters
METHODS = ("auto", "primal", "truncated-newton", "dual", "primal-dual", "projection", "kkt", "adaptive", "interior")
OPTIMUM = solve(PROBLEM).objective
# A hundred bytes of bzip2 can unpack to megabytes, which under instrumentation would look like a hang.
limits.FILE_BYTES, limits.SPARE_LINES = 200_000, 5000


@contextmanager
def blocks_of(size: int) -> Iterator[None]:
    usual, archives.BLOCK_BYTES = archives.BLOCK_BYTES, size
    try:
        yield
    finally:
        archives.BLOCK_BYTES = usual


def attempt(reader: Callable[[], Contents], path: Path, block_size: int) -> Contents | None:
    """None after a refusal, which like a warning must be one short, printable line that starts with the file."""
    contents, complaints = None, []
    with warnings.catch_warnings(record=True, action="always") as caught, blocks_of(block_size):
        try:
            contents = reader()
        except ValueError as error:
            assert type(error) is ValueError, repr(error)
            complaints.append(str(error))
    assert all(warning.category is UserWarning for warning in caught), [warning.message for warning in caught]
    for complaint in complaints + [str(warning.message) for warning in caught]:
        assert complaint.startswith(str(path)) and complaint.isprintable() and len(complaint) < 4000, complaint
    return contents


def check_model(data: bytes, folder: Path) -> bool:
    (path := folder / "model").write_bytes(data)
    size, other_size = BLOCK_SIZES[:: 1 if len(data) % 2 else -1]

    def reader() -> Problem:
        return read(path, relax_integrality=len(data) % 7 > 0)

    problem = attempt(reader, path, size)
    if problem is None:
        return False
    require_valid(problem)
    require_same(attempt(reader, path, other_size), problem, rounding=0)
    with warnings.catch_warnings(action="error"):
        try:
            write(problem, path)
        except ValueError as error:
            assert "cannot be written" in str(error), error  # such as a name with a space, from the fixed format
        else:
            require_same(read(path), problem, rounding=np.finfo(float).eps)
    return True


def require_valid(problem: Problem) -> None:
    assert (len(set(problem.row_names)), len(set(problem.column_names))) == problem.shape
    for lower, upper in (problem.lower, problem.upper), (problem.row_lower, problem.row_upper):
        assert np.all((lower <= upper) & (lower < 1e20) & (upper > -1e20))
    A, H = matrices_of(problem)
    assert all(np.isfinite(part).all() for part in (A, H, problem.c, problem.offset))
    assert np.array_equal(H, H.T)


def require_same(copy: Problem, problem: Problem, rounding: float) -> None:
    """A row with two ends may be off by that much at one of them."""
    for name in "shape", "row_names", "column_names", "offset", "maximize":
        assert getattr(copy, name) == getattr(problem, name), name
    for name in "c", "lower", "upper":
        assert np.array_equal(getattr(copy, name), getattr(problem, name)), name
    assert all(map(np.array_equal, matrices_of(copy), matrices_of(problem)))
    ours, theirs = (np.array([each.row_lower, each.row_upper]) for each in (copy, problem))
    assert (ours == theirs).any(axis=0).all() and np.allclose(ours, theirs, rounding, 0), (ours, theirs)


def matrices_of(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    H = problem.H
    return problem.A.toarray(), np.zeros((0, 0)) if H is None else H.toarray()


def check_start(data: bytes, folder: Path) -> bool:
    (path := folder / "start").write_bytes(data)
    choices = list(product(METHODS, BLOCK_SIZES))
    method, size = choices[len(data) % len(choices)]
    start = attempt(lambda: read_start(PROBLEM, path), path, size)
    if start is None:
        return False
    with warnings.catch_warnings(action="error"):
        write_start(PROBLEM, start, path)
        copy = read_start(PROBLEM, path)
        assert all(map(np.array_equal, Start.checked(copy, PROBLEM), Start.checked(start, PROBLEM)))
        result = solve(PROBLEM, method=method, start=start)
    assert result.status is Status.OPTIMAL and abs(result.objective - OPTIMUM) <= 1e-7 * abs(OPTIMUM), (method, result)
    return True


ORACLES = {"model": check_model, "start": check_start}
