import io
import pickle
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from problems import planted, seeds

from qpsolve.adapters import nag
from qpsolve.adapters.nag.arguments import MOST_STORED
from qpsolve.adapters.nag.options import KEYWORDS, Settings

BIG = 1e25
OPTIMUM = -1847784.67712
ROWS = [
    [1, 1, 1, 1, 1, 1, 1],
    [0.15, 0.04, 0.02, 0.04, 0.02, 0.01, 0.03],
    [0.03, 0.05, 0.08, 0.02, 0.06, 0.01, 0],
    [0.02, 0.04, 0.01, 0.02, 0.02, 0, 0],
    [0.02, 0.03, 0, 0, 0.01, 0, 0],
    [0.7, 0.75, 0.8, 0.75, 0.8, 0.97, 0],
    [0.02, 0.06, 0.08, 0.12, 0.02, 0.01, 0.97],
    [-200, -2000, -2000, -2000, -2000, 400, 400],
]
LOWER = [0, 0, 400, 100, 0, 0, 0, 2000, -BIG, -BIG, -BIG, -BIG, 1500, 250, -BIG]
UPPER = [200, 2500, 800, 700, 1500, BIG, BIG, 2000, 60, 100, 40, 30, BIG, 300, BIG]


def example_product(nstate, x):
    return 2 * np.array([x[0], x[1], x[2] + x[3], x[2] + x[3], x[4], x[5] + x[6], x[5] + x[6]])


def comm_with(*options):
    comm = nag.nlp1_init("qpconvex1_sparse_solve")
    for option in options:
        nag.qpconvex1_sparse_option_string(option, comm)
    return comm


def call(rows=ROWS, bl=LOWER, bu=UPPER, options=(), **changes):
    """NAG's example, unless changed. The last row is the objective."""
    A = sp.csc_array(np.array(rows, float))
    m, n = A.shape
    arguments = {"m": m, "iobj": m, "ncolh": n, "a": A.data, "ha": A.indices + 1, "ka": A.indptr + 1, "bl": bl}
    arguments |= {"bu": bu, "start": "C", "names": [" " * 8] * 5, "crname": [""], "ns": 0, "xs": np.zeros(n + m)}
    arguments |= {"istate": np.zeros(n + m, int), "leniz": 0, "lenz": 0, "comm": comm_with(*options)}
    return nag.qpconvex1_sparse_solve(**arguments | {"qphx": example_product} | changes)


def test_the_example():
    ns, xs, istate, _, _, ninf, sinf, obj, clamda = call()
    assert obj == pytest.approx(OPTIMUM, abs=1e-5)
    assert xs[:7] == pytest.approx([0, 349.399, 648.853, 172.847, 407.521, 271.356, 150.023], abs=1e-3)
    assert xs[7:] == pytest.approx(ROWS @ xs[:7])
    assert clamda[[0, 7]] == pytest.approx([2360.6725, -12900.7677], abs=1e-4)
    assert clamda[:7] == pytest.approx(example_product(0, xs) - clamda[7:] @ ROWS, abs=1e-7)
    assert (ns, ninf, sinf) == (2, 0, 0)
    assert (istate[[0, 9, 12, 13, 14]].tolist(), np.sum(istate == 3)) == ([0, 1, 0, 0, 3], 8)


def test_a_warm_start_needs_no_iteration():
    first = call()
    again = call(start="W", ns=first.ns, xs=first.xs, istate=first.istate, options=["Iteration Limit 0"])
    assert again.xs == pytest.approx(first.xs)
    assert again.istate.tolist() == first.istate.tolist()


def test_a_warm_start_after_a_change():
    first, upper = call(), [*UPPER[:9], 98, *UPPER[10:]]
    warm = call(bu=upper, start="W", xs=first.xs, istate=first.istate, options=["Itns 3"])
    assert warm.obj == pytest.approx(call(bu=upper).obj)


@pytest.mark.parametrize("hints", [[4, 3, 3, 2, 3, 3, 2], [5] * 7, [1] * 7, [2] * 7, [3] * 7])
def test_hints_for_a_cold_start(hints):
    assert call(istate=hints + [-9] * 8, xs=[100] * 7 + [np.nan] * 8).obj == pytest.approx(OPTIMUM)


def test_hints_place_the_first_point():
    with pytest.raises(nag.NagValueError) as caught:
        call(istate=[4, 5, 4, 5, 4, 4, 4] + [0] * 8, options=["Iters 0"])
    assert caught.value.return_data.xs[:7].tolist() == [0, 2500, 400, 700, 0, 0, 0]


@pytest.mark.parametrize("ncolh", [3, MOST_STORED + 1])
def test_qphx_is_told_of_the_first_and_the_last_call(ncolh):
    def qphx(nstate, x, data):
        data.append(nstate)
        assert x.shape == (ncolh,)
        x *= 2  # its argument is its own
        return x

    n, calls = ncolh + 1, []
    found = call([[1] * n, [-2] * n], [0] * n + [-BIG] * 2, [5] * n + [BIG] * 2, ncolh=ncolh, qphx=qphx, data=calls)
    assert found.xs[:n] == pytest.approx([1] * ncolh + [5])
    assert (calls[0], set(calls[1:-1]), calls[-1], found.ns) == (1, {0}, 2, ncolh)


@given(seed=seeds)
def test_planted_problems_with_the_objective_first(seed):
    given, optimum = planted(seed)
    rows, H = np.vstack([given["c"], given["A"]]), given["H"]
    lower, upper = np.r_[given["lower"], -BIG, given["row_lower"]], np.r_[given["upper"], BIG, given["row_upper"]]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "weak solution")
        found = call(rows, lower, upper, iobj=1, qphx=lambda nstate, x: H @ x)
    n = len(H)
    assert found.obj == pytest.approx(optimum, abs=1e-6)
    assert found.clamda[:n] == pytest.approx(H @ found.xs[:n] - found.clamda[n:] @ rows, abs=1e-6)
    assert np.all(np.delete((found.clamda <= 0) | (found.istate == 0), n))
    assert np.all(np.delete((found.clamda >= 0) | (found.istate == 1), n))


def test_maximizing_reverses_the_multipliers():
    rows = [*ROWS[:-1], -np.array(ROWS[-1])]
    found = call(rows, options=["Maximize"], qphx=lambda nstate, x: -example_product(nstate, x))
    assert found.obj == pytest.approx(-OPTIMUM)
    assert found.clamda[:-1] == pytest.approx(-call().clamda[:-1])


def test_an_lp_and_a_feasible_point():
    found = call([[1, 1], [1, 2]], [0, 0, 1, -BIG], [BIG] * 4, ncolh=0, qphx=None)
    assert (found.ns, found.xs.tolist(), found.obj, found.clamda.tolist()) == (0, [1, 0, 1, 1], 1, [0, 1, 1, -1])
    found = call([[1, 1, 1]], [-BIG] * 3 + [1], [BIG] * 3 + [1], iobj=0, ncolh=0, qphx=None)
    assert (found.ns, found.obj, found.xs[:3].sum()) == (0, 0, 1)


@pytest.mark.parametrize(
    ("errno", "cost", "upper"), [(1, [1, 1], [BIG, BIG]), (2, [1, -1], [BIG, BIG]), (3, [1, 2], [0.25, 0.25])]
)
def test_warnings(errno, cost, upper):
    with pytest.warns(nag.NagAlgorithmicWarning) as caught:
        found = call([[1, 1], cost], [0, 0, 1, -BIG], [*upper, BIG, BIG], ncolh=0)
    assert (caught[0].message.errno, caught[0].filename) == (errno, __file__)
    assert (found.ninf, found.sinf > 0) == (errno == 3, errno == 3)


def test_an_infeasible_qp_gives_the_linear_term_and_tells_qphx():
    calls = []
    with pytest.warns(nag.NagAlgorithmicWarning, match="infeasible"):
        found = call([[1], [3]], [1, 5, -BIG], [1, 6, BIG], qphx=lambda nstate, x: calls.append(nstate) or x)
    assert (found.obj, found.ninf, found.sinf, calls[-1]) == (3, 1, 4, 5)


def test_the_feasibility_tolerance_decides():
    problem = [[1], [1]], [0, 1.0001, -BIG], [1, 2, BIG]
    with pytest.warns(nag.NagAlgorithmicWarning, match="infeasible"):
        call(*problem, ncolh=0)
    assert call(*problem, ncolh=0, options=["Feasibility Tolerance 1e-3"]).obj == pytest.approx(1, abs=1e-3)


def test_the_infinite_bound_size():
    with pytest.warns(nag.NagAlgorithmicWarning, match="unbounded"):
        call([[-1]], [0, -100], [100, 100], ncolh=0, options=["Infinite Bound Size = 1.0D+2"])


@pytest.mark.parametrize(
    ("errno", "changes"), [(4, {"options": ["Iteration Limit = 1"]}), (6, {"qphx": lambda nstate, x: -x})]
)
def test_errors_of_a_solve(errno, changes):
    with pytest.raises(nag.NagValueError) as caught:
        call(**changes)
    assert pickle.loads(pickle.dumps(caught.value)).errno == errno


@pytest.mark.parametrize(("lower", "upper"), [(-BIG, BIG), (0, 1)], ids=["ray", "infeasible"])
def test_an_indefinite_hessian_goes_before_other_outcomes(lower, upper):
    with pytest.raises(nag.NagValueError) as caught:
        call([[1, 1], [1, 0]], [lower, lower, 3, -BIG], [upper, upper, BIG, BIG], qphx=lambda nstate, x: -x)
    assert caught.value.errno == 6


def test_negative_curvature_in_a_hessian_that_is_not_formed():
    n = MOST_STORED + 1
    with pytest.raises(nag.NagValueError) as caught:
        call([[1] * n], [-1] * n + [-BIG], [1] * n + [BIG], qphx=lambda nstate, x: np.append(x[:-1], -x[-1]))
    assert caught.value.errno == 6


def test_an_error_in_qphx_is_the_callers_own():
    with pytest.raises(ValueError, match="invalid literal") as caught:
        call(qphx=lambda nstate, x: int("x"))
    assert not isinstance(caught.value, nag.NagValueError)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"m": 0}, "m is 0"),
        ({"iobj": 9}, "iobj is 9, but must be from 0 to 8"),
        ({"ncolh": 8}, "ncolh is 8"),
        ({"qphx": None}, "qphx must be a function"),
        ({"qphx": lambda nstate, x: np.cumsum(x)}, "symmetric"),
        ({"iobj": 1}, "row iobj = 1 holds the objective"),
        ({"a": [1, 1], "ha": [0, 1], "ka": [1, 3]}, "entry 1 of ha is 0"),
        ({"a": [1, 1], "ha": [1, 1.5], "ka": [1, 3]}, "entry 2 of ha is 1.5"),
        ({"a": [1, 1], "ha": [2, 2], "ka": [1, 1, 3]}, "two elements in row 2, column 2"),
        ({"a": [1, 1], "ha": [1, 2], "ka": [0, 2]}, "entry 1 of ka is 0"),
        ({"a": [1, 1], "ha": [1, 2], "ka": [1, 2]}, "run from 1 to len"),
        ({"a": [1, 1], "ha": [1, 2], "ka": [1, 3, 2, 3]}, "ka must not fall"),
        ({"bl": [300, *LOWER[1:]]}, "variable 1: bl is 300 and bu is 200"),
        ({"bl": [*LOWER[:12], BIG, *LOWER[13:]]}, "row 6: bl is 1e.25"),
        ({"bu": UPPER[:7]}, "bu has 7 entries, but needs 15"),
        ({"start": "X"}, "start must be 'C' or 'W'"),
        ({"istate": [6] * 15}, "istate is 6.*0 to 5"),
        ({"start": "W", "istate": [4] * 15}, "istate is 4.*0 to 3"),
        ({"crname": ["a", "b"]}, "crname has 2 entries, but needs 1 or 15"),
    ],
)
def test_bad_arguments(changes, complaint):
    with pytest.raises(nag.NagValueError, match=complaint) as caught:
        call(**changes)
    assert caught.value.errno == 7


@pytest.mark.parametrize(
    ("level", "has_iterations", "has_solution"),
    [(0, False, False), (1, False, True), (5, True, False), (10, True, True)],
)
def test_print_levels_and_names(level, has_iterations, has_solution):
    stream, crname = io.StringIO(), [f"...X{j}..." for j in range(1, 8)] + ["SAME"] * 2 + [" " * 8] * 6
    call(options=[f"Print Level {level}"], crname=crname, names=["", "COST", "", "", ""], io_manager=stream)
    text = stream.getvalue()
    assert ("Released" in text, "Multiplier" in text) == (has_iterations, has_solution)
    assert not has_solution or all(name in text for name in ("...X7...", "SAME (2)", "Row 3", "COST"))


def settings(comm):
    return Settings.of(comm, False, None)


@pytest.mark.parametrize("name", KEYWORDS)
def test_every_option_is_taken_and_a_negative_value_restores_its_default(name):
    value = 0.01 if "tolerance" in name and not name.startswith(("lu f", "lu u")) else 1 if "option" in name else 5000
    assert call(options=[f"{name.title()} = {value}"], io_manager=io.StringIO()).obj == pytest.approx(OPTIMUM)
    assert (settings(comm_with(f"{name} {value}")) == settings({})) == (name == "monitoring file")
    assert settings(comm_with(f"{name} {value}", f"{name} -1")) == settings({})


@pytest.mark.parametrize("text", ["Iteration Limit = 7", "ITERS=7", "  itns   7 * enough", "It L 7", "iter 0.7D+1"])
def test_spellings(text):
    assert settings(comm_with(text)).options["iteration_limit"] == 7


def test_defaults_and_listing(capsys):
    assert settings(comm_with("Maximize", "List", "Scale Option 0", "Nolist", "Iters 1", "Defaults")) == settings({})
    assert capsys.readouterr().out == "List\nScale Option 0\n"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Feasability Tolerance 1e-3", "did you mean 'feasibility tolerance'"),
        ("Crash 1", "could be 'crash option' or 'crash tolerance'"),
        ("Crash Option", "needs a number"),
        ("Crash Tolerance 0,5", "needs a number, not '0,5'"),
        ("Iters 1.5", "needs a whole number"),
        ("Maximize 1", "takes no value"),
    ],
)
def test_bad_options(text, complaint):
    with pytest.raises(nag.NagValueError, match=complaint):
        comm_with(text)


def test_option_files(tmp_path):
    path, comm = tmp_path / "options", comm_with()
    path.write_text(
        "Begin * two sets\n  Iters = 3\n\n* a comment\nEnd\nBEGIN\n  Maximize\nEND\n", "utf-8-sig", newline="\r\n"
    )
    nag.qpconvex1_sparse_option_file(path, comm)
    assert comm == comm_with("Iters 3")
    with path.open(encoding="utf-8-sig") as file:
        for _ in range(2):
            nag.qpconvex1_sparse_option_file(file, comm)
    assert comm == comm_with("Iters 3", "Maximize")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("Iters 3\nEnd", "no line Begin"), ("Begin\nIters 3", "no line End"), ("Begin\nIters 3\nWhat\nEnd", "line 3: ")],
)
def test_a_bad_file_sets_nothing(text, complaint):
    comm = comm_with()
    with pytest.raises(nag.NagValueError, match=complaint):
        nag.qpconvex1_sparse_option_file(io.StringIO(text), comm)
    assert comm == comm_with()
