"""The files of programs that have conventions of their own."""

import pytest
from model_files import BASE, assert_same, model, parse

from qpsolve import read, write

GLPK = "* Problem:    m\n* Class:      LP\n* Rows:       3\n* Columns:    3\n* Non-zeros:  4\n* Format:     {} MPS\n*\n"
WITH_CONSTANT = model(RHS=["RHS1 cost 10 less 1"])


@pytest.mark.parametrize("head", ["*SENSE:Maximize\n", "\ufeff*SENSE:Maximize \r\n", "* mine\n\n* Sense: MAXIMIZE\n"])
def test_a_maximization_by_pulp(head):
    with pytest.warns(UserWarning, match=f"line {head.count(chr(10))}: the objective is maximized, as PuLP") as caught:
        assert_same(parse(head + model()), parse(model(["OBJSENSE MAX"])))
    assert len(caught) == 1


@pytest.mark.parametrize(
    "text",
    [
        "*SENSE:Minimize\n" + model(),
        "*SENSE:Maximize was the original, whose costs are negated here\n" + model(),
        "* NONSENSE:Maximize\n" + model(),
        model(["*SENSE:Maximize"]),
    ],
    ids=range(4),
)
def test_other_comments_leave_a_minimization(text):
    assert_same(parse(text), parse(model()))


@pytest.mark.parametrize(("comment", "same", "other"), [("Maximize", "MAX", "MIN"), ("Minimize", "MIN", "MAX")])
def test_objsense_prevails(comment, same, other):
    assert parse(f"*SENSE:{comment}\n" + model([f"OBJSENSE {same}"])).maximize == (same == "MAX")
    with pytest.warns(UserWarning, match=r"line 1: the comment \*SENSE contradicts OBJSENSE"):
        assert parse(f"*SENSE:{comment}\n" + model([f"OBJSENSE {other}"])).maximize == (other == "MAX")


@pytest.mark.parametrize("kind", ["Free", "Fixed"])
def test_the_constant_of_glpk(kind):
    with pytest.warns(UserWarning, match="line 20: the objective's constant is taken as 10.0, .* GLPK's"):
        assert_same(parse(GLPK.format(kind) + WITH_CONSTANT), parse(model(RHS=["b cost -10 less 1"])))
    for without in model(), model(RHS=["RHS1 cost 0"]):
        assert_same(parse(GLPK.format(kind) + without), parse(model()))


@pytest.mark.parametrize("head", ["* Problem: m\n* Rows: 3\n", "* Format: Free MPS\n", GLPK.format("our own")])
def test_other_comments_leave_the_constant_negated(head):
    assert parse(head + WITH_CONSTANT).offset == -10


def test_what_was_read_in_a_dialect_is_written_in_the_common_form(tmp_path):
    with pytest.warns(UserWarning, match="PuLP|GLPK"):
        problem = parse("*SENSE:Maximize\n" + GLPK.format("Free") + WITH_CONSTANT)
    write(problem, tmp_path / "a.mps")
    assert_same(read(tmp_path / "a.mps"), problem)
    assert (problem.maximize, problem.offset) == (True, 10)


@pytest.mark.parametrize("headers", [("LAZYCONS", ""), ("lazycons", ""), ("LAZYCONS 1", "LAZYCONS 3")])
def test_lazy_constraints_are_rows(headers):
    text = model(RHS=["b more 8 same 9"], RANGES=["r more 2"])
    lazy = text.replace(" G more\n", f"{headers[0]}\n G more\n{headers[1]}\n")
    assert_same(parse(lazy), parse(text))


def test_lazycons_may_be_a_name():
    problem = parse(model(ROWS=["N c", "L LAZYCONS"], COLUMNS=["LAZYCONS LAZYCONS 2"]).replace("\n LAZY", "\nLAZY"))
    assert (problem.row_names, problem.column_names, problem.A[0, 0]) == (("LAZYCONS",), ("LAZYCONS",), 2)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (model(LAZYCONS=["L late"]), "line 12: LAZYCONS must come straight after ROWS"),
        (model(["LAZYCONS", " L early"]), "line 2: LAZYCONS must come straight after ROWS"),
        (model(ROWS=[*BASE["ROWS"], "LAZYCONS", "L less"]), "line 8: row 'less' is repeated from line 4"),
    ],
    ids=range(3),
)
def test_faults_of_lazy_constraints(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse(text)
