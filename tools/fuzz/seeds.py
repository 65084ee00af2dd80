"""Files for the fuzzer to begin with, one for each form that a reader takes, and words for it to splice in."""

import bz2
import codecs
import gzip
import lzma
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from qpsolve import Problem, WorkingSet, solve, write_start

# The problem of every start: strictly convex, with each kind of bound, a dependent row, and names that need quotes.
PROBLEM = Problem(
    np.eye(5) + 1,
    [-9, 2, 0, 4, -1],
    A=[[1, 1, 0, 0, 1], [2, 2, 0, 0, 2], [0, 1, -1, 1, 0], [1, 0, 0, 3, 0]],
    row_lower=[3, 6, -np.inf, -2],
    row_upper=[3, np.inf, 1, 5],
    lower=[0, -np.inf, 1, -1, -np.inf],
    upper=[2, np.inf, 1, np.inf, 4],
    row_names=["e", "g", "", "é"],
    column_names=["x", "y", "a b", '"', "end"],
)

SMALLEST = "ROWS\n N c\nCOLUMNS\n x c 1\nENDATA\n"
FREE = """\
NAME free
OBJSENSE
 MAX
OBJNAME c
ROWS
 N n
 N c
 L l
 G g
 E é
COLUMNS
 x c 1 l -2.5 $ comment
 M 'MARKER' 'INTORG'
 y g 1.5D1 é 1e-3
 M 'MARKER' 'INTEND'
* comment
 z é 0.12345678901234567890123
RHS
 b c 4 l 1e30
 g 2
 other g 3
RANGES
 r é -2 g 0.1
BOUNDS
 UP b x -1
 MI b z
 UI z 4
QUADOBJ
 x x 2 z 1
ENDATA
"""
FIXED = """\
ROWS
 N  COST
 G  A ROW
COLUMNS
    X 1       COST               1.0   A ROW              2.0           00000010
    Y         COST               -.5
              A ROW                3
RHS
              A ROW                7
BOUNDS
 FX BND       X 1                  4
 BV           Y
QMATRIX
    X 1       Y                    1
    Y         X 1                  1
ENDATA
"""


def in_every_form(text: str) -> Iterator[bytes]:
    yield from (text.replace("\n", end).encode() for end in ("\r\n", "\r"))
    yield from (text.encode(encoding) for encoding in ("utf-8-sig", "latin-1", "utf-16", "utf-16-be", "utf-32"))
    first, second = text[:20].encode(), text[20:].encode()
    for compress in (lambda data: gzip.compress(data, 0, mtime=0)), bz2.compress, lzma.compress:
        yield from (compress(first + second), compress(first) + bytes(4) + compress(second))


def models() -> Iterator[bytes]:
    yield from (text.encode() for text in (SMALLEST, FREE, FIXED, FREE.replace("QUADOBJ", "QSECTION c")))
    yield from in_every_form(SMALLEST.replace("x", "é"))
    # More names and entries than the tables hold at first.
    rows, entries = ("".join(map(line.format, range(150))) for line in (" E {}\n", " {0} {0} 1 c 2\n"))
    yield f"ROWS\n N c\n{rows}COLUMNS\n{entries}ENDATA\n".encode()


def starts() -> Iterator[bytes]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "start")
        for start in WorkingSet([3, 0, 1, 2], [0, 1, 2, 3, 0]), solve(PROBLEM, iteration_limit=1), solve(PROBLEM):
            write_start(PROBLEM, start, path)
            yield path.read_bytes()
    yield from in_every_form('qpsolve start 1\n# note\ncolumn y basic -1.5e3\nrow é at_upper\nrow "gone" basic\nend\n')


COMMON_WORDS = [
    *(b"\n", b"\r", b"\t", b"1e308", b"-1e308", b"1e-320", b"1e20", b"-9e19", b"1e999", b"-0", b"inf", b"nan", b"1,5"),
    *(codecs.BOM_UTF8, codecs.BOM_UTF16_LE, "\u00a0".encode(), "\u2028".encode(), b"PK\3\4"),
]
MODEL_WORDS = b"""
    NAME OBJSENSE OBJNAME ROWS COLUMNS RHS RANGES BOUNDS QUADOBJ QSECTION QMATRIX QCMATRIX CSECTION SOS ENDATA MAX MIN
    UP LO FX FR MI PL BV LI UI SC 'MARKER' 'INTORG' 'INTEND' 'SOSORG' $ * -Infinity LAZYCONS *SENSE:Maximize
"""
START_WORDS = rb'qpsolve start column row at_lower at_upper superbasic basic end # "" \" \ud800 \u0078'

SEEDS = {"model": models, "start": starts}
WORDS = {"model": COMMON_WORDS + MODEL_WORDS.split(), "start": COMMON_WORDS + START_WORDS.split()}
