"""From one solve to the next: which factors are kept, and which method goes on with them."""

cimport cython
from libc.math cimport INFINITY, isfinite

from qpsolve.answer cimport Answer
from qpsolve.engines.basis cimport Basis
from qpsolve.engines.manifold cimport Manifold, held_at
from qpsolve.methods.manifold.dual cimport Dual
from qpsolve.methods.method cimport Method
from qpsolve.methods.primal cimport Primal
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, FIXED, SUPERBASIC, Model
from qpsolve.problem cimport Problem
from qpsolve.run cimport Run

import numpy as np

from qpsolve.result import State, Status
from qpsolve.start import COLD, Start

cdef object OPTIMAL = Status.OPTIMAL, NUMERICAL_ERROR = Status.NUMERICAL_ERROR, TIME_LIMIT = Status.TIME_LIMIT
cdef tuple NO_PLACE = (Status.INFEASIBLE, Status.UNBOUNDED, Status.NUMERICAL_ERROR)


@cython.final
cdef class Continuation:
    def __cinit__(self, Problem problem not None, str asked, options, start):
        self.problem, self.run, self.asked, self.start = problem, Run(problem, options), asked, start

    cdef object solve(self):
        cdef Answer answer = None
        cdef Method kept = self.kept
        self.run.monitor.restart()
        self.kept = None  # an exception may leave it halfway through a step
        if kept is not None:
            reload(kept)
            self.run.reduction = None
            answer = self.run.attempt(self.name, kept, None)
        start = self.opening() if answer is None else None
        if answer is None and not start.is_cold:
            answer = self.run.solve(self.asked, start)
        if answer is None or answer.status is NUMERICAL_ERROR:
            answer = self.run.solve(self.asked, COLD)
        if answer.status is OPTIMAL or answer.status not in NO_PLACE:
            self.last = answer
        if self.run.reduction is None and answer.status is not NUMERICAL_ERROR and answer.status is not TIME_LIMIT:
            if self.problem.convexity >= 0 and type(self.run.method) in (Primal, Dual):
                self.kept, self.name = self.run.method, self.run.name
        self.changes = 0
        return self.run.result(answer)

    cdef void note(self, int changes, double offset) noexcept:
        self.changes |= changes
        self.problem.offset = offset

    cdef object opening(self):
        return self.start if self.last is None else Start.of(self.last)

    cdef int forget(self, object start) except -1:
        self.start, self.last, self.kept, self.is_paused = start, None, None, False
        return 0

    cdef Continuation carried_over(self, Problem problem, object kept_rows):
        """New rows begin outside the working set."""
        x, states, y = self.opening()
        cdef int n = problem.n, added = problem.m - len(kept_rows)
        if states is not None:
            states = np.concatenate([states[:n], states[n:][kept_rows], np.full(added, State.BASIC, np.int8)])
        if y is not None:
            y = np.concatenate([y[kept_rows], np.zeros(added)])
        return Continuation(problem, self.asked, self.run.options, Start(x, states, y))

    cdef dict statistics(self):
        return {} if self.run.method is None else self.run.method.statistics


cdef int reload(Method method) except -1:
    """Tell a method of the problem's new vectors."""
    method.model.load_vectors()
    method.monitor.sense, method.monitor.offset = 1 / method.model.sense, method.model.problem.offset
    return reload_primal(method) if isinstance(method, Primal) else reload_dual(method)


cdef int reload_primal(Primal method) except -1:
    cdef Basis basis = method.basis
    cdef Model model = method.model
    cdef bint has_other_movers = False
    cdef char state
    cdef int j
    for j in range(model.size):
        state = basis.state[j]
        if state & (BASIC | SUPERBASIC):
            continue
        if (state == AT_LOWER and model.lower[j] > -INFINITY) or (state == AT_UPPER and model.upper[j] < INFINITY):
            basis.x[j] = model.lower[j] if state == AT_LOWER else model.upper[j]
        basis.make_nonbasic(j)
        has_other_movers |= (state == FIXED) != (basis.state[j] == FIXED)
    if has_other_movers:
        basis.rows.sort(basis.state)
    # Sharpening was for the old data.
    method.pricing.relative_tolerance = method.options.optimality_tolerance
    method.ratio.final_tolerance = method.options.feasibility_tolerance
    method.objective.rank_tolerance = method.options.rank_tolerance
    method.newton_steps = 0
    return 0


cdef int reload_dual(Dual method) except -1:
    cdef Manifold manifold = method.manifold
    cdef Model model = method.model
    cdef int j, k
    with nogil:
        for j in range(model.n):
            manifold.linear[j] = model.cost[j] - manifold.shift[j] * method.centre[j]
        for k in reversed(range(manifold.count)):
            j = manifold.members[k]
            if model.lower[j] == model.upper[j]:
                manifold.state[j] = FIXED
            elif manifold.state[j] == FIXED:
                manifold.state[j] = AT_LOWER if manifold.d[j] > 0 else AT_UPPER
            if not isfinite(held_at(manifold, j)):
                manifold.drop(k)
        return manifold.restart()
