"""The way from a Problem to a Result: prepare, run a method, undo, check."""

cimport cython
from libc.math cimport INFINITY, fabs

from qpsolve.answer cimport Answer
from qpsolve.auto cimport choose_methods, needs_convexified_start, suits_dense_engine
from qpsolve.check cimport check
from qpsolve.methods.manifold.base cimport ManifoldMethod
from qpsolve.methods.method cimport Method
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.convexity cimport COARSELY_ROUNDED, NEARLY_CONVEX, NOT_CONVEX
from qpsolve.prepare.model cimport AS_GIVEN, Model
from qpsolve.problem cimport Problem
from qpsolve.threads cimport is_large
from sparsela.watch cimport clock

from dataclasses import replace

from qpsolve.log import Log
from qpsolve.methods.manifold.dual import Dual
from qpsolve.methods.monitor import Stop
from qpsolve.methods.registry import method_class
from qpsolve.prepare.convexity import is_convex
from qpsolve.prepare.presolve.reduction import presolve
from qpsolve.prepare.rebalancing import rebalanced
from qpsolve.result import LIMITS, Result, State, Status

# Looking a member up in its Enum takes as long as a small iteration.
cdef object OPTIMAL = Status.OPTIMAL, INFEASIBLE = Status.INFEASIBLE, NUMERICAL_ERROR = Status.NUMERICAL_ERROR
cdef object SUBOPTIMAL = Status.SUBOPTIMAL
cdef char AT_LOWER = State.AT_LOWER, SUPERBASIC = State.SUPERBASIC, BASIC = State.BASIC
cdef int ROUNDS = 4
cdef int ODD_UNITS = 8  # binary digits from the natural ones, past which the second-order check is blind
cdef tuple NOISE_LEVELS = (0, 1e-13)  # in natural units


@cython.final
cdef class Run:
    def __cinit__(self, Problem problem not None, options):
        self.problem, self.options, self.tolerance = problem, options, options.tolerance
        self.log = Log(problem, options) if options.verbose else None
        self.monitor = Monitor.__new__(Monitor, options, self.log)

    cdef Answer solve(self, str name, object start):
        """From nothing but the start, by the named method or those that `auto` chooses."""
        cdef Answer answer
        self.reduction, self.may_hand_over = None, name in ("auto", "interior")
        try:
            if name == "auto" and suits_dense_engine(self.problem) and self.options.engine != "sparse":
                answer = self.try_dense(start)
                if answer is not None and answer.status is not NUMERICAL_ERROR:
                    return answer
            is_convex(self.problem, self.monitor)  # which the problem, a private copy, remembers
            rebalancing = self.required_rebalancing()
            if rebalancing is None:
                answer = self.solve_as_given(name, start)
        except Stop as stop:
            self.name, self.method, self.reduction = name, None, None
            return stopped_at_once(self, stop.args[0], start)

        if rebalancing is not None:
            return self.solve_rebalanced(rebalancing, name, start)
        if answer.status is NUMERICAL_ERROR and not self.is_rebalanced:
            return try_natural_units(self, answer, name, start)
        return answer

    cdef object required_rebalancing(self):
        """None, unless the second-order check is needed and could not be trusted in the caller's units."""
        if self.problem.convexity != NOT_CONVEX or self.is_rebalanced:
            return None
        return rebalanced(self.problem, ODD_UNITS, self.monitor)

    cdef Answer solve_rebalanced(self, object rebalancing, str name, object start):
        """The answer must pass in both units. No method is left that could go on with the caller's problem."""
        options = replace(self.options, suboptimality=self.options.suboptimality / rebalancing.objective_unit)
        cdef Run inner = Run(rebalancing.problem, options)
        cdef Answer natural
        inner.monitor, inner.log, inner.is_rebalanced = self.monitor, self.log, True
        self.monitor.objective_unit = rebalancing.objective_unit
        try:
            natural = inner.solve(name, rebalancing.start(start))
        finally:
            self.monitor.objective_unit = 1
        self.name, self.method, self.reduction = inner.name, None, None
        note_work(inner)
        return in_callers_units(self, rebalancing, natural)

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
        reduced.convexity = self.problem.convexity
        for name in choose_methods(reduced, start, watch) if name == "auto" else (name,):
            kind = method_class(name, reduced)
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
        if best.error > self.tolerance:
            best.status, best.certificate, best.unique = NUMERICAL_ERROR, None, None
        return best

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
        if witness is not None and witness.dual_residual <= self.tolerance:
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
            note_work(self)
            self.log.closing(result)
        return result


cdef int note_work(Run run) except -1:
    if run.log is not None and run.method is not None:
        run.log.work = run.method.statistics
    return 0


cdef Answer try_natural_units(Run run, Answer failed, str name, object start):
    """If that fails too, the more accurate of the two answers."""
    try:
        rebalancing = rebalanced(run.problem, watch=run.monitor)
    except Stop as stop:
        failed.status = stop.args[0]
        return failed
    cdef Answer second = failed if rebalancing is None else run.solve_rebalanced(rebalancing, name, start)
    return failed if second.status is NUMERICAL_ERROR and failed.error < second.error else second


cdef Answer in_callers_units(Run run, object rebalancing, Answer natural):
    """The first form of the answer that passes there too."""
    cdef Answer answer
    certificates = (natural.certificate,)
    if natural.status is Status.UNBOUNDED:
        from qpsolve.prepare.rays import tilted

        certificates = tilted(rebalancing.problem, natural.certificate, max(run.monitor.deadline - clock(), 0))
    for certificate in certificates:
        natural.certificate = certificate
        for noise in NOISE_LEVELS:
            answer = rebalancing.undo(natural, noise)
            if run.judge(answer) <= run.tolerance or answer.status in LIMITS:
                return answer
    answer.status, answer.certificate, answer.unique = NUMERICAL_ERROR, None, None
    return answer


cdef Answer undone(object reduction, Answer answer):
    cdef Answer whole = reduction.undo(answer)
    whole.witness = None if answer.witness is None else reduction.undo(answer.witness)
    return whole


cdef Answer stopped_at_once(Run run, object status, object start):
    """The start, so that it is not lost to a later solve; or the origin. Either is moved within the bounds."""
    cdef Problem problem = run.problem
    cdef Answer answer = Answer(problem.m, problem.n)
    cdef const double[::1] x = start.x
    cdef const signed char[::1] states = start.states
    cdef int j
    cdef double place
    for j in range(problem.n + problem.m):
        answer.value[j] = min(max(0 if x is None or j >= problem.n else x[j], problem.least[j]), problem.most[j])
        answer.state[j] = SUPERBASIC if j < problem.n else BASIC
    for j in range(0 if states is None else problem.n + problem.m):
        place = problem.least[j] if states[j] == AT_LOWER else problem.most[j]
        place = place if states[j] < SUPERBASIC else answer.value[j]
        if fabs(place) < INFINITY:
            answer.value[j], answer.state[j] = place, states[j]
    answer.status = status
    run.judge(answer)
    return answer
