"""From one solve to the next: which engines are kept, and in what order they are tried.

Steps, on a basis or a manifold, always reach the end, but take long after a large change. Block swaps do not mind its
size, but fail on degenerate problems. So where the interior method is there to fall back on, each kind gets only a
part of the work of a cold start, and has the other behind it.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t

from qpsolve.answer cimport Answer
from qpsolve.auto cimport suits_dense_engine
from qpsolve.methods.interior cimport Interior
from qpsolve.methods.manifold.base cimport ManifoldMethod
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.model cimport FOR_KKT, Model
from qpsolve.problem cimport Problem
from qpsolve.resolve.kept cimport Kept, is_swaps, keep, new_basis, new_manifold, new_swaps
from qpsolve.run cimport Run
from qpsolve.strategy cimport required_rebalancing, solve_from, within_tolerance
from sparsela.csc cimport column_length, nonzeros

from copy import deepcopy

import numpy as np

from qpsolve.methods.monitor import Stop
from qpsolve.prepare.convexity import is_convex
from qpsolve.resolve.journal import Journal
from qpsolve.resolve.kept import Stuck
from qpsolve.result import LIMITS, SOLVED, State, Status
from qpsolve.start import COLD, Start

cdef object OPTIMAL = Status.OPTIMAL, NUMERICAL_ERROR = Status.NUMERICAL_ERROR, ITERATION_LIMIT = Status.ITERATION_LIMIT
cdef char AT_UPPER = State.AT_UPPER, BASIC = State.BASIC

cdef double BUDGET = 0.5  # of a cold start
cdef int FEWEST_STEPS = 30  # in any budget
cdef int FEWEST_FACTORIZATIONS = 10  # that a cold start is taken to need
cdef double SOLVES_PER_BARRIER_STEP = 8  # beside its factorization, counting all work on vectors
cdef int PATIENCE = 2  # failures in a row, after which an engine is tried second
cdef int NARROW = 500  # degrees of freedom that a basis carries well
cdef double MUCH_REMOVED = 0.1  # by presolve
cdef int DEFEATS = 3, LONGEST_REST = 8  # after so many the engines rest, and twice as long after each further one


@cython.final
cdef class Continuation:
    def __cinit__(self, Problem problem not None, str asked, options):
        self.run, self.asked, self.start = Run(problem, options), asked, COLD

    cdef object solve(self):
        cdef Answer answer = self.verdict
        self.run.monitor.restart()
        if answer is None:
            try:
                answer = within_tolerance(self.run, find_answer(self), self.asked)
            except BaseException:  # which may have struck in the middle of an update
                self.first = self.second = self.paused = self.testator = self.run.journal = None
                self.turn = 0
                raise
            if answer.status not in LIMITS:
                self.run.journal = None
            elif self.run.method is None and self.run.monitor.iterations > 0:  # it struck in a derived problem
                self.run.journal = self.run.journal or Journal()
            if answer.status is not NUMERICAL_ERROR and answer.status not in LIMITS:
                self.verdict = answer
        result = self.run.result(answer)
        return result if answer.certificate is None else deepcopy(result)  # the one array that it would share

    cdef void note(self, int changes) noexcept:
        if changes:
            self.verdict, self.paused, self.turn, self.run.journal = None, None, 0, None
            if self.testator is not None:
                self.testator.changes |= changes
            if self.first is not None:
                self.first.changes |= changes
            if self.second is not None:
                self.second.changes |= changes

    cdef int move_to(self, Problem problem, object kept_rows) except -1:
        """New rows begin outside the working set. The factors follow when the next solve begins."""
        x, states, y = self.opening()
        origin = None if self.first is None else np.arange(self.run.problem.m, dtype=np.intc)
        testator = self.first
        if self.first is None:
            testator, origin = self.testator, self.origin
        if kept_rows is None:
            origin = None
        else:
            n, added = problem.n, problem.m - len(kept_rows)
            if states is not None:
                states = np.concatenate([states[:n], followed(states[n:], kept_rows, added, BASIC)])
            y, origin = followed(y, kept_rows, added, 0), followed(origin, kept_rows, added, -1)
        self.start, self.last, self.testator, self.origin = Start(x, states, y), None, testator, origin
        self.first = self.second = self.paused = self.run.journal = None
        self.run.problem, self.verdict, self.turn = problem, None, 0
        if self.run.log is not None:
            self.run.log.problem = problem
        return 0

    cdef int forget(self, object start) except -1:
        self.first = self.second = self.paused = self.testator = self.kkt = self.run.journal = None
        self.start, self.last, self.verdict = start, None, None
        self.turn = self.defeats = self.rest = 0
        return 0

    cdef object opening(self):
        return self.start if self.last is None else Start.of(self.last)

    cdef dict statistics(self):
        """Of the engine that will be tried first."""
        return {} if self.first is None else self.first.method.statistics


cdef object followed(object by_row, object kept_rows, int added, object filling):
    if by_row is None:
        return None
    result = np.empty(len(kept_rows) + added, by_row.dtype)
    result[: len(kept_rows)], result[len(kept_rows) :] = by_row.take(kept_rows), filling
    return result


cdef Answer find_answer(Continuation self):
    if self.run.journal is not None:
        self.run.journal.rewind()
        self.wasted = 0
        return conclude(self, solve_from(self.run, self.asked, COLD))
    cdef Answer answer = resume(self) if self.paused is not None else go_on(self)
    return start_afresh(self) if answer is None else answer


# With the engines that are there

cdef Answer go_on(Continuation self):
    """None if no engine gets to the end."""
    cdef Answer answer = None
    self.run.reduction = None
    try:
        if self.testator is not None:
            inherit(self)
        if self.first is not None and required_rebalancing(self.run) is not None:
            return None  # the engines hold the problem in the caller's units
        if self.turn == 0 and self.first is not None:
            answer = attempt(self, self.first)
            self.turn += answer is None
        if self.turn == 1 and self.second is None and self.may_add_second:
            self.second, self.may_add_second = alternative(self), False
        if self.turn == 1 and self.second is not None:
            answer = attempt(self, self.second)
            self.turn += answer is None
    except Stop:  # while an engine was being made
        return None
    if answer is not None and answer.status in SOLVED:
        stand_at(self, answer)
    elif answer is not None and answer.status not in LIMITS:
        self.first.failures = 0  # swaps can seldom prove that there is no solution
    return answer


cdef int inherit(Continuation self) except -1:
    cdef Problem problem = self.run.problem
    if self.origin is not None or (is_convex(problem, self.run.monitor) and problem.operator is None):
        self.first, self.may_add_second = self.testator.heir(problem, self.origin), self.kkt is not None
    else:
        self.kkt = None
    self.testator = None
    return 0


cdef Answer attempt(Continuation self, Kept kept):
    """None if it fails, or uses up its budget."""
    cdef Monitor monitor = self.run.monitor
    cdef int64_t limit = monitor.iteration_limit, before = monitor.iterations
    cdef bint had_place
    cdef Answer answer
    try:
        kept.prepare()
        had_place, kept.has_place, kept.changes = kept.has_place, False, 0
        start = None if had_place else self.opening()
        monitor.iteration_limit = min(limit, budget(self, kept, start))
        answer = self.run.attempt(kept.name, kept.method, start)
    except Stuck as stuck:
        answer, self.last = None, stuck.args[0] if stuck.args else self.last
    finally:
        monitor.iteration_limit = limit
    if answer is None or answer.status is NUMERICAL_ERROR:
        kept.failures += 1
        return None
    if answer.status is ITERATION_LIMIT and monitor.iterations < limit:
        kept.failures += 1
        return None
    kept.status = answer.status
    if answer.status in SOLVED:
        kept.has_place = self.run.method is kept.method  # off a saddle point, another goes on
    elif answer.status in LIMITS:
        kept.has_place = self.run.method is kept.method and (had_place or monitor.iterations > before)
    elif not is_swaps(kept):  # a long search for a solution that does not exist leads away from the next
        kept.has_place = self.last is None or monitor.iterations - before <= FEWEST_STEPS
    return answer


cdef int64_t budget(Continuation self, Kept kept, object start) except -1:
    """The iteration at which it must give up."""
    if self.kkt is None:
        return INT64_MAX
    cdef int superbasics = 0 if start is None else max(freedom(start.states, self.run.problem), 0)
    cdef double steps = kept.steps_for(BUDGET * self.cold_cost * self.solve_cost, self.solve_cost, superbasics)
    steps += BUDGET * self.cold_steps
    return self.run.monitor.iterations + <int64_t>(min(steps, 1e15) if steps > FEWEST_STEPS else FEWEST_STEPS)


cdef Kept alternative(Continuation self):
    """Swaps behind steps, and steps behind swaps."""
    if not is_swaps(self.first):
        return new_swaps(self.run, self.kkt)
    cdef Kept kept = new_manifold(self.run, True)
    if kept is None and freedom(self.opening().states, self.run.problem) <= NARROW:
        return new_basis(self.run)
    return kept


cdef void stand_at(Continuation self, Answer answer) noexcept:
    """The engine whose turn it is has found this solution."""
    cdef Kept winner = self.first if self.turn == 0 else self.second
    cdef Kept other = self.second if self.turn == 0 else self.first
    self.last, self.defeats, winner.failures = answer, 0, 0
    if other is not None:
        other.has_place = False
        if other.failures >= PATIENCE:
            self.first, self.second = winner, other
    self.turn = 0


# Without them

cdef Answer start_afresh(Continuation self):
    """From the last working set if no engine has tried that yet; else by the barrier from near it; else cold."""
    cdef Run run = self.run
    cdef Answer answer = None
    cdef Interior interior
    start, self.wasted = self.opening(), run.monitor.iterations
    if self.rest > 0:
        self.rest -= 1
    elif self.turn == 0 and not start.is_cold:
        answer = solve_from(run, self.asked, start)
    elif self.turn > 0 and self.kkt is not None and not self.needs_presolve:
        interior = Interior(Model(run.problem, run.options, FOR_KKT), run.options, run.monitor)
        interior.predecessor, run.reduction = self.kkt, None
        answer = run.attempt("interior", interior, start)
    if answer is None or answer.status is NUMERICAL_ERROR:
        answer = solve_from(run, self.asked, COLD)
    return conclude(self, answer)


cdef Answer resume(Continuation self):
    cdef Kept paused = self.paused
    self.paused, self.wasted = None, 0
    try:
        paused.prepare()
    except Stop:
        return None
    cdef Answer answer = self.run.attempt(paused.name, paused.method, None)
    return None if answer.status is NUMERICAL_ERROR else conclude(self, answer)


cdef Answer conclude(Continuation self, Answer answer):
    """Keep what is of use of the method that gave this answer."""
    cdef Run run = self.run
    cdef Kept kept = None if answer.status is NUMERICAL_ERROR else keep(run, answer.status)
    cdef bint follows_changes = kept is not None and type(kept) is not Kept and run.reduction is None
    if answer.status in LIMITS:
        self.last = answer if run.monitor.iterations > 0 else self.last
        self.paused = kept
        if follows_changes and (self.first is None or self.first.method.model is kept.method.model):
            self.first = kept
        return answer
    if answer.status not in SOLVED:
        if follows_changes and self.first is None and not isinstance(run.method, Interior):
            self.first, self.may_add_second, self.turn = kept, False, 0
        return answer

    cdef int defeats = self.defeats + (self.turn > 0), rest = self.rest
    if self.turn > 0 and defeats >= DEFEATS:
        rest = min(1 << min(defeats - DEFEATS, 16), LONGEST_REST)
    self.forget(COLD)
    self.last, self.defeats, self.rest = answer, defeats, rest
    if rest > 0:
        return answer
    if isinstance(run.method, Interior) and run.problem.convexity > 0:
        measure_cold_start(self, run.method)
    self.may_add_second = self.kkt is not None
    if follows_changes and (self.kkt is None or freedom(self.opening().states, run.problem) <= NARROW):
        self.first = kept
    elif run.name != "concave" and run.method is not None:
        self.first = make_ready(self)
    return answer


cdef void measure_cold_start(Continuation self, Interior interior) noexcept:
    cdef Problem problem = self.run.problem
    self.kkt = interior.swaps.kkt
    self.solve_cost = 4.0 * (self.kkt.factor.analysis.nonzeros + nonzeros(problem.constraints)) + 10.0 * self.kkt.size
    self.cold_cost = self.kkt.solves_per_factorization + SOLVES_PER_BARRIER_STEP
    self.cold_cost *= max(self.kkt.factorizations, FEWEST_FACTORIZATIONS)
    self.cold_steps = max(self.run.monitor.iterations - self.wasted - interior.steps, 0)
    self.needs_presolve = self.kkt.size < (1 - MUCH_REMOVED) * (problem.n + problem.m)


cdef Kept make_ready(Continuation self):
    """An engine for the whole problem, factorized at its solution, so that the first re-solve is as quick as any.

    A basis may take some steps to get there. They are no iterations of this solve, whose answer is found.
    """
    cdef Run run = self.run
    cdef Monitor monitor = run.monitor
    cdef Kept kept = None
    start, heard = self.opening(), (monitor.iterations, monitor.iteration_limit, monitor.callback, monitor.log)
    try:
        if run.name == "adaptive" and run.options.suboptimality > 0:
            return None  # the next solve starts it on the whole problem
        if self.kkt is None:
            kept = new_manifold(run, False) if isinstance(run.method, ManifoldMethod) else new_basis(run)
        elif suits_dense_engine(run.problem):
            kept = new_manifold(run, True)
        if kept is None:
            kept = new_basis(run) if suits_basis(start.states, run.problem) else new_swaps(run, self.kkt)
        monitor.iteration_limit, monitor.callback, monitor.log = budget(self, kept, start), None, None
        kept.status = kept.method.run(start).status
        kept.has_place = kept.status is OPTIMAL or kept.status is ITERATION_LIMIT
    except (Stop, Stuck):
        pass
    finally:
        monitor.iterations, monitor.iteration_limit, monitor.callback, monitor.log = heard
    return kept


cdef bint suits_basis(const signed char[::1] states, Problem problem) except -1:
    """A problem that is mostly linear and lies in a corner is degenerate as a rule, and its basis is sparse."""
    cdef int j, linear = 0, held = 0
    for j in range(problem.n):
        linear += column_length(problem.hessian, j) == 0
    for j in range(problem.n + problem.m):
        held += states[j] <= AT_UPPER and problem.least[j] < problem.most[j]
    if linear == problem.n:
        return True
    return 2 * linear >= problem.n and 10 * held >= problem.n and freedom(states, problem) <= NARROW


cdef int freedom(const signed char[::1] states, Problem problem) noexcept:
    """The degrees of freedom of a working set, if its members are independent."""
    cdef int j, count = problem.n
    if states is None:
        return count
    for j in range(problem.n + problem.m):
        count -= states[j] <= AT_UPPER
    return count
