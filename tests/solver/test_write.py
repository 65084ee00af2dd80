"""What is written reads back the same, here and in HiGHS."""

import bz2
import gzip
import lzma
import os
from math import inf, ulp

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from model_files import EXAMPLE, assert_same, dense_hessian, read_by_highs
from scipy.sparse.linalg import aslinearoperator

from qpsolve import Problem
from qpsolve.formats import writing
from qpsolve.formats.reading import read
from qpsolve.formats.writing import write

NUMBERS = st.just(0.0) | st.floats(allow_nan=False, allow_infinity=False)
BOUNDS = st.sampled_from([0.0, -1.0]) | st.floats(-4e19, 4e19)
AWKWARD = ["OBJ", "OBJ1", "RHS", "RNG", "BND", "ENDATA", "ROWS", "FR", "1", "0", "1e30", "a$", "*a", "inf", "'INTORG'"]
WORDS = st.text(st.characters(categories="LNPS"), min_size=2, max_size=12).filter(lambda word: word[0] != "$")
NAMES = st.sampled_from(AWKWARD) | WORDS


@st.composite
def intervals(draw, size):
    ends = [sorted(draw(st.tuples(st.just(-inf) | BOUNDS, st.just(inf) | BOUNDS))) for _ in range(size)]
    return np.reshape(ends, (size, 2)).T


@st.composite
def any_problem(draw):
    m, n = draw(st.integers(0, 5)), draw(st.integers(0, 5))
    triangle = np.triu(draw(arrays(float, (n, n), elements=NUMBERS)))
    (row_lower, row_upper), (lower, upper) = draw(intervals(m)), draw(intervals(n))
    return Problem(
        triangle + np.triu(triangle, 1).T if draw(st.booleans()) else None,
        draw(arrays(float, n, elements=NUMBERS)),
        A=draw(arrays(float, (m, n), elements=NUMBERS)),
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        offset=draw(NUMBERS),
        maximize=draw(st.booleans()),
        row_names=draw(st.lists(NAMES, min_size=m, max_size=m, unique=True)),
        column_names=draw(st.lists(NAMES, min_size=n, max_size=n, unique=True)),
    )


@given(any_problem())
def test_round_trip(tmp_path, problem):
    write(problem, tmp_path / "a.qps")
    copy = read(tmp_path / "a.qps")
    assert_same(copy, problem, but=("row_lower", "row_upper"))
    for ends in zip(problem.row_lower, problem.row_upper, copy.row_lower, copy.row_upper, strict=True):
        errors = [abs(given - got) / ulp(given) for given, got in zip(ends[:2], ends[2:], strict=True) if given != got]
        assert errors in ([], [0.5], [1])


@pytest.mark.parametrize("ends", [(-1e18, 1e-5), (-1e-5, 1e18), (0.1, 0.3), (-0.7, -0.1)])
def test_a_range_is_written_from_the_end_that_makes_it_exact(tmp_path, ends):
    write(Problem(A=[[1]], row_lower=ends[0], row_upper=ends[1]), tmp_path / "a.mps")
    copy = read(tmp_path / "a.mps")
    assert (*copy.row_lower, *copy.row_upper) == ends


def test_the_text(tmp_path):
    problem = Problem(
        [[-2, 1, 0], [1, -2, 0], [0, 0, 0]],
        [0.1, 0, 0],
        A=[[1, 0, 0], [0, 1 / 3, 0]],
        row_lower=[-inf, 1],
        row_upper=[inf, 3],
        lower=[-inf, -5, -inf],
        upper=[-1, -2, inf],
        offset=7,
        maximize=True,
    )
    write(problem, str(tmp_path / "a.qps"))
    assert [" ".join(line.split()) for line in (tmp_path / "a.qps").read_text().splitlines()] == [
        *("NAME MODEL", "OBJSENSE", "MAX", "ROWS", "N OBJ", "L R0", "G R1"),
        *("COLUMNS", "C0 OBJ 0.1", "C0 R0 1", "C1 R1 0.3333333333333333", "C2 OBJ 0"),
        *("RHS", "RHS OBJ -7", "RHS R0 1e+30", "RHS R1 1", "RANGES", "RNG R1 2"),
        *("BOUNDS", "MI BND C0", "UP BND C0 -1", "LO BND C1 -5", "UP BND C1 -2", "FR BND C2"),
        *("QUADOBJ", "C0 C0 -2", "C0 C1 1", "C1 C1 -2", "ENDATA"),
    ]


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("is_quadratic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_highs_finds_a_planted_optimum(tmp_path, seed, is_quadratic, maximize):
    random = np.random.default_rng(seed)
    A, root, x = random.normal(size=(6, 6)), random.normal(size=(6, 6)), random.normal(size=6)
    H = root @ root.T * is_quadratic
    # One of each kind: at its lower bound, at its upper bound, the same with two bounds, fixed, and free.
    below, above = np.array([0, inf, 0, 2, 0, inf]), np.array([inf, 0, 2, 0, 0, inf])
    multipliers = np.array([-1, 1, -1, 1, 1, 0])
    c = -H @ x - A.T @ multipliers - multipliers
    sign = -1 if maximize else 1
    bounds = {"row_lower": A @ x - below, "row_upper": A @ x + above, "lower": x - below, "upper": x + above}
    problem = Problem(sign * H, sign * c, A=A, offset=3, maximize=maximize, row_names=AWKWARD[:6], **bounds)
    write(problem, tmp_path / "a.mps")
    highs = read_by_highs(tmp_path / "a.mps")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(3 + problem.c @ x + x @ dense_hessian(problem) @ x / 2, rel=1e-7)


@pytest.mark.parametrize(("suffix", "module"), [(".gz", gzip), (".GZ", gzip), (".bz2", bz2), (".xz", lzma)])
def test_compression_follows_the_suffix(tmp_path, suffix, module):
    problem = read(EXAMPLE)
    write(problem, tmp_path / "a.qps")
    write(problem, packed := tmp_path / f"a.qps{suffix}")
    assert module.decompress(packed.read_bytes()) == (tmp_path / "a.qps").read_bytes()
    assert_same(read(packed), problem)


@pytest.mark.parametrize(
    "name", ["", "a b", "a\nb", "a\xa0b", "\ud800", "$", "$a", "*", "'marker'", "x" * 5000], ids=range(10)
)
@pytest.mark.parametrize("noun", ["row", "column"])
def test_names_that_cannot_be_written(tmp_path, name, noun):
    with pytest.raises(ValueError, match=f"^the {noun} name .* cannot be written, since it"):
        write(Problem(A=[[1]], **{f"{noun}_names": [name]}), tmp_path / "a.mps")
    assert not list(tmp_path.iterdir())


KEYWORDS = """NAME name OBJSENSE OBJNAME MAX MIN ROWS COLUMNS RHS RANGES BOUNDS QUADOBJ QMATRIX QSECTION QCMATRIX
CSECTION DELAYEDROWS MODELCUTS USERCUTS LAZYCONS INDICATORS SETS SOS GENCONS PWLOBJ PWLNAM PWLCON MARKER ENDATA"""


@pytest.mark.parametrize("noun", ["row", "column"])
def test_a_keyword_as_a_name_is_refused_or_read_rightly_by_highs(tmp_path, noun):
    problem, refused = Problem([[2]], [-8], A=[[2]], row_lower=1, row_upper=4, upper=5), []
    for name in KEYWORDS.split():
        try:
            write(problem._replace(**{f"{noun}_names": [name]}), tmp_path / "a.mps")
        except ValueError:
            refused.append(name)
            continue
        highs = read_by_highs(tmp_path / "a.mps")
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(-12), name
    assert refused == ([] if noun == "row" else ["NAME", "name", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"])


def test_other_things_that_cannot_be_written(tmp_path):
    with pytest.raises(ValueError, match="H is an operator"):
        write(Problem(aslinearoperator(np.eye(2))), tmp_path / "a.mps")
    with pytest.raises(ValueError, match=r"row 'R0' cannot be written, since its range .* infinite"):
        write(Problem(A=[[1]], row_lower=-9e19, row_upper=9e19), tmp_path / "a.mps")
    with pytest.raises(TypeError, match=r"write\(problem, path\)"):
        write(tmp_path / "a.mps", read(EXAMPLE))
    with pytest.raises(FileNotFoundError, match=r"none.a\.mps"):
        write(read(EXAMPLE), tmp_path / "none" / "a.mps")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.mps", "a.mps.gz"])
def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch, name):
    def interrupt(*_):
        raise KeyboardInterrupt

    (path := tmp_path / name).write_text("old")
    monkeypatch.setattr(writing, "bound_lines", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write(Problem(c=np.ones(20_000)), path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.skipif(os.name != "posix", reason="needs links, modes and named pipes")
def test_links_modes_and_pipes_are_kept(tmp_path):
    problem = read(EXAMPLE)
    (target := tmp_path / "target").touch(mode=0o600)
    (link := tmp_path / "link").symlink_to(target)
    write(problem, link)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600

    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as stream:
        write(problem, pipe)
        assert stream.read() == target.read_bytes() != b""
