"""What the tests of reading, writing and the command share."""

from io import BytesIO
from pathlib import Path

import highspy
import numpy as np
from numpy.testing import assert_array_equal

from qpsolve.formats.reading import read_stream

EXAMPLE = Path(__file__).parents[1] / "examples" / "portfolio.qps"

# The records of a small model, by section. Its lines 3 to 6 are the rows, 8 to 11 the columns, and 12 is a header.
BASE = {
    "ROWS": ["N cost", "L less", "G more", "E same"],
    "COLUMNS": ["x cost 1 less 2", "x more 3", "y cost -4 same 5", "z less 6"],
}


def model(head=(), **sections):
    """The base model's text, with `head` before its rows, and with sections added or replaced."""
    lines = ["NAME test", *head]
    for header, records in (BASE | sections).items():
        lines += [header, *(f" {record}" for record in records)]
    return "\n".join([*lines, "ENDATA", ""])


def card(code="", name="", second="", value="", third="", other=""):
    """A line in the fixed format."""
    return f" {code:2} {name:8}  {second:8}  {value:>12}   {third:8}  {other:>12}".rstrip()


def parse(text, relax_integrality=False):
    return read_stream(BytesIO(text.encode() if isinstance(text, str) else text), "test.mps", relax_integrality)


def dense_hessian(problem):
    return np.zeros((problem.shape[1],) * 2) if problem.H is None else problem.H.toarray()


def assert_same(problem, expected, but=()):
    for name in ("c", "lower", "upper", "row_lower", "row_upper", "offset", "maximize", "row_names", "column_names"):
        if name not in but:
            assert_array_equal(getattr(problem, name), getattr(expected, name), err_msg=name, strict=True)
    assert_array_equal(problem.A.toarray(), expected.A.toarray(), strict=True)
    assert_array_equal(dense_hessian(problem), dense_hessian(expected), strict=True)


def read_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs
