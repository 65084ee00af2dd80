"""An iterate as an `OptimizeResult`, under the names that SciPy's constrained methods use."""

from time import monotonic

import numpy as np
from scipy.optimize import OptimizeResult

from qpsolve.nonlinear.functions import Function
from qpsolve.nonlinear.iteration import Iteration
from qpsolve.nonlinear.optimality import lagrangian_gradient
from qpsolve.nonlinear.program import Program
from sparsela.hints import Array


def state_of(iteration: Iteration) -> OptimizeResult:
    point, step, program = iteration.point, iteration.step, iteration.program
    state = OptimizeResult()
    state.update(
        x=point.x.copy(),
        fun=point.f,
        jac=point.g.copy(),
        y=step.y.copy(),
        z=step.z.copy(),
        multipliers=as_slsqp_has_them(step.y, program),
        maxcv=float(point.violation.max(initial=0)),
        optimality=float(abs(lagrangian_gradient(point, step)).max(initial=0)),
        nit=iteration.count,
        nfev=program.objective.evaluations,
        njev=program.objective.jacobians,
        nhev=program.objective.hessians,
        qp_iterations=iteration.earlier_qp_iterations + iteration.subproblems.iterations,
    )
    return state


def callback_state(iteration: Iteration, has_bounds: bool) -> OptimizeResult:
    """With the fields of trust-constr's state too. Its lists have an entry for each constraint, then one for bounds."""
    state, point, step = state_of(iteration), iteration.point, iteration.step
    parts = iteration.program.given_parts
    functions = [part if isinstance(part, Function) else None for _, part in parts] + [None] * has_bounds
    state.update(
        grad=point.g.copy(),
        lagrangian_grad=lagrangian_gradient(point, step),
        constr=[point.c[rows].copy() for rows, _ in parts] + [point.x.copy()] * has_bounds,
        v=[step.y[rows].copy() for rows, _ in parts] + [step.z.copy()] * has_bounds,
        constr_violation=state.maxcv,
        constr_nfev=[function.evaluations if function else 0 for function in functions],
        constr_njev=[function.jacobians if function else 0 for function in functions],
        constr_nhev=[function.hessians if function else 0 for function in functions],
        constr_penalty=float(iteration.search.weights.max(initial=0)),
        tr_radius=float(iteration.subproblems.model.reach.max()),
        execution_time=monotonic() - iteration.began,
        niter=state.nit,
        method="sqp",
        status=None,
    )
    state.update(dict.fromkeys(("cg_niter", "cg_stop_cond", "barrier_parameter", "barrier_tolerance"), 0))
    return state


def as_slsqp_has_them(y: Array, program: Program) -> Array:
    """The equalities; then for each constraint its finite lower bounds and its finite upper ones.

    A constraint that has equalities too comes after those that have none.
    """
    lower, upper = program.row_lower, program.row_upper
    is_equality = lower == upper
    pieces = [0.0 - y[is_equality]]
    for rows in sorted((rows for rows, _ in program.parts), key=lambda rows: bool(is_equality[rows].any())):
        for ends, signed in (lower, 0.0 - y), (upper, y):
            pieces.append(np.maximum(signed[rows], 0)[np.isfinite(ends[rows]) & ~is_equality[rows]])
    return np.concatenate(pieces)
