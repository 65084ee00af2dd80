"""The many ways to spell and store the same model."""

import bz2
import codecs
import gzip
import lzma
import re
from decimal import Decimal, localcontext
from math import inf, isfinite, nextafter

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from model_files import EXAMPLE, assert_same, card, model, parse

from qpsolve.formats import archives
from qpsolve.formats.reading import read

TEXT = EXAMPLE.read_text().replace("bonds", "bönds")
KEYWORDS = re.compile(r"^([A-Z]+| [A-Z]{1,2} )", re.MULTILINE)
RECORDS = re.compile(r"^ .*", re.MULTILINE)

SPELLINGS = {
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "no final newline": TEXT.rstrip(),
    "blank lines": TEXT.replace("\n", "\n\n \t\n"),
    "tabs": re.sub(" +", "\t", TEXT),
    "single spaces": re.sub(" +", " ", TEXT),
    "no-break spaces": TEXT.replace(" ", "\N{NO-BREAK SPACE}"),
    "other spaces": TEXT.replace("  ", "\N{IDEOGRAPHIC SPACE}").replace(" ", "\N{THIN SPACE}"),
    "zero-width spaces": TEXT.replace("\n", "\N{ZERO WIDTH SPACE}\n"),
    "trailing spaces": TEXT.replace("\n", "   \n"),
    "no indentation": re.sub(r"\n +", "\n", TEXT),
    "all indented": re.sub(r"(?m)^", "  ", TEXT),
    "lower-case keywords": KEYWORDS.sub(lambda match: match[0].lower(), TEXT),
    "no NAME": re.sub("NAME.*", "", TEXT),
    "$ comment lines": TEXT.replace("*", "$"),
    "$ comments after lines": TEXT.replace("\n", " $ a note\n"),
    "$ comments without a space": RECORDS.sub(r"\g<0> $note 1", TEXT),
    "* comments after lines": TEXT.replace("\n", " * a note\n"),
    "blank set names": re.sub(r"(?m)(?<=^.{4})(rhs|range|bound) ", " ", TEXT),
    "card numbers": RECORDS.sub(lambda match: f"{match[0]:72}00000010", TEXT),
    "Fortran exponents": TEXT.replace("100", "1.0D2").replace("0.03", "3d-2"),
}
ENCODINGS = {
    "UTF-8 with a mark": TEXT.encode("utf-8-sig"),
    "Latin-1": TEXT.encode("latin-1"),
    **{name: TEXT.encode(name) for name in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")},
    **{f"{name} with a mark": ("\ufeff" + TEXT).encode(name) for name in ("utf-16-le", "utf-16-be", "utf-32-le")},
    "gzip": gzip.compress(TEXT.encode()),
    "gzip in two members": gzip.compress(TEXT[:500].encode()) + gzip.compress(TEXT[500:].encode()),
    "gzip of UTF-16 with CRLF": gzip.compress(SPELLINGS["CRLF"].encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
}
FORMS = {name: text.encode() for name, text in SPELLINGS.items()} | ENCODINGS


@pytest.mark.parametrize("block", [7, archives.BLOCK_BYTES])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_problem(form, block, monkeypatch):
    expected = parse(TEXT)
    assert expected.column_names[0] == "bönds"
    assert FORMS[form] != TEXT.encode()
    monkeypatch.setattr(archives, "BLOCK_BYTES", block)
    assert_same(parse(FORMS[form]), expected)


@pytest.mark.parametrize("block", range(6, 12))
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_lines_are_counted_wherever_a_block_ends(block, end, monkeypatch):
    monkeypatch.setattr(archives, "BLOCK_BYTES", block)
    with pytest.raises(ValueError, match="line 13: unknown row"):
        parse(codecs.BOM_UTF8 + model(RHS=["b none 1"]).replace("\n", end).encode())


@pytest.mark.parametrize("name", ["model", "model.txt", "model.lp", "model.xz"])
@pytest.mark.parametrize("form", ["gzip", "CRLF"])
def test_the_suffix_does_not_matter(tmp_path, name, form):
    (tmp_path / name).write_bytes(FORMS[form])
    assert_same(read(str(tmp_path / name)), parse(TEXT))


@pytest.mark.parametrize("indent", ["", " "])
@pytest.mark.parametrize("name", ["1", "-2.5e3", "RHS", "ROWS", "ENDATA", "NAME", "SOS", "UP", "MARKER", "inf", "a$b"])
def test_one_name_for_a_row_a_column_and_the_sets(name, indent):
    sections = {"ROWS": ["N 0", f"L {name}"], "COLUMNS": [f"{name} {name} 2 0 3"], "RHS": [f"{name} {name} 4"]}
    sections |= {"RANGES": [f"{name} {name} 1"], "BOUNDS": [f"MI {name} {name}", f"UP {name} {name} 5"]}
    problem = parse(model(**sections, QUADOBJ=[f"{name} {name} 6"]).replace("\n ", "\n" + indent))
    assert problem.row_names == problem.column_names == (name,)
    values = problem.A[0, 0], *problem.c, *problem.row_lower, *problem.row_upper, *problem.lower, *problem.upper
    assert (*values, problem.H[0, 0]) == (2, 3, 3, 4, -inf, 5, 6)


def test_a_name_may_start_like_a_comment():
    rows, columns = ["N c", "L $r", "L *s"], ["$x c 1 $r 2 $ note", "*y *s 3 $note"]
    problem = parse(model(ROWS=rows, COLUMNS=columns, RHS=["$b $r 4"], BOUNDS=["UP $b $x 5", "UP $b *y 6"]))
    assert problem.A.toarray().tolist() == [[2, 0], [0, 3]]
    assert (problem.row_upper.tolist(), problem.upper.tolist()) == ([4, 0], [5, 6])


def test_names_are_case_sensitive():
    assert parse(model(COLUMNS=["x cost 1", "X cost 2"])).column_names == ("x", "X")


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_fixed_format_with_spaces_in_names_and_blank_fields(encoding):
    lines = [
        *("NAME          TWO WORDS", "OBJNAME", "    A COST", "ROWS"),
        *(card("N", "UNUSED"), card("N", "A COST"), card("L", "ROW 1"), card("G", "RÖW $ 2"), "COLUMNS"),
        card("", "A MARK", "'MARKER'", "", "'INTORG'"),
        card("", "X 1", "A COST", "1.", "ROW 1", "2."),
        card("", "", "RÖW $ 2", "3.", "$ a note"),
        card("", "A MARK", "'MARKER'", "", "'INTEND'"),
        card("", "Y", "RÖW $ 2", "4.", "ROW 1", "0.30000000000000004"),
        " a_long_name UNUSED 1",
        *("RHS", card("", "RHS 1", "ROW 1", "5."), card("", "", "RÖW $ 2", "6.")),
        *("RANGES", card("", "", "ROW 1", "1.")),
        *("BOUNDS", card("UP", "", "X 1", "7."), card("MI", "", "X 1"), card("FR", "", "Y")),
        *("QSECTION      A COST", card("", "X 1", "Y", "8."), "ENDATA"),
    ]
    problem = parse("\n".join(lines).encode(encoding), relax_integrality=True)
    assert (problem.row_names, problem.column_names) == (("ROW 1", "RÖW $ 2"), ("X 1", "Y", "a_long_name"))
    assert problem.A.toarray().tolist() == [[2, 0.30000000000000004, 0], [3, 4, 0]]
    assert (problem.c.tolist(), problem.H[1, 0]) == ([1, 0, 0], 8)
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([4, 6], [5, inf])
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-inf, -inf, 0], [7, inf, inf])


@pytest.mark.parametrize(
    ("line", "lower"),
    [
        (card("MI", "1", "2"), [0, -inf]),
        (card("MI", "", "1", "2"), [-inf, 0]),
        (" MI 1", [-inf, 0]),
        (" MI 1 0", [-inf, 0]),
        (" MI 0 1", [-inf, 0]),
        (" LO 1 2", [2, 0]),
    ],
)
def test_bounds_on_numbered_columns_with_and_without_a_set(line, lower):
    assert parse(model(COLUMNS=["1 cost 1", "2 cost 1"], BOUNDS=[line[1:]])).lower.tolist() == lower


def test_many_names():
    names = [f"{'long' * (k % 5)}{k}" for k in range(5000)]
    problem = parse(model(ROWS=[f"E {name}" for name in names], COLUMNS=[f"{name} {name} 1" for name in names[::-1]]))
    assert (problem.row_names, problem.column_names) == (tuple(names), tuple(names[::-1]))
    assert problem.A.indices.tolist() == list(range(5000))[::-1]


def read_numbers(numerals):
    return parse(model(COLUMNS=[f"x{k} cost {numeral}" for k, numeral in enumerate(numerals)])).c.tolist()


DIGITS = st.text("0123456789", max_size=22)
EXPONENTS = st.just("") | st.builds("{}{:+}".format, st.sampled_from("eEdD"), st.integers(-30, 30))
NUMERALS = st.builds(
    "{}{}{}.{}{}".format, st.sampled_from(["", "+", "-"]), DIGITS, st.integers(0, 9), DIGITS, EXPONENTS
)


@given(st.lists(NUMERALS | st.floats(allow_nan=False, allow_infinity=False).map(repr), min_size=10))
@example([".5", "5.", "1e22", "1e23", "9007199254740993", "18446744073709551617", "1e-99999999999", "4.9e-324"])
@example(["0." + "0" * 400 + "1e401", "1" + "0" * 400 + "D-400", "0e99999999999999999999", "1.7976931348623157e308"])
def test_numbers_are_rounded_correctly(numerals):
    assert read_numbers(numerals) == [float(numeral.lower().replace("d", "e")) for numeral in numerals]


@given(st.floats(0, allow_infinity=False).filter(lambda low: isfinite(nextafter(low, inf))))
def test_numbers_next_to_a_tie(low):
    high = nextafter(low, inf)
    with localcontext(prec=1200):
        tie = (Decimal(low) + Decimal(high)) / 2
        assert read_numbers([tie.next_minus(), tie.next_plus()]) == [low, high]
