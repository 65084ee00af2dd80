"""Every fault gets one line that says where and why."""

import bz2
import gzip
import io
import lzma
import random
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_files import BASE, EXAMPLE, card, model, parse

from qpsolve.formats import archives, limits, reading
from qpsolve.formats.reading import read, read_stream


def with_column(*records):
    """They start on line 12."""
    return model(COLUMNS=[*BASE["COLUMNS"], *records])


def assert_refused(text, line, cause, **options):
    with pytest.raises(ValueError, match=r"\Atest\.mps[^\n]*\Z") as caught:
        parse(text, **options)
    assert str(caught.value).startswith(f"test.mps, line {line}: " if line else "test.mps: ")
    assert cause in str(caught.value)


FAULTS = [
    (model().replace("ENDATA\n", ""), 11, "ends without ENDATA"),
    (model() + "QUADOBJ\n x x 1\nENDATA", 13, "QUADOBJ comes after the ENDATA on line 12"),
    (model(BOUND=[]), 12, "unknown section 'BOUND'"),
    (model(QUADOBJ=[], QMATRIX=[]), 13, "QMATRIX repeats the section on line 12"),
    ("NAME\nCOLUMNS\nENDATA", 2, "COLUMNS must come after a ROWS section"),
    ("ROWS\n N c\nRHS\nENDATA", 3, "RHS must come after a COLUMNS section"),
    ("Minimize\n obj: x\nEnd", 1, "found 'Minimize': is this an MPS or QPS file?"),
    (model([" N cost"]), 2, "expected a section"),
    (model(["OBJSENSE", " LARGEST"]), 3, "OBJSENSE must be MIN, MINIMIZE, MAX or MAXIMIZE, not 'LARGEST'"),
    (model(["OBJSENSE MAX MIN"]), 2, "not 'MAX MIN'"),
    (model(["OBJSENSE"]), 3, "OBJSENSE lacks MIN or MAX"),
    (model(["OBJNAME", " less"]), 3, "OBJNAME names 'less', which is not an N row"),
    (model(["OBJNAME none"]), 2, "OBJNAME names 'none'"),
    (model(OBJNAME=["cost"]), 12, "OBJNAME must come before COLUMNS"),
    (b"junk\n\0" + random.Random(0).randbytes(5000), 2, "zero byte: this is binary data"),
    (with_column("z \x1b[32mmore 1"), 12, r"unknown row '[32mmore' (the line holds the control character '\x1b')"),
    # Repeats
    (model(ROWS=[*BASE["ROWS"], "G less"]), 7, "row 'less' is repeated from line 4"),
    (with_column("z less 6"), 12, "the entry of column 'z' in row 'less' is repeated from line 11"),
    (with_column("z less 1", "x cost 1"), 12, "column 'z'"),
    (with_column("x cost 7"), 12, "the entry of column 'x' in row 'cost' is repeated from line 8"),
    (with_column("w less 1 less 1"), 12, "is repeated from line 12"),
    (model(RHS=["b less 1", "b less 1"]), 14, "the RHS of row 'less' is repeated from line 13"),
    (model(RANGES=["b less 1", "b less 2"]), 14, "the range of row 'less' is repeated from line 13"),
    (model(BOUNDS=["UP b x 1", "UP b x 1"]), 14, "the UP bound of column 'x' is repeated from line 13"),
    (model(BOUNDS=["FX b x 1", "UP b x 2"]), 14, "the upper bound of column 'x' is repeated from line 13"),
    (model(QUADOBJ=["x y 1", "x y 1"]), 14, "the quadratic entry of column 'x' and column 'y' is repeated"),
    # Names and fields
    (model(ROWS=["X r"]), 3, "unknown row type 'X'"),
    (model(ROWS=["L"]), 3, "expected a row's type and name, but found 'L'"),
    (with_column("z none 1"), 12, "unknown row 'none'"),
    (with_column("z " + "n" * 1000 + " 1"), 12, "unknown row '" + "n" * 40 + "...'"),
    (with_column("z more"), 12, "expected a column, then one or two pairs of a row and a value, but found 'z', 'more'"),
    (with_column("w less 1 more 2 same 3"), 12, "one or two pairs"),
    (with_column(card("", "z less", "more", "1")[1:]), 12, "expected a column"),
    (f"ROWS\n N  c\nCOLUMNS\n{card('', '', 'c', '1')}", 4, "expected a column"),
    (model(RHS=["b none 1"]), 13, "unknown row 'none'"),
    (model(RHS=["b less"]), 13, "expected a set, then one or two pairs"),
    (model(RHS=["less more 1", "less 2"]), 14, "expected a set, then one or two pairs"),
    (model(RANGES=["none 1"]), 13, "unknown row 'none'"),
    (model(BOUNDS=["UP b none 1"]), 13, "unknown column 'none'"),
    (model(BOUNDS=["UP none 1"]), 13, "unknown column 'none'"),
    (model(BOUNDS=["FR b none"]), 13, "unknown column 'none'"),
    (model(BOUNDS=["UP b x"]), 13, "expected a bound's type, set, column and value"),
    (model(BOUNDS=["XX b x 1"]), 13, "unknown bound type 'XX'"),
    (model(QUADOBJ=["x none 1"]), 13, "unknown column 'none'"),
    (model(QUADOBJ=["none x 1"]), 13, "unknown column 'none'"),
    (with_column("M 'MARKER' 'OTHER'"), 12, "unknown marker"),
    (f"ROWS\n{card('L', 'A B')}\nCOLUMNS\n{card('', 'X', 'A C', '1')}", 4, "unknown row 'A C'"),
    (f"ROWS\n{card('L', 'A B')}\nCOLUMNS\n{card('', 'X', 'A B', '', 'A B', '1')}", 4, "a value is missing"),
    # Values
    (with_column("z more 1,5"), 12, "'1,5' is not a number: write a decimal point"),
    (with_column("z more \N{MINUS SIGN}1"), 12, "is not a number: it holds U+2212 MINUS SIGN"),
    (with_column("z more inf"), 12, "the coefficient 'inf' is infinite"),
    (model(QUADOBJ=["x x 1e999"]), 13, "the coefficient '1e999' is infinite"),
    (model(RHS=["b cost -inf"]), 13, "the RHS of the objective row is infinite"),
    (model(RHS=["b same 1e30"]), 13, "row 'same' cannot be satisfied"),
    (model(RHS=["b less -1e30"]), 13, "row 'less' cannot be satisfied"),
    (model(RHS=["b less inf"], RANGES=["r less inf"]), 15, "row 'less' cannot be satisfied"),
    (
        model(BOUNDS=["LO b y 5", "UP b y 3"]),
        14,
        "column 'y' has no value between its lower bound 5.0 and upper bound 3",
    ),
    (model(BOUNDS=["UP b y -3", "LO b y 0"]), 14, "column 'y' has no value between"),
    (model(BOUNDS=["LO b y 1e30"]), 13, "lower bound inf"),
    (model(QMATRIX=["x y 1"]), 13, "QMATRIX is not symmetric: ('x', 'y') is 1.0, but ('y', 'x') is missing"),
    (model(QMATRIX=["x y 1", "y x 1.000001"]), 14, "('y', 'x') is 1.000001, but ('x', 'y') is 1.0 on line 13"),
    (model(QUADOBJ=["x y 1", "y x 2"]), 14, "QUADOBJ has entries in both triangles, and is not symmetric"),
    (model(QUADOBJ=["x y 1", "y x 1", "x z 1"]), 15, "('z', 'x') is missing"),
]


@pytest.mark.parametrize(("text", "line", "cause"), FAULTS, ids=[cause[:60] for _, _, cause in FAULTS])
def test_fault(text, line, cause):
    assert_refused(text, line, cause)


@pytest.mark.parametrize("word", "1.5abc NaN -nan 1e 1e+ e5 . - --1 1.2.3 0x10 1_000 1e5.0 1.5+3 infinit ١".split())  # noqa: SIM905
def test_not_a_number(word):
    assert_refused(with_column(f"z more {word}"), 12, f"'{word}' is not a number")
    assert_refused(model(RHS=[f"b less {word}"]), 13, f"'{word}' is not a number")
    assert_refused(model(BOUNDS=[f"UP b x {word}"]), 13, f"'{word}' is not a number")
    assert_refused(model(BOUNDS=[f"UP x {word}"]), 13, f"'{word}'")


@pytest.mark.parametrize("name", ["INTORG", "BV", "LI", "UI"])
def test_integers_are_refused_by_name_with_the_way_out(name):
    text = with_column("z more 1", "M 'MARKER' 'INTORG'") if name == "INTORG" else model(BOUNDS=[f"{name} b x 1"])
    assert_refused(text, 13, name)
    assert_refused(text, 13, "relax_integrality=True or --relax-integrality")


@pytest.mark.parametrize("relax", [False, True])
@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (model(BOUNDS=["SC b x 1"]), 13, "semi-continuous variables (bound type SC)"),
        (model(SOS=["S1 SOS s 1"]), 12, "special ordered sets (section SOS)"),
        (with_column("S1 s 'MARKER' 'SOSORG'"), 12, "special ordered sets (SOS markers)"),
        (model(**{"QCMATRIX less": ["x x 1"]}), 12, "quadratic constraints (section QCMATRIX)"),
        (model(**{"QSECTION less": ["x x 1"]}), 12, "quadratic constraints (QSECTION for row 'less')"),
        (model(**{"CSECTION k 0 QUAD": ["x"]}), 12, "cones (section CSECTION)"),
        (model(INDICATORS=["IF less x 1"]), 12, "indicator constraints (section INDICATORS)"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_other_kinds_of_problem_are_refused_by_name(text, line, cause, relax):
    assert_refused(text, line, f"{cause} are not supported", relax_integrality=relax)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "the file is empty"),
        (gzip.compress(b""), "the file is empty"),
        (b"* nothing\n\n", "only comments and blank lines"),
        (b"PK\3\4" + bytes(30), "zip archive: unpack it"),
        (model().encode("utf-16")[:-1], "starts as UTF-16 text, but is not"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_not_a_model(data, cause):
    assert_refused(data, 0, cause)


@pytest.mark.parametrize(("module", "name"), [(gzip, "gzip"), (bz2, "bzip2"), (lzma, "xz")])
def test_damaged_archives(module, name):
    data = module.compress(EXAMPLE.read_bytes())
    for size in (8, len(data) // 2, len(data) - 1):
        assert_refused(data[:size], 0, f"the {name} archive is cut short")
    assert_refused(data[:200] + bytes(20) + data[220:], 0, f"the {name} archive is corrupt")


def test_damage_is_blamed_rather_than_the_text_that_it_garbled(monkeypatch):
    monkeypatch.setattr(archives, "BLOCK_BYTES", 100)
    data = gzip.compress(EXAMPLE.read_bytes(), compresslevel=0)
    assert_refused(data.replace(b"ROWS", b"RXWS"), 0, "the gzip archive is corrupt")


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"none\.mps"):
        read(tmp_path / "none.mps")
    with pytest.raises((IsADirectoryError, PermissionError), match=tmp_path.name):
        read(tmp_path)
    with pytest.raises(TypeError, match="PathLike"):
        read(0)


class Endless(io.RawIOBase):
    def __init__(self, start, pattern):
        self.start, self.pattern, self.served = start, pattern, 0

    def read(self, size):
        block = (b"" if self.served else self.start) + self.pattern * (size // len(self.pattern))
        self.served += len(block)
        assert self.served < 100 * archives.BLOCK_BYTES
        return block


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        (b"x", "line 4: the line is longer than the limit of 65,536 bytes"),
        (b"\0", "binary data"),
        (b" x c 1\n", "line 5: the entry of column 'x' in row 'c' is repeated"),
        (b"* comment\n", "goes on for more than the limit of 100,000 bytes"),
        (("\ufeff" * 1000 + "\n").encode(), "goes on for more than the limit of 100,000 bytes"),
        (b"\n", "goes on for more than the limit of 100,000 bytes"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_endless_input_is_refused(pattern, cause, monkeypatch):
    monkeypatch.setattr(archives, "BLOCK_BYTES", 4096)
    monkeypatch.setattr(reading, "FIRST_AUDIT_ENTRIES", 1000)
    monkeypatch.setattr(reading, "PIECES_AHEAD", 2)
    monkeypatch.setattr(limits, "IDLE_BYTES", 100_000)
    with pytest.raises(ValueError, match=cause):
        read_stream(Endless(b"ROWS\n N c\nCOLUMNS\n", pattern), "endless", False)


def test_the_limit_on_a_line():
    assert parse(model(["*" * limits.LINE_BYTES])).shape == (3, 3)
    assert_refused(model(["*" * (limits.LINE_BYTES + 1)]), 2, "longer than the limit")


def test_the_limit_on_dimension(monkeypatch):
    monkeypatch.setattr(limits, "DIMENSION", 4)
    assert parse(with_column("v less 1")).shape == (3, 4)
    assert_refused(with_column("v less 1", "w less 1"), 13, "more columns than the limit of 4")
    assert_refused(model(ROWS=[*BASE["ROWS"], "L r"]), 7, "more rows than the limit of 4")


WORDS = "\n|\n | |$|*|\t|RHS|QMATRIX|OBJNAME|ENDATA|'MARKER'|'INTORG'|FR|BV|-|inf|1e308|gold|é".encode().split(b"|")
EDITS = st.tuples(st.integers(0, 1300), st.integers(0, 12), st.sampled_from(WORDS) | st.binary(max_size=3))


@settings(max_examples=max(500, settings().max_examples))
@given(st.lists(EDITS, min_size=1, max_size=4), st.booleans())
def test_any_edit_gives_a_problem_or_a_located_error(edits, is_fixed):
    data = bytearray(b"".join(line for line in EXAMPLE.read_bytes().splitlines(True) if not line.startswith(b"*")))
    if is_fixed:
        data = data.replace(b"budget", b"bud et")
    for start, length, replacement in edits:
        data[start : start + length] = replacement
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            problem = parse(bytes(data), relax_integrality=True)
        assert problem.shape == (len(problem.row_names), len(problem.column_names))
    except ValueError as error:
        assert str(error).startswith("test.mps")
        assert str(error).isprintable()
