"""`problem.solve(solver=QPSOLVE())` in CVXPY."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from qpsolve.adapters.convention import is_void, require_options
from qpsolve.adapters.extras import require
from qpsolve.adapters.scipy_forms import one_above_another
from qpsolve.adapters.semidefinite import SemidefiniteSolver as Solver
from qpsolve.adapters.simple_bounds import SimpleBounds
from qpsolve.problem import Problem
from qpsolve.result import Result, Status
from sparsela.hints import Array

require("cvxpy", "qpsolve.adapters.cvxpy")

from cvxpy import settings  # noqa: E402
from cvxpy.reductions.solution import Solution, failure_solution  # noqa: E402
from cvxpy.reductions.solvers import defines  # noqa: E402
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver  # noqa: E402
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values  # noqa: E402

__all__ = ["QPSOLVE", "register"]

SIMPLE_BOUNDS = "simple_bounds"  # our key in CVXPY's inverse data

STATUS_OF = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.SUBOPTIMAL: settings.OPTIMAL_INACCURATE,
    Status.LOCAL_OPTIMUM: settings.OPTIMAL_INACCURATE,  # only a false `psd_wrap` leads here
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
    Status.NUMERICAL_ERROR: settings.SOLVER_ERROR,
}
NEARLY = 1e-6  # a numerical error with residuals up to this is what CVXPY calls inaccurate


class Kept(NamedTuple):
    """What CVXPY holds for us between two solves of one problem."""

    solver: Solver
    options: dict[str, Any]
    parts: dict[str, Any]
    result: Result


class QPSOLVE(QpSolver):
    """qpsolve as a solver of CVXPY's linear and quadratic programs.

    Options of `qpsolve.solve` may be given here or to `problem.solve`, where they prevail. `method` must be given
    here, since `problem.solve` has an argument of that name itself.
    """

    # To a solver that takes bounds, CVXPY also gives those that it infers for its own variables, and in 1.9.4 they can
    # be wrong: [0, 0] for 2 * (X @ w). So we ask for rows, and `apply` finds the bounds among them.
    BOUNDED_VARIABLES = False

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    # CVXPY forgets its compiled problem and our Solver whenever it is handed a solver that differs from the last.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, QPSOLVE) and type(other) is type(self) and other._options == self._options

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "QPSOLVE"

    def import_solver(self) -> None:
        """It is this package, so there is nothing to import."""

    def cite(self, data: Any) -> str:
        return "@misc{qpsolve,\n  title = {qpsolve: a sparse active-set solver for quadratic programs}\n}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """CVXPY's data for a QP, with bounds in place of the rows that are simple bounds."""
        data, inverse_data = super().apply(problem)  # type: ignore[no-untyped-call]
        A, b, F, g = (data[key] for key in (settings.A, settings.B, settings.F, settings.G))
        bounds = inverse_data[SIMPLE_BOUNDS] = SimpleBounds(A, b, F, g)
        data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS] = bounds.lower, bounds.upper
        equalities, inequalities = np.split(bounds.is_general, [len(b)])
        for matrix, side, is_general in (settings.A, settings.B, equalities), (settings.F, settings.G, inequalities):
            if not is_general.all():
                data[matrix], data[side] = data[matrix][is_general], data[side][is_general]
        sizes = data[settings.DIMS] = copy(data[settings.DIMS])
        sizes.zero = data["n_eq"] = len(data[settings.B])
        sizes.nonneg = data["n_ineq"] = len(data[settings.G])
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result | None:
        """None if some bound is void."""
        options: dict[str, Any] = {"verbose": 2 if verbose else 0} | self._options | (solver_opts or {})
        options.pop("use_quad_obj", None)  # meant for CVXPY's own reductions
        if options.pop("start", None) is not None:
            raise TypeError(
                "start cannot be given through CVXPY, which solves in variables of its own; "
                "with warm_start=True, a solve of the same problem starts from the last one"
            )
        parts = parts_of(data)
        if is_void(parts["lower"], parts["upper"]) or is_void(parts["row_lower"], parts["row_upper"]):
            require_options(**options)
            return None
        cache = {} if solver_cache is None else solver_cache
        kept = cache.pop(self.name(), None)  # so that an exception leaves no Solver with parts that are not its own
        if not warm_start or kept is None or kept.parts["A"].shape != parts["A"].shape:
            solver, start = Solver(Problem(**symmetrized(parts)), **options), None
        elif kept.options != options:
            solver, start = Solver(Problem(**symmetrized(parts)), **options), kept.result
        else:
            solver, start = kept.solver, None
            solver.update(**symmetrized({name: part for name, part in parts.items() if differ(part, kept.parts[name])}))
        result = solver.solve(start)
        cache[self.name()] = Kept(solver, options, parts, result)
        return result

    def invert(self, solution: Result | None, inverse_data: Any) -> Solution:
        if solution is None:
            return failure_solution(settings.INFEASIBLE)
        statistics = {
            settings.SOLVE_TIME: solution.time,
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        status = STATUS_OF[solution.status]
        if status == settings.SOLVER_ERROR and all(residual <= NEARLY for residual in solution.residuals):
            status = settings.OPTIMAL_INACCURATE
        bounds = inverse_data[SIMPLE_BOUNDS]
        if status in settings.SOLUTION_PRESENT:
            value, point = solution.objective + inverse_data[settings.OFFSET], {inverse_data[self.VAR_ID]: solution.x}
            duals = self._by_constraint(bounds.multipliers(solution.y, solution.z), inverse_data)
            return Solution(status, value, point, duals, statistics)
        farkas = solution.certificate if status == settings.INFEASIBLE else None
        return failure_solution(
            status,
            statistics,
            None if farkas is None else self._by_constraint(bounds.farkas_vector(farkas), inverse_data),
        )

    def _by_constraint(self, y: Array, inverse_data: Any) -> dict[int, Any]:
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        return dict(get_dual_values(y, extract_dual_value, constraints))


def register() -> None:
    """Make `solver="QPSOLVE"` work in CVXPY. It has no interface for adding a name, so this adds to its tables."""
    solver = QPSOLVE()
    defines.SOLVER_MAP_QP[solver.name()] = solver
    for names in (defines.QP_SOLVERS, defines.INSTALLED_SOLVERS):
        if solver.name() not in names:
            names.append(solver.name())


def parts_of(data: dict[str, Any]) -> dict[str, Any]:
    """The arguments of Problem, as copies. CVXPY has  Ax = b  and  Fx <= g,  which become our rows in that order."""
    b, g = data[settings.B], data[settings.G]
    return {
        "H": data[settings.P].copy(),
        "c": np.array(data[settings.Q]),
        "A": one_above_another(data[settings.A], data[settings.F]).tocsc(),
        "row_lower": np.concatenate([b, np.full(len(g), -np.inf)]),
        "row_upper": np.concatenate([b, g]),
        "lower": np.array(data[settings.LOWER_BOUNDS]),
        "upper": np.array(data[settings.UPPER_BOUNDS]),
    }


def symmetrized(parts: dict[str, Any]) -> dict[str, Any]:
    """CVXPY's P means the form x'Px, and is only as symmetric as the model's data were."""
    return parts | {"H": (parts["H"] + parts["H"].T) / 2} if "H" in parts else parts


def differ(new: Any, old: Any) -> bool:
    if issparse(new):
        return any(differ(getattr(new, array), getattr(old, array)) for array in ("indptr", "indices", "data"))
    return not np.array_equal(new, old)
