"""From a method's stationary point to a checked local optimum, and from one start to many."""

cimport cython
from libc.math cimport INFINITY, fabs

from qpsolve.answer cimport Answer
from qpsolve.methods.monitor cimport Monitor, Move
from qpsolve.methods.primal cimport Primal
from qpsolve.nonconvex.rounded cimport RoundedCheck
from qpsolve.prepare.convexity cimport COARSELY_ROUNDED, CONVEX, NEARLY_CONVEX, NOT_CONVEX
from qpsolve.prepare.model cimport Model
from qpsolve.problem cimport Problem
from qpsolve.run cimport Run
from qpsolve.strategy cimport solve_from
from sparsela.watch cimport clock

import numpy as np
import scipy.sparse as sp

from qpsolve.methods.monitor import Stop
from qpsolve.nonconvex.face import Curvature, UndecidedError
from qpsolve.nonconvex.opening import Opening
from qpsolve.nonconvex.region import search_box
from qpsolve.nonconvex.second_order import StationaryPoint, is_convex_on_equalities
from qpsolve.options import Options
from qpsolve.prepare.convexity import Examiner, convexifying_shift, not_convex
from qpsolve.result import LIMITS, State, Status
from qpsolve.start import COLD, Start

cdef double LEAST_GAIN = 1e-12  # relative to the objective
cdef int MOST_IDLE_ESCAPES = 8  # in a row, that gain nothing
cdef double MOST_PULL = 1.0  # toward a random start, relative to that which makes the objective convex


def conclude(Run run not None, Answer answer not None, bint is_resumed):
    """The final answer for a problem that is not quite convex, given that of the run's method."""
    cdef Search search = Search(run, is_resumed)
    answer = search.local_optimum(answer)
    if run.options.multistart > 1 and answer.status in (Status.LOCAL_OPTIMUM, Status.NUMERICAL_ERROR):
        return search.best_of_many(answer)
    return answer


def convexified_start(Run run not None):
    """The solution for the least shift that makes H convex. Its iterations count as the run's."""
    cdef Problem problem = run.problem
    shift = sp.diags_array((-1 if problem.maximize else 1) * convexifying_shift(problem, INFINITY, run.monitor))
    cdef Run convex = Run(problem._replace(H=problem.H + shift), run.options)
    convex.monitor, convex.log, convex.problem.convexity = run.monitor, run.log, CONVEX
    cdef Answer answer = convex.solve_as_given("auto", COLD)
    return COLD if answer.status is Status.NUMERICAL_ERROR else Start.of(answer)


@cython.final
cdef class Search:
    cdef Run run
    cdef Problem problem
    cdef Monitor monitor
    cdef double sense
    cdef object examiner
    cdef RoundedCheck rounded_check  # None unless H is convex but for rounding
    cdef bint is_resumed  # the method went on from its factors
    cdef object curvature  # None until a point needs it
    cdef object is_convex_where_feasible  # likewise

    def __cinit__(self, Run run not None, bint is_resumed):
        self.run, self.problem, self.monitor, self.is_resumed = run, run.problem, run.monitor, is_resumed
        self.sense, self.examiner = -1 if run.problem.maximize else 1, Examiner(run.monitor)
        self.problem.convexity = run.method.model.problem.convexity  # the method may have learnt more of an operator
        if self.problem.convexity in (NEARLY_CONVEX, COARSELY_ROUNDED):
            self.rounded_check = run.rounded_check
            if self.rounded_check is None or self.rounded_check.problem is not self.problem:  # so other matrices
                run.rounded_check = self.rounded_check = RoundedCheck(self.problem, self.examiner)

    # One start

    cdef Answer local_optimum(self, Answer answer):
        """Here `optimal` means only that the answer has passed the first-order check."""
        cdef double lowest
        cdef int idle = 0
        while answer.status is Status.OPTIMAL:
            try:
                if self.is_global(answer):
                    return answer
                escape = self.escape_from(answer)
                if escape is None or idle == MOST_IDLE_ESCAPES:
                    return self.labelled(answer, Status.LOCAL_OPTIMUM if escape is None else Status.NUMERICAL_ERROR)
                self.record(escape.objective, escape.start.states, escape.length)
            except UndecidedError:
                return self.labelled(answer, Status.NUMERICAL_ERROR)
            except Stop as stop:
                return self.labelled(answer, stop.args[0])
            lowest = answer.objective
            answer = self.solve_again(escape.start)
            idle = 0 if self.is_better(answer, lowest) else idle + 1
        return answer

    cdef bint is_global(self, Answer answer) except -1:
        if self.problem._is_linear:  # the tangent of a concave function, whose values the method has compared
            return False
        if self.rounded_check is not None:
            return self.rounded_check.proves_global(answer, self.is_resumed)
        if self.is_convex_where_feasible is None:
            self.is_convex_where_feasible = is_convex_on_equalities(self.required_curvature())
        return self.is_convex_where_feasible

    cdef object required_curvature(self):
        if self.curvature is None:
            self.curvature = Curvature(self.problem, self.examiner)
        return self.curvature

    cdef object escape_from(self, Answer answer):
        if self.problem._is_linear or (self.rounded_check is not None and self.rounded_check.proves_local(answer)):
            return None
        descend = self.descend_aside if self.rounded_check is None else None  # which could gain only the rounding
        try:
            return StationaryPoint(self.required_curvature(), answer).escape(descend)
        except UndecidedError:
            if self.problem.operator is None:
                raise
        return None  # no more can be asked of an operator than that a long search finds nothing

    cdef int record(self, double objective, object states, double length) except -1:
        """A step off a saddle is an iteration. So is the end of a start, for which the method may have needed none."""
        if self.monitor.must_stop():
            self.monitor.stop()
        cdef int freedom = np.count_nonzero(states == State.SUPERBASIC)
        objective = (objective - self.monitor.offset) / self.monitor.sense
        return self.monitor.record(Move(-1, -1, length), objective, 0, freedom, -INFINITY)

    cdef Answer solve_again(self, object start):
        """By a new method of the same kind, on the whole problem. One that needs convexity gives way or refuses."""
        cdef Run run = self.run
        cdef Model model = run.method.model
        kind = type(run.method)
        if not isinstance(run.method, Primal):
            if not run.may_hand_over:
                raise not_convex(self.problem)
            kind, run.name, model = Primal, "primal", None
        if model is None or run.reduction is not None:
            model, run.reduction = Model(self.problem, run.options), None
        run.method = kind(model, run.options, self.monitor)
        return run.converge(start)

    cdef Answer labelled(self, Answer answer, object status):
        answer.status, answer.bound, answer.unique = status, -self.sense * INFINITY, None
        return answer

    cdef bint is_better(self, Answer answer, double objective) noexcept:
        return self.sense * (objective - answer.objective) > LEAST_GAIN * fabs(objective - self.monitor.offset)

    # Many starts

    cdef Answer best_of_many(self, Answer best):
        """A point that is no better than the best so far is spared the second-order check."""
        cdef Answer answer
        if self.problem.convexity == NEARLY_CONVEX:
            return best
        starts = self.starts()
        for remaining in reversed(range(self.run.options.multistart)):
            try:
                self.record(best.objective, best.states, 0)
                if remaining == 0:
                    break
                answer = self.solve_again(next(starts))
            except Stop as stop:
                return self.labelled(best, stop.args[0])
            if best.status is Status.NUMERICAL_ERROR or self.is_better(answer, best.objective):
                answer = self.local_optimum(answer)
                if answer.status is Status.LOCAL_OPTIMUM:
                    best = answer
                elif answer.status is Status.OPTIMAL:
                    return answer
            if answer.status is Status.UNBOUNDED:
                return answer
            if answer.status in LIMITS:
                return self.labelled(best, answer.status)
        return best

    def starts(self):
        """Random points of a box around the feasible set, each moved to the nearest feasible one."""
        options, random = self.run.options, np.random.default_rng(self.run.options.seed)
        corner, width = search_box(self.problem, self.examiner)
        opening = Opening(self.problem, self.monitor) if options.crash > 0 and self.run.name != "concave" else None
        while True:
            self.monitor.poll()
            x = self.nearest_feasible(corner + width * random.random(self.problem.n), width)
            pull = MOST_PULL * random.random()
            yield (opening and opening.from_anchor(x, pull)) or Start(x)

    cdef object nearest_feasible(self, object x, object width):
        problem = self.problem
        if problem.m == 0:
            return np.clip(x, problem.lower, problem.upper)
        distance = Problem(
            sp.diags_array(width**-2.0), -x / width**2, A=problem.A, lower=problem.lower, upper=problem.upper,
            row_lower=problem.row_lower, row_upper=problem.row_upper,
        )
        return solve_from(self.aside(distance, None), "auto", COLD).x

    # Solves on the side, which count against the time limit alone

    cdef Run aside(self, Problem problem, object iteration_limit):
        seconds = max(self.monitor.deadline - clock(), 0)
        return Run(problem, Options(time_limit=seconds, iteration_limit=iteration_limit))

    def descend_aside(self, Problem problem not None):
        """A feasible point that is stationary, or as low as a few iterations for each constraint get; or None."""
        cdef Run run = self.aside(problem, 100 + 5 * (problem.m + problem.n))
        problem.convexity = NOT_CONVEX
        run.method = Primal(Model(problem, run.options), run.options, run.monitor)
        cdef Answer answer = run.converge(COLD)
        self.monitor.poll()
        return answer.x if answer.infeasibilities == 0 else None
