"""Which problem a method gets: the caller's, or one derived from it, whose answer must pass for the caller's too.

Outliers call for a problem without them, a huge solution for a correction, odd units for natural ones, and a proof of
infeasibility that falls short of the tolerance for wider rows. docs/units.md has the rules.
"""

from libc.math cimport INFINITY, fabs

from qpsolve.answer cimport Answer
from qpsolve.auto cimport suits_dense_engine
from qpsolve.prepare.convexity cimport CONVEX, NOT_CONVEX
from qpsolve.problem cimport Problem
from qpsolve.run cimport Run, unproved
from sparsela.watch cimport clock

from dataclasses import replace

from qpsolve.certificates import widened
from qpsolve.methods.monitor import Stop
from qpsolve.prepare.convexity import is_convex
from qpsolve.prepare.correction import correction_of, leading_part, without_outliers
from qpsolve.prepare.rebalancing import rebalanced
from qpsolve.result import LIMITS, SOLVED, State, Status
from qpsolve.start import COLD

cdef object OPTIMAL = Status.OPTIMAL, INFEASIBLE = Status.INFEASIBLE, NUMERICAL_ERROR = Status.NUMERICAL_ERROR
cdef char AT_LOWER = State.AT_LOWER, SUPERBASIC = State.SUPERBASIC, BASIC = State.BASIC
cdef int MOST_CORRECTIONS = 3  # one within another
cdef tuple ACCURACIES = (1e-6, 1e-13)  # to which a method's answer is trusted, and then a corrected one
# The share of their sizes by which rows are widened. The widest leaves a part of the tolerance to rounding.
cdef double LEAST_SHARE = 1e-13, WIDENING = 4, WIDEST = 0.99
cdef int FEW_CONFLICTS = 4  # are widened one by one, since the objective spends any slack. After those, all rows are.
cdef int ODD_UNITS = 8  # binary digits from the natural ones, past which the second-order check is blind
cdef tuple NOISE_LEVELS = (0, 1e-13)  # in natural units


cdef Answer solve_from(Run run, str name, object start):
    cdef Answer answer
    run.reduction, run.may_hand_over = None, name in ("auto", "interior")
    try:
        if name == "auto" and suits_dense_engine(run.problem) and run.options.engine != "sparse":
            answer = run.try_dense(start) if run.journal is None else run.journal.solve(run, None, start)
            if answer is not None and answer.status is not NUMERICAL_ERROR:
                return answer
        is_convex(run.problem, run.monitor)  # which the problem, a private copy, remembers
        answer = solve_around_outliers(run, name, start) if run.depth < MOST_CORRECTIONS - 1 else None
        return solve_whole(run, name, start) if answer is None else answer
    except Stop as stop:
        run.name, run.method, run.reduction = name, None, None
        return stopped_at_once(run, stop.args[0], start)


cdef Answer solve_whole(Run run, str name, object start):
    rebalancing = required_rebalancing(run)
    if rebalancing is not None:
        return solve_rebalanced(run, rebalancing, name, start)
    cdef Answer better, answer
    answer = run.solve_as_given(name, start) if run.journal is None else run.journal.solve(run, name, start)
    if answer.status is not NUMERICAL_ERROR:
        return answer
    better = corrected(run, answer, name) if run.depth < MOST_CORRECTIONS else None
    if better is not None:
        return better
    return answer if run.is_rebalanced else try_natural_units(run, answer, name, start)


cdef Run derived_run(Run run, Problem problem, object options):
    """Its work counts as that of the given run."""
    cdef Run inner = Run(problem, options)
    inner.monitor, inner.log, inner.journal = run.monitor, run.log, run.journal
    inner.is_rebalanced, inner.depth = run.is_rebalanced, run.depth
    return inner


cdef int take_over(Run run, Run inner) except -1:
    """The inner run's answer is the answer. No method is left that could go on with the given problem."""
    run.name, run.method, run.reduction = inner.name, None, None
    return inner.note_work()


# Huge entries

cdef Answer solve_around_outliers(Run run, str name, object start):
    """As a rule no huge cost is paid. If one must be, those decide first, and the rest on what they leave open."""
    cdef Answer answer = solve_correction(run, without_outliers(run.problem), name, start)
    if answer is not None and answer.status is not NUMERICAL_ERROR:
        return answer
    leading = leading_part(run.problem) if run.problem.convexity > 0 else None
    if leading is None:
        return None
    cdef Run inner = derived_run(run, leading, run.options)
    inner.depth += 1
    answer = solve_from(inner, name, start)
    if answer.status is INFEASIBLE or answer.status in LIMITS:  # on the same constraints
        take_over(run, inner)
        run.judge(answer)
        return answer
    return corrected(run, answer, name) if answer.status is OPTIMAL else None


cdef Answer corrected(Run run, Answer estimate, str name):
    """None if no correction passes. Where huge entries are of several sizes, the first only finds the lesser ones."""
    for accuracy in ACCURACIES:
        estimate = solve_correction(run, correction_of(run.problem, estimate, accuracy), name, COLD)
        if estimate is None or estimate.status is not NUMERICAL_ERROR:
            return estimate
    return None


cdef Answer solve_correction(Run run, object correction, str name, object start):
    """A `numerical_error` if its solution does not pass for the whole problem, and None if it has none to offer."""
    if correction is None:
        return None
    cdef Run inner = derived_run(run, correction.problem, run.options)
    inner.depth += 1
    cdef Answer rest = solve_from(inner, name, correction.start(start)), answer = correction.undo(rest)
    if rest.status is not INFEASIBLE and rest.status not in LIMITS and correction.breaks_dropped_bound(rest):
        return None
    if rest.status is NUMERICAL_ERROR:  # perhaps only on its own small scale
        if run.problem.convexity != CONVEX:
            return None
        answer.status = OPTIMAL
    if run.judge(answer) > run.tolerance and answer.status not in LIMITS:
        return unproved(answer) if rest.status is OPTIMAL else None
    if answer.status is OPTIMAL and correction.holds_any and run.problem.convexity != CONVEX:
        answer.status, answer.unique = Status.LOCAL_OPTIMUM, None
    if answer.status is Status.LOCAL_OPTIMUM:
        answer.bound = INFINITY if run.problem.maximize else -INFINITY
    take_over(run, inner)
    if answer.status in SOLVED:  # as after presolve, a Solver learns from the method which engine to make
        run.method, run.reduction = inner.method, correction
    return answer


# A near miss

cdef Answer within_tolerance(Run run, Answer answer, str name):
    """`infeasible` means that no point is feasible within the tolerance. After a proof that shows less, its rows are
    widened by a little more than it shows, which ends in a solution or in another proof."""
    cdef double share = 0, widest = WIDEST * run.tolerance / (1 + run.tolerance)
    cdef int proofs = 0
    cdef Problem wider = run.problem
    cdef Run inner
    while answer.status is INFEASIBLE and answer.miss <= widest:
        proofs += 1
        if share == widest and proofs > FEW_CONFLICTS + 1:
            return unproved(answer)
        share = min(max(2 * answer.miss, WIDENING * share * (proofs > FEW_CONFLICTS), LEAST_SHARE), widest)
        lower, upper = widened(run.problem, answer.certificate, share)
        if proofs <= FEW_CONFLICTS:
            lower[answer.certificate >= 0], upper[answer.certificate <= 0] = INFINITY, -INFINITY
        wider = wider._replace(row_lower=lower.clip(max=wider.row_lower), row_upper=upper.clip(min=wider.row_upper))
        inner = derived_run(run, wider, run.options)
        answer = solve_from(inner, name, COLD)
        take_over(run, inner)
        if not holds_for_rows_of(run, wider, answer):
            return unproved(answer)
    return answer


cdef bint holds_for_rows_of(Run run, Problem wider, Answer answer) except -1:
    """A solution need only be feasible, as its duality gap is that of the wider rows. Its bound holds all the more."""
    cdef Problem given = wider._replace(row_lower=run.problem.row_lower, row_upper=run.problem.row_upper)
    cdef double bound = answer.bound, error = derived_run(run, given, run.options).judge(answer)
    if answer.status in SOLVED:
        answer.bound = bound
        return answer.infeasibilities == 0
    return error <= run.tolerance or answer.certificate is None


# Odd units

cdef object required_rebalancing(Run run):
    """None, unless the second-order check is needed and could not be trusted in the caller's units."""
    if run.problem.convexity != NOT_CONVEX or run.is_rebalanced:
        return None
    return rebalanced(run.problem, ODD_UNITS, run.monitor)


cdef Answer solve_rebalanced(Run run, object rebalancing, str name, object start):
    """The answer must pass in both units."""
    options = replace(run.options, suboptimality=run.options.suboptimality / rebalancing.objective_unit)
    cdef Run inner = derived_run(run, rebalancing.problem, options)
    cdef Answer natural
    inner.is_rebalanced, run.monitor.objective_unit = True, rebalancing.objective_unit
    try:
        natural = solve_from(inner, name, rebalancing.start(start))
    finally:
        run.monitor.objective_unit = 1
    take_over(run, inner)
    return in_callers_units(run, rebalancing, natural)


cdef Answer try_natural_units(Run run, Answer failed, str name, object start):
    """If that fails too, the more accurate of the two answers."""
    try:
        rebalancing = rebalanced(run.problem, watch=run.monitor)
    except Stop as stop:
        failed.status = stop.args[0]
        return failed
    cdef Answer second = failed if rebalancing is None else solve_rebalanced(run, rebalancing, name, start)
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
    return unproved(answer)


# A limit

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
