"""An interior start with an exact finish.

The barrier iteration runs only until it points clearly at a working set. Block swaps then try to finish there; if they
fail, the barrier goes on, and they try again from closer by. When neither gets any further, the primal method takes
over: from the working set so far, or from the beginning if the problem looks infeasible or unbounded.
"""

from libc.math cimport INFINITY, fabs

from qpsolve.answer cimport Answer
from qpsolve.engines.kkt cimport inactive
from qpsolve.engines.kkt_forms cimport kkt_for
from qpsolve.engines.refinement cimport Refinement
from qpsolve.methods.barrier cimport Barrier
from qpsolve.methods.method cimport Method
from qpsolve.methods.monitor cimport Monitor, Move
from qpsolve.methods.swaps cimport Swaps
from qpsolve.prepare.model cimport BASIC, FOR_KKT, SUPERBASIC, Model
from qpsolve.threads cimport is_large
from sparsela.memory cimport Arena

from qpsolve.check import check
from qpsolve.methods.monitor import Stop
from qpsolve.methods.primal import Primal
from qpsolve.prepare.convexity import require_convex
from qpsolve.result import Status
from qpsolve.start import Start

# The barrier's error: the sum of its relative residuals and gap.
cdef double FIRST_TRY = 1e-3  # below it, the swaps are tried whenever the guess is clear
cdef double ALWAYS_TRY = 1e-8
cdef double CLOSER = 30  # the factor by which it must fall between tries
cdef double CONVERGED = 1e-12

cdef double CLEAR = 0.002  # the share of the sides whose guess may still change
cdef double FAR = 1e8, DIVERGED = 1e13  # sizes of the scaled point
cdef double CANCELLATION = 1e6  # the objective's terms, over its value
cdef double ADRIFT = 100  # the point, over the largest bound that holds it
cdef int MOST_STEPS = 200, MOST_IDLE = 25
cdef int TRIES_FROM_A_START = 3


cdef class Interior(Method):
    form = FOR_KKT

    @property
    def statistics(self):
        counts = {"barrier steps": self.steps}
        if self.swaps is not None:
            counts["KKT factorizations"] = self.swaps.kkt.factorizations
            counts["KKT modifications"] = self.swaps.kkt.modifications
        return counts if self.finisher is None else counts | self.finisher.statistics

    @property
    def sharpness(self):
        """The swaps refine as far as they can by themselves."""
        return 1 if self.finisher is None else self.finisher.sharpness

    cpdef Answer run(self, start=None):
        if self.finisher is not None:
            return self.finisher.run()
        cdef Answer answer = self.finished
        if answer is None:
            answer = Method.run(self, self.start if start is None and self.swaps is None else start)
            if answer.status is not Status.NUMERICAL_ERROR:
                return answer
        is_near = self.finished is not None or self.barrier.error() < FIRST_TRY and self.barrier.primal_size < FAR
        cdef Monitor watch = self.monitor if is_large(self.model.problem, 1) else None
        try:
            self.finisher = Primal(Model(self.model.problem, self.options, watch=watch), self.options, self.monitor)
        except Stop as stop:
            answer.status = answer.status if answer is self.finished else stop.args[0]
            return answer
        return self.finisher.run(Start.of(answer) if is_near else Start())

    cpdef int sharpen(self) except -1:
        return 0 if self.finisher is None else self.finisher.sharpen()

    cdef int begin(self, object start) except -1:
        self.start = start
        if self.model.H.is_operator:
            raise ValueError("the interior method needs the entries of H; primal and truncated-newton take an operator")
        require_convex(self.model.problem, self.monitor)
        self.least_error = self.least_primal = INFINITY
        self.tried_at = CLOSER * FIRST_TRY
        cdef Refinement refinement = Refinement(kkt_for(self.model, self.monitor, self.predecessor))
        self.barrier, self.swaps = Barrier(refinement), Swaps(refinement, self.monitor)
        if start.states is None:
            return 0
        self.swaps.take(start)
        self.swaps.tries = TRIES_FROM_A_START
        self.is_swapping = self.predecessor is None and not (self.swaps.is_solved() and accept(self))
        self.is_warm = start.x is not None and start.y is not None
        return 0

    cdef object iterate(self):
        with nogil:
            while self.finished is None and (self.is_swapping or self.stage != SPENT):
                if self.is_swapping:
                    try_to_finish(self)
                elif self.stage == UNOPENED:
                    open_path(self)
                else:
                    step(self)
        return Status.NUMERICAL_ERROR if self.finished is None else Status.OPTIMAL

    cdef Answer answer(self, object status):
        """Short of an optimum, the point so far on the working set that it suggests, from which a solve can go on."""
        if self.finished is not None:
            return self.finished
        cdef Arena scratch = Arena()
        cdef int j, size = self.model.size
        cdef double* d = scratch.doubles(size)
        cdef double* v = d
        cdef char* state = scratch.flags(size)
        if self.stage != UNOPENED:
            v, state = self.barrier.point.v, self.barrier.guess
            self.barrier.reduced_gradient(d)
        elif self.swaps is not None and self.start.states is not None:
            v, d, state = self.swaps.v, self.swaps.d, self.swaps.state
        else:
            for j in range(size):
                state[j] = inactive(self.model, j)
        cdef Answer answer = self.model.restore(v, d, state)
        answer.status = status
        return answer


cdef int open_path(Interior self) except -1 nogil:
    cdef bint has_point = self.barrier.start_near(self.swaps.origin) if self.is_warm else self.barrier.start()
    self.stage = ON_PATH if has_point and self.barrier.sides > 0 else SPENT
    if self.barrier.sides == 0:
        aim(self, NULL)
    return 0


cdef int step(Interior self) except -1 nogil:
    """What comes next is settled before the record, which may raise Stop."""
    if self.monitor.must_stop():
        self.monitor.stop()
    if not self.barrier.predict():
        return leave_path(self)
    self.barrier.correct()
    self.steps += 1
    cdef double error = self.barrier.error()
    if error < self.tried_at / CLOSER and (error < ALWAYS_TRY or self.barrier.changes <= CLEAR * self.barrier.sides):
        aim(self, self.barrier.stiffness)
    if is_spent(self):
        leave_path(self)
    return self.monitor.record(
        Move(-1, -1, self.barrier.taken.primal), self.barrier.objective,
        self.barrier.primal_error, self.swaps.freedom(self.barrier.guess), -INFINITY,
    )


cdef int leave_path(Interior self) noexcept nogil:
    self.stage = SPENT
    if self.barrier.error() < min(FIRST_TRY, self.tried_at / 2):
        aim(self, self.barrier.stiffness)
    return 0


cdef bint is_spent(Interior self) noexcept nogil:
    """Whether the barrier has converged, diverged or stalled. Slow progress is normal far from the solution."""
    cdef double error = self.barrier.error(), primal = self.barrier.primal_error
    cdef bint is_jammed = max(self.barrier.taken.primal, self.barrier.taken.dual) < 0.01
    cdef bint is_converged = min(error, 1e3 * self.barrier.gap_error) < CONVERGED
    self.idle += 5 if is_jammed or self.least_error < ALWAYS_TRY else 1
    # While the objective falls toward 0, the relative gap stands still.
    cdef bint gap_has_fallen = error > FIRST_TRY and self.barrier.mu < 0.8 * self.last_mu
    if error < 0.8 * self.least_error or CONVERGED < primal < 0.8 * self.least_primal or gap_has_fallen:
        self.least_error, self.least_primal = min(self.least_error, error), min(self.least_primal, primal)
        self.idle, self.last_mu = 0, self.barrier.mu
    if error > FIRST_TRY and max(self.barrier.primal_size, self.barrier.dual_size) > DIVERGED:
        return True
    return is_converged or self.idle >= MOST_IDLE or self.steps >= MOST_STEPS


cdef void aim(Interior self, const double* springs) noexcept nogil:
    self.swaps.aim(self.barrier.guess, self.barrier.point.u, springs)
    self.is_swapping, self.tried_at = True, self.barrier.error()


cdef int try_to_finish(Interior self) except -1 nogil:
    if self.swaps.finish():
        with gil:
            if accept(self) and has_drifted(self.swaps):
                draw_back(self)
    self.is_swapping = False
    return 0


cdef bint has_drifted(Swaps swaps) noexcept:
    """Where the solutions reach to infinity so does the central path, and far out the objective is lost in rounding."""
    cdef int j
    cdef double terms = 0, size = 0, held = 0
    for j in range(swaps.size):
        if j < swaps.n:
            terms, size = terms + swaps.model.H.diagonal[j] * swaps.v[j] * swaps.v[j], max(size, fabs(swaps.v[j]))
        if not swaps.state[j] & (BASIC | SUPERBASIC):
            held = max(held, fabs(swaps.v[j]))
    return terms > CANCELLATION * fabs(swaps.objective) and size > ADRIFT * held


cdef int draw_back(Interior self) except -1:
    """Swap once more, for a solution near the origin. If that fails, the far one stands."""
    self.swaps.take(Start.of(self.finished)._replace(x=None))
    self.swaps.is_current = False
    with nogil:
        if not self.swaps.finish():
            return 0
        self.swaps.polish()
    return accept(self)


cdef bint accept(Interior self) except -1:
    """The swaps measure errors against the largest terms. The check on the caller's data may be stricter."""
    cdef Answer answer = self.model.restore(self.swaps.v, self.swaps.d, self.swaps.state)
    answer.status = Status.OPTIMAL
    check(self.model.problem, answer, self.options.tolerance)
    if answer.error <= self.options.tolerance:
        self.finished = answer
    return self.finished is not None
