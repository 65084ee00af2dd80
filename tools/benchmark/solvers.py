"""qpsolve and its peers, behind one interface. Each is imported only when it is asked for."""

from importlib import import_module
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from sparsela.hints import Array
from tools.benchmark.cases import TOLERANCE, Case, Data

ASKED = TOLERANCE / 10  # of a peer's relative residuals, which it scales in its own way

Vectors = dict[str, Array]
Answer = tuple[Array, Array, Array] | str  # x, y and z in qpsolve's signs; or the status, if it is not optimal


class Entrant:
    """A solver with a case. Only `solve` and `resolve` are timed, so all conversion belongs in the other methods.

    Those two return the solver's object and what its call returned, which `answer` takes as its arguments.
    """

    package: ClassVar[str]

    def __init__(self, case: Case, method: str) -> None:
        self.library, self.method = import_module(self.package), method
        self.matrices = self.matrices_of(case[0])
        self.vectors, *later = map(self.vectors_of, case)
        moving = {name for step in later for name in step if not np.array_equal(step[name], self.vectors[name])}
        self.changes = [{name: step[name] for name in moving} for step in later]

    def matrices_of(self, data: Data) -> Any:
        raise NotImplementedError

    def vectors_of(self, data: Data) -> Vectors:
        raise NotImplementedError

    def solve(self) -> tuple[Any, Any]:
        """Set up, and solve from cold."""
        raise NotImplementedError

    def resolve(self, solver: Any, change: Vectors) -> tuple[Any, Any]:
        """As warm as the solver allows."""
        solver.update(**change)
        return solver, solver.solve()

    def answer(self, solver: Any, result: Any) -> Answer:
        raise NotImplementedError


class Qpsolve(Entrant):
    package = "qpsolve"

    def matrices_of(self, data: Data) -> Any:
        return {"H": data.H, "A": data.A}

    def vectors_of(self, data: Data) -> Vectors:
        return {name: part for name, part in data._asdict().items() if name not in self.matrices}

    def solve(self) -> tuple[Any, Any]:
        problem = self.library.Problem(**self.matrices, **self.vectors)
        if not self.changes:
            return None, self.library.solve(problem, method=self.method)
        solver = self.library.Solver(problem, method=self.method)
        return solver, solver.solve()

    def answer(self, solver: Any, result: Any) -> Answer:
        return (result.x, result.y, result.z) if result.success else str(result.status)


class Piqp(Entrant):
    """Its dense solver for arrays, and otherwise its sparse one."""

    package = "piqp"

    def matrices_of(self, data: Data) -> Any:
        is_dense = isinstance(data.H, np.ndarray)
        self.kind = self.library.DenseSolver if is_dense else self.library.SparseSolver
        self.is_equality = data.row_lower == data.row_upper
        self.is_inequality = ~self.is_equality & ~(np.isinf(data.row_lower) & np.isinf(data.row_upper))
        matrices = {"P": data.H, "A": data.A[self.is_equality], "G": data.A[self.is_inequality]}
        return {name: np.asfortranarray(matrix) if is_dense else matrix for name, matrix in matrices.items()}

    def vectors_of(self, data: Data) -> Vectors:
        sides = {"h_l": data.row_lower[self.is_inequality], "h_u": data.row_upper[self.is_inequality]}
        return sides | {"b": data.row_lower[self.is_equality], "c": data.c, "x_l": data.lower, "x_u": data.upper}

    def solve(self) -> tuple[Any, Any]:
        solver = self.kind()
        settings = solver.settings
        settings.eps_abs, settings.eps_rel = TOLERANCE, ASKED
        settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = TOLERANCE, ASKED
        solver.setup(**self.matrices, **self.vectors)
        return solver, solver.solve()

    def answer(self, solver: Any, result: Any) -> Answer:
        if result != self.library.PIQP_SOLVED:
            return result.name
        found, y = solver.result, np.zeros(len(self.is_equality))
        y[self.is_equality] = found.y
        y[self.is_inequality] = found.z_u - found.z_l
        return found.x, y, found.z_bu - found.z_bl


class Highs(Entrant):
    """The simplex method for an LP, and its active-set method for a QP."""

    package = "highspy"
    options: ClassVar = {
        "output_flag": False,
        "threads": 1,
        "primal_feasibility_tolerance": TOLERANCE,
        "dual_feasibility_tolerance": TOLERANCE,
        "qp_regularization_value": 1e-12,  # its default would bias the answer past the tolerance
    }

    def matrices_of(self, data: Data) -> Any:
        model, A, H = self.library.HighsModel(), sp.csc_matrix(data.A), sp.tril(data.H, format="csc")
        lp, hessian = model.lp_, model.hessian_
        (lp.num_row_, lp.num_col_), lp.col_cost_ = A.shape, data.c
        lp.col_lower_, lp.col_upper_ = data.lower, data.upper
        lp.row_lower_, lp.row_upper_ = data.row_lower, data.row_upper
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
        if H.nnz:
            hessian.dim_, hessian.start_, hessian.index_, hessian.value_ = H.shape[0], H.indptr, H.indices, H.data
        return model

    def vectors_of(self, data: Data) -> Vectors:
        """They are in the model, so HiGHS is not entered for sequences."""
        return {}

    def solve(self) -> tuple[Any, Any]:
        solver = self.library.Highs()
        for name, value in self.options.items():
            solver.setOptionValue(name, value)
        solver.passModel(self.matrices)
        solver.run()
        return solver, solver.getSolution()

    def answer(self, solver: Any, result: Any) -> Answer:
        if solver.getModelStatus() != self.library.HighsModelStatus.kOptimal:
            return solver.getModelStatus().name
        return np.array(result.col_value), np.negative(result.row_dual), np.negative(result.col_dual)


class Daqp(Entrant):
    """It takes arrays only, and the variables' bounds, if there are any, before the rows'."""

    package = "daqp"
    infinity, equality = 1e30, 5

    def matrices_of(self, data: Data) -> Any:
        self.bounds = len(data.c) if np.isfinite([data.lower, data.upper]).any() else 0
        vectors = self.vectors_of(data)
        self.senses = np.intc(self.equality) * (vectors["blower"] == vectors["bupper"])
        return {"H": sp.csr_matrix(data.H).toarray(), "A": sp.csr_matrix(data.A).toarray()}

    def vectors_of(self, data: Data) -> Vectors:
        sides = np.c_[[data.lower[: self.bounds], data.upper[: self.bounds]], [data.row_lower, data.row_upper]]
        lower, upper = np.ascontiguousarray(sides.clip(-self.infinity, self.infinity))
        return {"f": data.c, "blower": lower, "bupper": upper}

    def solve(self) -> tuple[Any, Any]:
        if not self.changes:
            return None, self.library.solve(**self.matrices, **self.vectors, sense=self.senses.copy(), primal_tol=ASKED)
        solver = self.library.Model()
        solver.setup(**self.matrices, **self.vectors, sense=self.senses.copy())
        solver.settings = {"primal_tol": ASKED}
        return solver, solver.solve()

    def answer(self, solver: Any, result: Any) -> Answer:
        x, _, flag, details = result
        if flag != 1:
            return f"exit flag {flag}"
        z, y = np.split(details["lam"], [self.bounds])
        return np.asarray(x), y, z if self.bounds else np.zeros(len(x))


class Osqp(Entrant):
    """It has no bounds on variables, so each finite one is a further row."""

    package = "osqp"
    options: ClassVar = {"eps_abs": TOLERANCE, "eps_rel": ASKED, "max_iter": 1_000_000, "verbose": False}

    def matrices_of(self, data: Data) -> Any:
        self.is_bounded = np.isfinite(data.lower) | np.isfinite(data.upper)
        rows = [sp.csr_matrix(data.A), sp.identity(len(data.c), format="csr")[self.is_bounded]]
        return {"P": sp.triu(data.H, format="csc"), "A": sp.vstack(rows, format="csc")}

    def vectors_of(self, data: Data) -> Vectors:
        lower, upper = data.lower[self.is_bounded], data.upper[self.is_bounded]
        return {"q": data.c, "l": np.r_[data.row_lower, lower], "u": np.r_[data.row_upper, upper]}

    def solve(self) -> tuple[Any, Any]:
        solver = self.library.OSQP()
        solver.setup(**self.matrices, **self.vectors, **self.options)
        return solver, solver.solve(raise_error=False)

    def resolve(self, solver: Any, change: Vectors) -> tuple[Any, Any]:
        solver.update(**change)
        return solver, solver.solve(raise_error=False)

    def answer(self, solver: Any, result: Any) -> Answer:
        if result.info.status != "solved":
            return result.info.status
        z = np.zeros(len(result.x))
        y, z[self.is_bounded] = np.split(result.y, [len(result.y) - self.is_bounded.sum()])
        return result.x, y, z


ENTRANTS = {"qpsolve": Qpsolve, "piqp": Piqp, "highs": Highs, "daqp": Daqp, "osqp": Osqp}
PEERS = list(ENTRANTS)[1:]
