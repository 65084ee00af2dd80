"""Through every way in: bad input gets an error that names the argument and the place, and odd input just works."""

import io
import pickle
import re
from functools import cache
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from array_forms import DENSE, SPARSE
from commands import run
from model_files import model
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint
from scipy.sparse.linalg import LinearOperator
from ways_in import PARTS, WAYS, A, H, by_e04nk, by_sqp, changed, problem, raising, rows, v, w

from qpsolve import Problem, Solver, Status, WorkingSet, minimize_concave, solve, solve_many, solve_qp, sqp
from qpsolve.methods.registry import METHODS
from sparsela import LU, truncated_cg

every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
every_method = pytest.mark.parametrize("method", METHODS)


def complaint(use, *arguments, error=ValueError):
    with pytest.raises(error) as caught:
        use(*arguments)
    return "\n".join([str(caught.value), *getattr(caught.value, "__notes__", ())])


def assert_names(text, name):
    assert re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text), text


def with_entry(array, value):
    """And the place, as an error should write it."""
    place, array = (1, 0)[: array.ndim], array.astype(type(value))
    array[place] = value
    return array, str(list(place))


def hessian_for(method):
    return -H if method == "concave" else H


# Values and shapes


@every_way
def test_a_bad_value(way):
    faults = [(np.nan, ValueError), (2j, TypeError)] + [(-np.inf, ValueError)] * (not way.takes_infinity)
    for value, error in faults:
        array, place = with_entry(way.good, value)
        for form in np.array, np.ndarray.tolist, sp.coo_array, *[sp.csr_array, sp.csc_array] * (array.ndim == 2):
            text = complaint(way.use, form(array), error=error)
            assert_names(text, way.name)
            assert f"{place} is {value}" in text


@every_way
def test_a_masked_entry(way):
    mask, place = with_entry(np.zeros_like(way.good), True)
    masked = np.ma.array(way.good, mask=mask)
    for given in masked, *[list(masked)] * (masked.ndim == 2):
        text = complaint(way.use, given)
        assert_names(text, way.name)
        assert f"{place} is masked" in text


@every_way
def test_no_numbers(way):
    for given in way.good.astype(str), way.good.astype(str).astype(object), way.good + 0j, {"key": 1}:
        assert_names(complaint(way.use, given, error=TypeError), way.name)


@every_way
def test_a_wrong_shape(way):
    deeper = np.stack([np.stack([way.good] * 2)] * 2)
    larger = [] if way.takes_any_size else [np.pad(way.good, (0, 1)), sp.coo_array(np.pad(way.good, (0, 1)))]
    for given in deeper, [way.good.tolist(), [1]], *larger:
        assert_names(complaint(way.use, given), way.name)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problem(lower=[0, 8, 0]), "lower[1] = 8.0 is above upper[1] = 7.0"),
        (lambda: problem(row_upper=[3, -5]), "row_lower[1] = -4.0 is above row_upper[1] = -5.0"),
        (lambda: problem(lower=[0, np.inf, 0], upper=None), "lower[1] is inf"),
        (lambda: Problem(bounds=[(0, 1), (2, 1)]), "in bounds, lower[1] = 2.0 is above upper[1] = 1.0"),
        (lambda: Problem(constraints=[rows(), rows(lb=[0, 5])]), "in constraints[1], lower[1] = 5.0 is above"),
        (lambda: changed("update", lower=[0, 8, 0]), "lower[1] = 8.0 is above upper[1] = 7.0"),
        (lambda: changed("update", A=A, row_lower=[0, 5]), "row_lower[1] = 5.0 is above row_upper[1] = 4.0"),
        (lambda: changed("add_rows", A, [0, 5], w), "row_lower[1] = 5.0 is above row_upper[1] = 4.0"),
        (lambda: changed("delete_rows", [2]), "there is no row 2"),
        (lambda: changed("delete_rows", [[0], [0, 1]]), "rows must be a vector"),
        (lambda: changed("delete_rows", np.ma.array([0, 1], mask=[0, 1])), "rows has masked entries"),
        (lambda: by_sqp(bounds=[(0, 1), (2, 1), (0, 1)]), "in bounds, lower[1] = 2.0 is above upper[1] = 1.0"),
        (lambda: by_sqp(constraints=rows(lb=[0, 5])), "in constraints, lower[1] = 5.0 is above upper[1] = 4.0"),
        (lambda: by_e04nk(bl=[0, 10, 0, 0]), "the bounds on variable 2: bl is 10 and bu is 9"),
        (lambda: by_e04nk(bl=[0, 0, 0, np.nan]), "the bounds on row 1: bl is nan"),
        (lambda: WorkingSet([0, np.nan], []), "rows[1] is nan"),
        (lambda: WorkingSet([], np.ma.array([0, 1], mask=[0, 1])), "columns[1] is masked"),
        # Bounds that cross make solve_qp return None, as its convention has it, but hide no other fault.
        (lambda: solve_qp(H * np.nan, v, lb=1, ub=0), "P[0, 0] is nan"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bounds_rows_and_states(call, message):
    assert message in complaint(call)


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: solve(problem(), **options),
        lambda **options: Solver(problem(), **options),
        lambda **options: solve_many([], **options),
        lambda **options: minimize_concave(np.sum, np.ones_like, problem(), **options),
        lambda **options: solve_qp(H, v, **options),
        lambda **options: solve_qp(H, v, lb=1, ub=0, **options),
    ],
    ids=["solve", "Solver", "solve_many", "minimize_concave", "solve_qp", "solve_qp with no solve"],
)
def test_a_bad_option(call):
    with pytest.raises(TypeError, match="there is no option 'tolerence'; did you mean 'tolerance'"):
        call(tolerence=1)
    bad = {"tolerance": np.nan, "time_limit": 10**400, "suboptimality": 1j, "presolve": v, "log": io.BytesIO()}
    for name, value in bad.items():
        with pytest.raises((TypeError, ValueError), match=f"^{name} must be"):
            call(**{name: value})


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (model(RHS=["b less nan"]), [], "line 13: 'nan' is not a number"),
        (model(RHS=["b less 1+2j"]), [], "line 13: '1+2j' is not a number"),
        (model(QUADOBJ=["x x inf"]), [], "line 13: the coefficient 'inf' is infinite"),
        (model(BOUNDS=["LO b x 2", "UP b x 1"]), [], "line 14: column 'x' has no value between"),
        (model(), ["--set", "tolerence=1"], "there is no option 'tolerence'"),
        (model(), ["--time-limit", "nan"], "time_limit must be"),
    ],
    ids=range(6),
)
def test_through_the_command(text, flags, message):
    code, out, err = run("-", *flags, stdin=text)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


# Corrupt indices


def put(part, k, value):
    return lambda matrix: getattr(matrix, part).__setitem__(k, value)


def swap(part, change):
    return lambda matrix: setattr(matrix, part, change(getattr(matrix, part)))


def in_last(change):
    return swap("coords", lambda coords: (*coords[:-1], change(coords[-1])))


FAR = 2**30
IN_COMPRESSED = [
    *(put("indices", 0, k) for k in (-1, 4, FAR)),
    *(put("indptr", k, value) for k, value in [(0, -FAR), (0, 1), (1, FAR), (1, -1), (-1, FAR)]),
    *(swap(part, lambda array: array[:-1]) for part in ("indptr", "indices", "data")),
    *(swap(part, lambda array: array + 0.5) for part in ("indptr", "indices")),
    swap("indices", lambda index: index.astype(np.int64) + 2**32),
    swap("data", lambda data: data[None]),
]
CORRUPTIONS = {
    **dict.fromkeys(("csr", "csc", "bsr"), IN_COMPRESSED),
    "coo": [
        *(in_last(lambda index, k=k: index + k) for k in (-9, FAR, 0.5, np.int64(2**32))),
        in_last(lambda index: index[:-1]),
        swap("data", lambda data: data[:-1]),
    ],
    "dia": [put("offsets", 0, 2**31 - 1), swap("offsets", lambda k: 0 * k), swap("data", lambda data: data[:-1])],
    "lil": [
        *(lambda matrix, j=j: matrix.rows[0].__setitem__(0, j) for j in (-1, FAR, 2**70, 0.5)),
        lambda matrix: matrix.data[0].extend([1.0] * 999),
        swap("rows", lambda lists: lists[:-1]),
    ],
    "dok": [put("_dict", key, 1.0) for key in ((0, FAR), (-9, 0), (0.5, 0))],
}


@cache
def corrupted(shape):
    matrices = []
    for form, corruptions in CORRUPTIONS.items():
        for corrupt in corruptions:
            matrices.append(sp.coo_array(np.ones(shape)).asformat(form))
            corrupt(matrices[-1])
    return matrices


OTHER_SPARSE_WAYS = {
    "a product": ("x", H, lambda X: LU(H) @ X),
    "sqp jac": (
        "the jac of constraints",
        A,
        lambda X: by_sqp(constraints=NonlinearConstraint(A.dot, 0, 1, lambda _: X)),
    ),
    "sqp hess": ("the hess of fun", H, lambda X: by_sqp(hess=lambda _: X)),
    "sqp sparsity": (
        "finite_diff_jac_sparsity",
        A,
        lambda X: by_sqp(constraints=NonlinearConstraint(A.dot, 0, 1, finite_diff_jac_sparsity=X)),
    ),
}


@pytest.mark.parametrize("title", WAYS | OTHER_SPARSE_WAYS)
def test_corrupt_indices(title):
    name, good, use = (WAYS | OTHER_SPARSE_WAYS)[title][:3]
    for matrix in corrupted(np.atleast_2d(good).shape):
        text = complaint(use, matrix)
        assert_names(text, name)
        assert "has corrupt indices" in text


# What just works


def shuffled_triplets(array):
    """Backwards, and each entry in two parts."""
    triplets = sp.coo_array(array)
    coords = tuple(np.tile(index, 2)[::-1] for index in triplets.coords)
    return sp.coo_array((np.r_[triplets.data - 1, np.ones(triplets.nnz)][::-1].astype(np.int8), coords), array.shape)


def forms_of(array):
    yield from (form(array) for form in [*DENSE, np.ma.array, lambda X: X.astype(object), shuffled_triplets])
    yield from (form(np.atleast_2d(array)) for form in SPARSE)


def contents_of(given):
    """Without the flags in which SciPy remembers whether a matrix is sorted."""
    parts = vars(given).items() if sp.issparse(given) else [("", given)]
    return pickle.dumps([part for name, part in parts if not name.startswith("_has")])


@every_way
def test_any_form_works_and_is_left_as_it_was(way):
    expected = way.use(way.good.copy())
    for given in way.good.copy(), *forms_of(way.good):
        before = contents_of(given)
        assert_allclose(way.use(given), expected, atol=1e-7)
        assert contents_of(given) == before


@every_method
def test_any_form_in_every_method(method):
    parts = PARTS | {"H": hessian_for(method), "start": v}
    expected = solve(problem(H=parts["H"]), method=method, start=v)
    assert expected.success
    for values in zip(*map(forms_of, parts.values()), strict=True):
        before, given = list(map(contents_of, values)), dict(zip(parts, values, strict=True))
        start = given.pop("start")
        assert np.array_equal(solve(Problem(**given), method=method, start=start).x, expected.x)
        assert list(map(contents_of, values)) == before


def test_repeated_entries_do_not_overflow_their_type():
    twice = sp.coo_array((np.int8([100, 100]), ([0, 0], [0, 0])))
    assert Problem(A=twice).A[0, 0] == 200
    assert solve_qp([[1]], [0], twice, [-200]) == pytest.approx(-1)


@every_method
@pytest.mark.parametrize("options", [{}, {"presolve": False, "verbose": 3}, {"presolve": False, "engine": "sparse"}])
def test_no_rows_and_no_variables(method, options):
    box = {"H": hessian_for(method), "c": v + 20, "lower": 0, "upper": 1}
    cases = [(Problem(**box, A=none, row_lower=[]), True) for none in ([], np.empty((0, 3)), sp.csr_array((0, 3)))]
    cases += [(Problem(offset=2), True), (Problem([], [], A=[]), True), (Problem(c=v, lower=0), True)]
    cases += [(Problem(A=np.empty((2, 0)), row_lower=[-1, least]), least == 0) for least in (0, 1)]
    for case, is_feasible in cases:
        solver = Solver(case, method=method, **options)
        cold = solver.solve()
        solver.add_rows([])
        for result in cold, solver.solve(), *(solve(case, method=method, start=s, **options) for s in (cold, cold.x)):
            assert result.success if is_feasible else result.status is Status.INFEASIBLE
            assert (len(result.y), len(result.x)) == case.shape
            assert result.objective == pytest.approx(case.offset)


def test_no_rows_and_no_variables_by_the_other_ways():
    assert solve_qp(H, -H @ v, [], [], [], []) == pytest.approx(v)
    assert solve_qp([], []).shape == (0,)
    assert minimize_concave(lambda x: 2.0, lambda x: x, Problem()).objective == 2
    assert (solve_many([]), solve_many([Problem()])[0].status) == ([], Status.OPTIMAL)
    assert by_sqp(constraints=rows([], [], [])) == pytest.approx(v)
    for value in 0, 1:
        result = sqp(lambda x: 2.0, [], constraints={"type": "eq", "fun": lambda x, value=value: value})
        assert (result.success, result.fun, result.x.shape) == (value == 0, 2, (0,))
    assert run("-", "--json", stdin="ROWS\nCOLUMNS\nENDATA").json["objective"] == 0


@every_method
def test_a_start_near_overflow_is_only_a_poor_hint(method):
    free = problem(H=hessian_for(method), **{} if method == "concave" else {"lower": None, "upper": None})
    assert solve(free, method=method, start=[1e308, -1e308, 1e200]).success


# The caller's functions

RAISED = [ZeroDivisionError, ValueError, LinAlgError, KeyboardInterrupt]


def assert_every_failure_arrives(function, call, most=40):
    """`call` runs with a stand-in for the function, which fails at its first use, then at its second, and so on."""
    for fatal in range(most):
        error, calls = RAISED[fatal % len(RAISED)]("the caller's own"), count()

        def failing(*arguments, error=error, calls=calls, fatal=fatal):
            if next(calls) == fatal:
                raise error
            return function(*arguments)

        try:
            call(failing)
        except BaseException as caught:
            assert caught is error
        else:
            assert 0 < next(calls) <= fatal
            return


def as_operator(matvec):
    return SimpleNamespace(shape=(3, 3), matvec=matvec)


@every_method
@pytest.mark.parametrize("run_by", [solve, lambda case, **options: Solver(case, **options).solve()], ids=["", "Solver"])
def test_an_exception_in_a_callback_or_a_log_arrives(method, run_by):
    cases = [problem(H=hessian_for(method)), problem(H=None)]
    cases += [problem(H=H - 8 * np.eye(3))] * (method in ("auto", "primal", "truncated-newton"))
    options = {"method": method, "presolve": False, "multistart": 2}
    for case in cases:
        assert_every_failure_arrives(id, lambda f, case=case: run_by(case, callback=f, **options))
        assert_every_failure_arrives(
            id, lambda f, case=case: run_by(case, log=SimpleNamespace(write=f), verbose=2, **options)
        )


@every_method
def test_a_failing_operator(method):
    def call(matvec):
        return solve(problem(H=as_operator(matvec)), method=method)

    if method in ("dual", "primal-dual", "projection", "kkt", "interior"):
        assert "operator" in complaint(call, H.dot)
        return
    for matrix in [hessian_for(method)] + [H - 8 * np.eye(3)] * (method not in ("adaptive", "concave")):
        assert_every_failure_arrives(matrix.dot, call, most=40)
    assert_products_are_checked(call, "(H @ x)")


def assert_products_are_checked(call, name):
    assert f"{name} has 2 entries, but needs 3" in complaint(call, A.dot)
    assert f"{name}[1] is nan" in complaint(call, lambda x: x + np.array([0, np.nan, 0]))
    assert f"{name}[1] is 2j" in complaint(call, lambda x: [0, 2j, 0], error=TypeError)


def test_a_linear_operator_of_the_wrong_shape_is_named():
    wrong = LinearOperator((3, 3), A.dot, dtype=float)
    assert "(H @ x), which needs 3 entries" in complaint(solve, problem(H=wrong))
    assert "the hess of fun" in complaint(lambda: by_sqp(hess=lambda _: wrong))
    assert "wrap it in a scipy.sparse.linalg.LinearOperator" in complaint(Problem, H.dot, error=TypeError)


PRODUCTS = {
    "(A @ x)": (H.dot, lambda f: truncated_cg(f, v)),
    "(preconditioner @ x)": (H.dot, lambda f: truncated_cg(H, v, preconditioner=f)),
    "(H @ x)": (H.dot, lambda f: changed("update", H=as_operator(f))),
    "gradient(x)": (lambda x: -2 * x, lambda f: minimize_concave(lambda x: -x @ x, f, problem(), multistart=2)),
}
FUNCTIONS = PRODUCTS | {
    "concave fun": (lambda x: -x @ x, lambda f: minimize_concave(f, lambda x: -2 * x, problem(), multistart=2)),
    "solve_qp callback": (id, lambda f: solve_qp(H, -9 * v, A, w, callback=f)),
    "sqp fun": (lambda x: x @ x, lambda f: by_sqp(fun=f, jac=None)),
    "sqp jac": (lambda x: 2 * (x - v), lambda f: by_sqp(x0=-v, jac=f)),
    "sqp hess": (lambda x: H, lambda f: by_sqp(x0=-v, hess=f, maxiter=3)),
    "sqp hessp": (lambda x, p: 2 * p, lambda f: by_sqp(x0=-v, hessp=f)),
    "sqp constraint": (A.dot, lambda f: by_sqp(constraints=NonlinearConstraint(f, -w, w))),
    "sqp callback": (id, lambda f: by_sqp(x0=-v, callback=lambda x: f(x))),
}


@pytest.mark.parametrize("title", FUNCTIONS)
def test_an_exception_in_any_other_function_arrives(title):
    assert_every_failure_arrives(*FUNCTIONS[title], most=12)


@pytest.mark.parametrize("name", PRODUCTS)
def test_what_a_product_returns_is_checked(name):
    assert_products_are_checked(PRODUCTS[name][1], name)


def test_solve_many_returns_the_exception_of_a_callback():
    with pytest.raises(ZeroDivisionError):
        raising(solve_many([problem()], callback=lambda _: 1 / 0))
