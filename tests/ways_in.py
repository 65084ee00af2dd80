"""Every argument through which an array gets into the two packages, each with a good value and a call that uses it."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qpsolve import Problem, Solver, minimize_concave, solve, solve_many, solve_qp, sqp
from qpsolve.adapters import nag
from sparsela import LDL, LU, QR, Cholesky, truncated_cg

# Small integers, which every dtype holds exactly.
H = np.array([[9.0, 1, 0], [1, 8, 2], [0, 2, 7]])
A = np.array([[1.0, 1, 1], [0, 2, -1]])
v, w = np.array([1.0, 6, 0]), np.array([3.0, 4])
PARTS = {"H": H, "c": -9 * v, "A": A, "row_lower": -w, "row_upper": w, "lower": -v, "upper": v + 1}


class Way(NamedTuple):
    name: str  # by which an error must call it
    good: np.ndarray
    use: Callable  # returns an array that depends on the value
    takes_infinity: bool = False
    takes_any_size: bool = False  # or sets the size that other arguments must have


def problem(**changes):
    return Problem(**PARTS | changes)


def changed(method, *arguments, **keywords):
    """The solution after a change to a Solver. One that is refused must leave it as it was."""
    solver = Solver(problem())
    before = solver.solve().x
    try:
        getattr(solver, method)(*arguments, **keywords)
    except (TypeError, ValueError):
        assert np.allclose(solver.solve().x, before)
        raise
    return solver.solve().x


def raising(outcomes):
    if isinstance(outcomes[0], Exception):
        raise outcomes[0]
    return outcomes[0]


def rows(matrix=A, lb=-w, ub=w):
    """As a LinearConstraint, whose own constructor would convert them."""
    return SimpleNamespace(A=matrix, lb=lb, ub=ub)


def by_sqp(**arguments):
    return sqp(**{"fun": lambda x: (x - v) @ (x - v), "x0": v, "jac": lambda x: 2 * (x - v)} | arguments).x


def by_e04nk(a=(1, 2, 3), bl=(0, 0, 0, 1), xs=(0, 0, 0, 0)):
    arguments = (1, 0, 3, a, [1, 1, 1], [1, 2, 3, 4], bl, [9] * 4, "C", [""] * 5, [""], 0, xs, [0] * 4, 1, 1)
    return nag.qpconvex1_sparse_solve(*arguments, nag.nlp1_init(), lambda _, x: x).xs


def modified(factor, method, *arguments):
    getattr(factor, method)(*arguments)
    return factor @ np.eye(factor.shape[1])


def qpsolve_ways():
    for name, good in PARTS.items():
        is_bound = name.endswith(("lower", "upper"))
        yield f"Problem {name}", Way(name, good, lambda X, name=name: solve(problem(**{name: X})).x, is_bound)
        yield f"update {name}", Way(name, good, lambda X, name=name: changed("update", **{name: X}), is_bound)
    yield "add_rows A", Way("A", A, lambda X: changed("add_rows", X, None, 1))
    yield "add_rows row_upper", Way("row_upper", w - 2, lambda X: changed("add_rows", A, None, X), True)
    yield "constraints A", Way("constraints[1].A", A, lambda X: Problem(constraints=[rows(), rows(X)]).A.toarray())
    yield "constraints ub", Way("constraints", w, lambda X: Problem(constraints=rows(ub=X)).row_upper, True)
    yield "bounds", Way("bounds", v, lambda X: Problem(c=v, bounds=SimpleNamespace(lb=X, ub=v + 1)).lower, True)

    yield "solve start", Way("start", v, lambda X: solve(problem(), start=X).x)
    yield "Solver start", Way("start", v, lambda X: Solver(problem()).solve(X).x)
    yield "solve_many start", Way("start", v, lambda X: raising(solve_many([problem()], start=X)).x)
    concave = lambda x: -x @ x, lambda x: -2 * x
    yield "concave start", Way("start", v, lambda X: minimize_concave(*concave, problem(), start=X).x)

    given = {"P": H, "q": -9 * v, "G": A, "h": w, "A": A[::-1], "b": w - 2, "lb": -v, "ub": v + 1, "initvals": v}
    for name, good in given.items():
        is_bound = name in ("h", "b", "lb", "ub")
        yield (
            f"solve_qp {name}",
            Way(name, good, lambda X, name=name: solve_qp(**given | {name: X}), is_bound, name == "q"),
        )
    yield "sqp constraints", Way("constraints.A", A, lambda X: by_sqp(constraints=rows(X)))
    yield "sqp x0", Way("x0", v, lambda X: sqp(lambda x: x @ x, X, jac=lambda x: 2 * x).x, takes_any_size=True)
    yield "e04nk a", Way("a", v, lambda X: by_e04nk(a=X), takes_any_size=True)
    yield "e04nk xs", Way("xs", np.r_[v, 0], lambda X: by_e04nk(xs=X))


def sparsela_ways():
    for kind in LU, Cholesky, LDL, QR:
        title, is_any = kind.__name__, kind in (LU, QR)
        yield f"{title} A", Way("A", H, lambda X, kind=kind: kind(X).solve(v), takes_any_size=is_any)
        yield f"{title} b", Way("b", v, lambda X, kind=kind: np.ravel(kind(H).solve(X)))
        yield f"{title} B", Way("b", A.T, lambda X, kind=kind: kind(H).solve(X))
    for title, form in ("dense", np.array), ("sparse", sp.csc_array):
        yield f"{title} refactor", Way("A", H, lambda X, form=form: modified(LDL(form(H)), "refactor", X))
        yield f"{title} update", Way("W", A.T, lambda X, form=form: modified(Cholesky(form(H)), "update", X))
        yield f"{title} replace_row", Way("values", v, lambda X, form=form: modified(LDL(form(H)), "replace_row", 1, X))
        yield f"{title} insert_row", Way("a", v, lambda X, form=form: modified(QR(form(H)), "insert_row", 1, X))
    yield "LU replace_column", Way("column", v, lambda X: modified(LU(H), "replace_column", 1, X))
    yield "LU insert_row", Way("row", v, lambda X: modified(LU(H), "insert_row", 1, X))
    yield "QR update", Way("u", v, lambda X: modified(QR(H), "update", X, v))
    yield "cg A", Way("A", H, lambda X: truncated_cg(X, v).x, takes_any_size=True)
    yield "cg b", Way("b", v, lambda X: truncated_cg(H, X).x)
    yield "cg preconditioner", Way("preconditioner", H, lambda X: truncated_cg(H, v, preconditioner=X).x)


WAYS = dict(qpsolve_ways()) | dict(sparsela_ways())
