"""The way from a Problem to a Result: prepare, run a method, undo, check."""

cimport cython
from libc.math cimport INFINITY

from qpsolve.answer cimport Answer
from qpsolve.auto cimport choose_methods, needs_convexified_start
from qpsolve.check cimport check
from qpsolve.methods.manifold.base cimport ManifoldMethod
from qpsolve.methods.method cimport Method
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.convexity cimport COARSELY_ROUNDED, NEARLY_CONVEX, NOT_CONVEX
from qpsolve.prepare.model cimport AS_GIVEN, Model
from qpsolve.problem cimport Problem
from qpsolve.threads cimport is_large
from sparsela.watch cimport clock

from qpsolve.log import Log
from qpsolve.methods.manifold.dual import Dual
from qpsolve.methods.registry import method_class
from qpsolve.prepare.presolve.reduction import presolve
from qpsolve.result import LIMITS, Result, State, Status

# Looking a member up in its Enum takes as long as a small iteration.
cdef object OPTIMAL = Status.OPTIMAL, INFEASIBLE = Status.INFEASIBLE, NUMERICAL_ERROR = Status.NUMERICAL_ERROR
cdef object SUBOPTIMAL = Status.SUBOPTIMAL
cdef int ROUNDS = 4


@cython.final
cdef class Run:
    def __cinit__(self, Problem problem not None, options):
        self.problem, self.options, self.tolerance = problem, options, options.tolerance
        self.log = Log(problem, options) if options.verbose else None
        self.monitor = Monitor.__new__(Monitor, options, self.log)

    cdef Answer solve_as_given(self, str name, object start):
        """Raises Stop if a limit strikes before a method has begun. A small problem is prepared without polls."""
        cdef Monitor watch = self.monitor if is_large(self.problem, 1) else None
        cdef Answer answer
        if name == "auto" and start.is_cold and needs_convexified_start(self.problem, watch):
            from qpsolve.nonconvex.search import convexified_start

            start = convexified_start(self)
        if self.problem.convexity > 0 and self.options.presolve and start.is_cold:
            self.reduction = presolve(self.problem, watch)
        cdef Problem reduced = self.problem if self.reduction is None else self.reduction.problem
        reduced.convexity, reduction = self.problem.convexity, self.reduction
        for name in choose_methods(reduced, start, watch) if name == "auto" else (name,):
            kind, self.reduction = method_class(name, reduced), reduction  # which a search off a saddle drops
            model = Model(reduced, self.options, kind.form, None, None, watch)
            answer = self.attempt(name, kind(model, self.options, self.monitor), start)
            if answer.status is not NUMERICAL_ERROR:
                break
        return answer

    cdef Answer try_dense(self, object start):
        """The dual method needs neither presolve nor scaling if H is definite, which its own factor tells."""
        cdef Model model = Model(self.problem, self.options, AS_GIVEN)
        cdef ManifoldMethod dual = Dual(model, self.options, self.monitor)
        if not dual.is_definite():
            return None
        dual.begin(start)
        if start.states is not None and dual.manifold.count < (start.states <= State.AT_UPPER).sum():
            return None  # dependent constraints, of which only the engine that found them can make use
        return self.attempt("dual", dual, None)

    cdef Answer attempt(self, str name, Method method, object start):
        """The method's answer, whose status is `numerical_error` unless the caller's data bear it out.

        Without a start the method goes on from where it stands.
        """
        self.name, self.method = name, method
        if self.log is not None:
            self.log.opening(name, method.model, self.reduction)
        cdef Answer answer = self.converge(start)
        if method.model.problem.convexity in (NOT_CONVEX, NEARLY_CONVEX, COARSELY_ROUNDED):
            from qpsolve.nonconvex.search import conclude

            return conclude(self, answer, start is None)
        return answer

    cdef Answer converge(self, object start):
        """The most accurate of a few runs. Unless the problem is convex, `optimal` here means only stationary."""
        cdef Method method = self.method
        cdef Answer answer, best = None
        for _ in range(ROUNDS):
            answer = method.run(start if best is None else None)
            if self.reduction is not None:
                answer = undone(self.reduction, answer)
            self.judge(answer)
            if answer.status is NUMERICAL_ERROR:
                answer.status = OPTIMAL  # the claim that the check has just tested
            elif answer.status is not OPTIMAL and answer.status in LIMITS:
                return best if best is not None and best.error <= self.tolerance else answer
            if best is None or answer.error < best.error:
                best = answer
            if best.error <= <double>method.sharpness * self.tolerance:
                break
            method.sharpen()
        return unproved(best) if best.error > self.tolerance else best

    cdef double judge(self, Answer answer) except -1:
        """Check the answer, and work out the bound that it or its witness proves. Returns its error."""
        cdef double sense = -1 if self.problem.maximize else 1
        cdef Answer witness = answer.witness
        check(self.problem, answer, self.tolerance)
        if answer.status is OPTIMAL or answer.status is NUMERICAL_ERROR:
            witness = answer
        elif witness is not None:
            check(self.problem, witness, self.tolerance)
        answer.bound = sense * (INFINITY if answer.status is INFEASIBLE else -INFINITY)
        if witness is not None and witness.is_stationary:
            answer.bound = witness.dual_objective
            if witness is answer or answer.infeasibilities == 0:
                answer.bound = sense * min(sense * answer.bound, sense * answer.objective)
        if answer.status is SUBOPTIMAL:
            is_near = sense * (answer.objective - answer.bound) <= self.options.suboptimality
            answer.error = answer.primal_residual if is_near and answer.infeasibilities == 0 else INFINITY
        return answer.error

    cdef object result(self, Answer answer):
        cdef double bound = answer.bound
        if answer.status is NUMERICAL_ERROR:
            bound = INFINITY if self.problem.maximize else -INFINITY
        cdef Monitor monitor = self.monitor
        result = Result(answer, bound, monitor.iterations, self.name, clock() - monitor.started, monitor.packed_records)
        if self.log is not None:
            self.note_work()
            self.log.closing(result)
        return result

    cdef int note_work(self) except -1:
        if self.log is not None and self.method is not None:
            self.log.work = self.method.statistics
        return 0


cdef Answer unproved(Answer answer):
    answer.status, answer.certificate, answer.unique = NUMERICAL_ERROR, None, None
    return answer


cdef Answer undone(object reduction, Answer answer):
    cdef Answer whole = reduction.undo(answer)
    whole.witness = None if answer.witness is None else reduction.undo(answer.witness)
    return whole
