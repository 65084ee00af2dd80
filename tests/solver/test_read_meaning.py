"""What each section of a model file means, and the conventions on which readers differ."""

from math import inf

import pytest
from model_files import BASE, EXAMPLE, assert_same, model, parse, read_by_highs

from qpsolve.formats.reading import read

MARKED = ["M1 'MARKER' 'INTORG'", *BASE["COLUMNS"][:3], "M2 'MARKER' 'INTEND'", BASE["COLUMNS"][3]]


def test_a_linear_program():
    problem = parse(model(RHS=["b less 7 more 8", "b same 9"]))
    assert (problem.row_names, problem.column_names) == (("less", "more", "same"), ("x", "y", "z"))
    assert problem.A.toarray().tolist() == [[2, 0, 6], [3, 0, 0], [0, 5, 0]]
    assert problem.c.tolist() == [1, -4, 0]
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([-inf, 8, 9], [7, inf, 9])
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0] * 3, [inf] * 3)
    assert (problem.H, problem.offset, problem.maximize) == (None, 0, False)


def test_the_example():
    problem = read(EXAMPLE)
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([100, 6, 20], [100, inf, 55])
    assert problem.H[1, 2] == problem.H[2, 1] == 0.04


def test_the_first_n_row_is_the_objective_and_later_ones_are_dropped():
    rows = ["L less", "N cost", "G more", "N other", "E same"]
    problem = parse(model(ROWS=rows, COLUMNS=[*BASE["COLUMNS"], "z other 9"], RHS=["b other 3"]))
    assert_same(problem, parse(model()))


def test_without_an_n_row_the_objective_is_zero():
    assert parse(model(ROWS=["L r"], COLUMNS=["x r 1"], RHS=["b r 2"])).c.tolist() == [0]


def test_no_rows_and_no_columns():
    assert parse(model(ROWS=[], COLUMNS=[])).shape == (0, 0)


def test_the_entries_of_a_column_may_be_apart_and_in_any_order():
    columns = ["x more 3", "y same 5 cost -4", "z less 6 more 0", "x less 2 cost 1"]
    assert_same(parse(model(COLUMNS=columns)), parse(model()))


def test_the_rhs_of_the_objective_is_the_negative_offset():
    assert parse(model(RHS=["b cost 2.5"])).offset == -2.5


@pytest.mark.parametrize(
    ("row", "width", "ends"),
    [
        ("less", 3, (7, 10)),
        ("less", -3, (7, 10)),
        ("more", 3, (10, 13)),
        ("more", -3, (10, 13)),
        ("same", 3, (10, 13)),
        ("same", -3, (7, 10)),
        ("same", 0, (10, 10)),
        ("less", 0, (10, 10)),
        ("more", 1e20, (10, inf)),
        ("same", -inf, (-inf, 10)),
    ],
)
def test_ranges(row, width, ends):
    problem = parse(model(RANGES=[f"r {row} {width}"], RHS=[f"b {row} 10"]))
    i = problem.row_names.index(row)
    assert (problem.row_lower[i], problem.row_upper[i]) == ends


def test_a_range_on_an_n_row_is_ignored():
    with pytest.warns(UserWarning, match="line 13: the range of N row 'cost' is ignored"):
        assert_same(parse(model(RANGES=["r cost 1"])), parse(model()))


@pytest.mark.parametrize(
    ("records", "ends"),
    [
        (["UP b x 4"], (0, 4)),
        (["UP b x 0"], (0, 0)),
        (["LO b x -4"], (-4, inf)),
        (["FX b x -4"], (-4, -4)),
        (["FR b x"], (-inf, inf)),
        (["FR b x 0"], (-inf, inf)),
        (["PL b x"], (0, inf)),
        (["MI b x"], (-inf, inf)),
        (["UP b x 4", "MI b x"], (-inf, 4)),
        (["MI b x", "UP b x -4"], (-inf, -4)),
        (["MI b x", "FR b x"], (-inf, inf)),
        (["UP b x -4", "LO b x -5"], (-5, -4)),
        (["LO b x -1e20", "UP b x 1e20"], (-inf, inf)),
        (["LO b x -9.9e19", "UP b x 9.9e19"], (-9.9e19, 9.9e19)),
        (["LO b x -Inf", "UP b x Infinity"], (-inf, inf)),
        (["LO b x -INFINITY", "UP b x +inf"], (-inf, inf)),
        (["UP b x 1e999"], (0, inf)),
    ],
)
def test_bounds(records, ends):
    problem = parse(model(BOUNDS=records))
    assert (problem.lower[0], problem.upper[0]) == ends


def test_an_infinite_rhs_frees_the_row():
    problem = parse(model(RHS=["b less 1e20 more -Inf"]))
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([-inf, -inf, 0], [inf, inf, 0])


def test_a_negative_upper_bound_alone_removes_the_lower_one():
    with pytest.warns(UserWarning, match=r"^test.mps, line 13: column 'z' has a negative upper .* -inf .* 1 more"):
        problem = parse(model(BOUNDS=["UP b z -1", "UP b x -2"]))
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-inf, 0, -inf], [-2, inf, -1])


def test_a_warning_points_at_the_caller(tmp_path):
    (path := tmp_path / "a.mps").write_text(model(BOUNDS=["UP b z -1"]))
    with pytest.warns(UserWarning, match="a.mps, line 13") as caught:
        read(path)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("layout", ["OBJSENSE {}", "OBJSENSE\n    {}", "OBJSENSE\n{}"])
@pytest.mark.parametrize("word", ["MAX", "MAXIMIZE", "max", "MIN", "MINIMIZE"])
def test_objsense(layout, word):
    problem = parse(model([layout.format(word)]))
    assert problem.maximize == word.upper().startswith("MAX")
    assert problem.c.tolist() == [1, -4, 0]


@pytest.mark.parametrize("layout", ["OBJNAME {}", "OBJNAME\n    {}"])
@pytest.mark.parametrize("name", ["other", "RHS"])
def test_objname(layout, name):
    rows, columns = [*BASE["ROWS"], f"N {name}"], [*BASE["COLUMNS"], f"z {name} 9"]
    problem = parse(model([layout.format(name)], ROWS=rows, COLUMNS=columns, RHS=[f"b cost 1 {name} 2"]))
    assert (problem.c.tolist(), problem.offset, problem.shape) == ([0, 0, 9], -2, (3, 3))


@pytest.mark.parametrize("header", ["QUADOBJ", "QSECTION", "QSECTION cost"])
@pytest.mark.parametrize("records", [["x y 1", "y z 3"], ["y x 1", "z y 3"], ["y x 1 z 3"]])
def test_one_triangle_is_mirrored(header, records):
    problem = parse(model(**{header: ["x x 2", *records]}))
    assert problem.H.toarray().tolist() == [[2, 1, 0], [1, 0, 3], [0, 3, 0]]


@pytest.mark.parametrize("header", ["QUADOBJ", "QSECTION"])
def test_two_equal_triangles_are_not_doubled(header):
    with pytest.warns(UserWarning, match=f"line 15: {header} holds both triangles, and is read as QMATRIX"):
        problem = parse(model(**{header: ["x x 2", "x y 1", "y x 1"]}))
    assert problem.H.toarray().tolist() == [[2, 1, 0], [1, 0, 0], [0, 0, 0]]


def test_qmatrix_holds_both_triangles_equal_up_to_rounding():
    problem = parse(model(QMATRIX=["x x 2", "x y 1", "y x 1.0000000000000002", "x z 0"]))
    assert problem.H.toarray().tolist() == [[2, 1, 0], [1, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("section", "first", "second"),
    [
        ("RHS", "one less 1", ["two less 2", "three more 3", "one same 4"]),
        ("RANGES", "one less 1", ["two less 2", "three more 3", "one same 4"]),
        ("BOUNDS", "UP one x 1", ["UP two x 2", "UP three y 3", "UP one z 4"]),
    ],
)
def test_only_the_first_set_is_used(section, first, second):
    with pytest.warns(UserWarning, match=f"line 14: only the first {section} set is used: 'two'") as caught:
        problem = parse(model(**{section: [first, *second]}))
    assert len(caught) == 1
    assert_same(problem, parse(model(**{section: [first, second[-1]]})))


def test_relaxed_bound_types():
    problem = parse(model(BOUNDS=["BV b x", "LI b y -2", "UI b y 3", "BV b z 1"]), relax_integrality=True)
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, -2, 0], [1, 3, 1])


@pytest.mark.parametrize("bound", ["UP b x 5", "LO b x 2", "PL b x"])
def test_a_marked_column_without_bounds_is_binary_as_in_highs(tmp_path, bound):
    (path := tmp_path / "a.mps").write_text(model(COLUMNS=MARKED, RHS=[], BOUNDS=[bound]))
    with pytest.warns(UserWarning, match="line 11: column 'y' has no bounds .* between 0 and 1"):
        problem = read(path, relax_integrality=True)
    peer = read_by_highs(path).getLp()
    assert problem.upper[1:].tolist() == [1, inf]
    assert (problem.lower.tolist(), problem.upper.tolist()) == (peer.col_lower_, peer.col_upper_)


def test_text_after_endata_is_ignored():
    assert_same(parse(model() + "* a comment\n\n\x1a"), parse(model()))
    with pytest.warns(UserWarning, match="line 13: the text after ENDATA is ignored"):
        assert_same(parse(model() + " UP b x 1\nBest wishes\n"), parse(model()))
