"""The problem that is left once the huge part of its solution is known, and the way back from its answer.

No method can see a cost of 1 beside a multiplier of 1e18, nor a bound of 1 beside such a point. So the huge entries of
x and y are moved into the data, in twice the precision, and the constraints that they press on are held. What remains
has data of ordinary size. This is iterative refinement, on the huge part alone.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

from qpsolve.answer cimport Answer
from qpsolve.prepare.outliers cimport huge_bound, huge_cost
from qpsolve.problem cimport Problem
from qpsolve.terms cimport Precise, Sum, add_precisely, beyond, hessian_times
from qpsolve.terms cimport precise_activities, precise_slope, typical_bound, typical_cost
from sparsela.arrays cimport doubles_of, view, zeros
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena

import numpy as np
from scipy.sparse import diags_array

from qpsolve.problem import INFINITE_BOUND
from qpsolve.result import State

cdef double LARGEST_BOUND = INFINITE_BOUND
cdef char AT_LOWER = State.AT_LOWER, AT_UPPER = State.AT_UPPER
cdef double ABOVE_TYPICAL = 1e4  # an entry of x that is worth moving into the bounds
cdef double HUGE_CURVATURE = 1e12  # over the typical one. It is by its root that a curvature skews the methods' steps.


def without_outliers(Problem problem not None):
    """The `Correction` of the likely outcome, that no huge cost is paid and no huge bound is met; or None."""
    cdef double cost, lower, upper, least_cost = huge_cost(problem), least_bound = huge_bound(problem)
    if least_cost == least_bound == INFINITY or type(problem) is not Problem:
        return None
    cdef Correction made = Correction(problem)
    cdef int j
    cdef bint differs = False
    for j in range(problem.n + problem.m):
        lower, upper = problem.least[j], problem.most[j]
        cost = 0 if j >= problem.n else -problem.cost[j] if problem.maximize else problem.cost[j]
        if fabs(cost) >= least_cost and fabs(lower if cost > 0 else upper) < least_bound:
            made.side[j], differs = -1 if cost > 0 else 1, True
        differs |= -INFINITY < lower <= -least_bound and upper > -least_bound
        differs |= least_bound <= upper < INFINITY and lower < least_bound
    return made.completed(least_bound) if differs else None


def leading_part(Problem problem not None):
    """The problem with only its huge costs and curvatures, whose answer has the huge part of the whole one; or None."""
    cdef double least = huge_cost(problem)
    if least == INFINITY or problem.operator is not None or type(problem) is not Problem:
        return None
    H = problem.hessian.to_scipy()
    is_costly = abs(problem.c) >= least
    is_curved = abs(H.diagonal()) >= max(least, HUGE_CURVATURE * typical_cost(problem))
    if not (is_costly.any() or is_curved.any()):
        return None
    kept = diags_array(is_curved, dtype=float)
    return problem._replace(H=kept @ H @ kept, c=np.where(is_costly, problem.c, 0))


def correction_of(Problem problem not None, Answer estimate not None, double accuracy):
    """The `Correction` that takes the large entries of this answer as known, or None if it has none.

    Those are above `accuracy` times the largest, and so clear of its errors.
    """
    if type(problem) is not Problem:
        return None
    cdef Correction made = Correction(problem)
    cdef int j, n = problem.n, size = problem.n + problem.m
    cdef double* force = forces(problem, estimate, made.memory)
    cdef double largest_value = 0, largest_force = 0
    for j in range(size):
        largest_force = max(largest_force, force[j])
        largest_value = max(largest_value, fabs(estimate.value[j]) if j < n else 0)
    cdef double huge_value = max(ABOVE_TYPICAL * typical_bound(problem), accuracy * largest_value)
    cdef double huge_force = accuracy * largest_force
    if not (huge_value < largest_value < INFINITY or huge_force < largest_force < INFINITY):
        return None
    for j in range(size):
        if force[j] > huge_force:
            made.side[j] = -1 if estimate.state[j] == AT_LOWER else 1
            made.known[j] = 0 if j < n else estimate.multiplier[j]
    cdef Sum* Hx = hessian_times(problem, estimate.value, made.memory)
    for j in range(n):
        if fabs(estimate.value[j]) > huge_value or Hx[j].size > huge_force:
            made.known[j] = estimate.value[j]
    return made.completed(INFINITY)


cdef double* forces(Problem problem, Answer answer, Arena memory) except NULL:
    """The largest term in the gradient that each multiplier gives."""
    cdef Csc A = problem.constraints
    cdef double* force = memory.doubles(problem.n + problem.m)
    cdef int j, row
    cdef int64_t p
    for j in range(problem.n):
        force[j] = fabs(answer.multiplier[j])
        for p in range(A.start[j], A.start[j + 1]):
            row = problem.n + A.index[p]
            force[row] = max(force[row], fabs(A.value[p] * answer.multiplier[row]))
    return force


@cython.final
cdef class Correction:
    """`problem` has the same matrices. Its x and y are to be added to those that are known."""

    cdef readonly Problem problem
    cdef readonly bint holds_any
    cdef Problem whole
    cdef double* known  # x, followed by y
    cdef Precise* values  # of the variables and rows at that x
    cdef signed char* side  # -1 for what is held at its lower bound, 1 at its upper one, and else 0
    cdef Arena memory

    def __cinit__(self, Problem whole not None):
        self.whole, self.memory = whole, Arena()
        self.known = self.memory.doubles(whole.n + whole.m)
        self.side = <signed char*>self.memory.flags(whole.n + whole.m)

    cdef Correction completed(self, double far):
        """Bounds that are that far out, on the side where they allow 0, are dropped.

        None if x is so far out that a moved bound would count as infinite.
        """
        cdef Problem whole = self.whole, rest = Problem()
        cdef int j, n = whole.n, size = whole.n + whole.m
        cdef double lower, upper
        rest.m, rest.n, rest.maximize, rest.convexity = whole.m, n, whole.maximize, whole.convexity
        rest.constraints, rest.hessian, rest.operator = whole.constraints, whole.hessian, whole.operator
        rest.cost, rest.least, rest.most = rest.memory.doubles(n), rest.memory.doubles(size), rest.memory.doubles(size)
        for j in range(n):
            self.known[j] = self.held_at(j) if self.side[j] else self.known[j]
        cdef Precise* values = precise_activities(whole, self.known, NULL, self.memory)
        self.values = values
        for j in range(size):
            lower, upper = whole.least[j], whole.most[j]
            self.holds_any |= self.side[j] != 0 and lower < upper
            if self.side[j]:
                lower = upper = self.held_at(j)
            rest.least[j] = -INFINITY if lower <= -far < upper else -beyond(values[j], lower)
            rest.most[j] = INFINITY if lower < far <= upper else -beyond(values[j], upper)
            if not max(rest.least[j], -rest.most[j]) < LARGEST_BOUND:
                return None

        cdef Sum* Hx = hessian_times(whole, self.known, self.memory)
        rest.offset = whole.offset
        for j in range(n):
            rest.cost[j] = 0 if self.side[j] else precise_slope(whole, j, self.known, self.known + n, NULL, Hx, 0)
            rest.offset += self.known[j] * (whole.cost[j] + Hx[j].value / 2)
        for j in range(n, size):
            rest.offset -= self.known[j] * rest.least[j] if self.side[j] else 0
        self.problem = rest
        return self

    cdef inline double held_at(self, int j) noexcept:
        return self.whole.least[j] if self.side[j] < 0 else self.whole.most[j]

    def start(self, given):
        x, y = np.split(view(self.known, self.whole.n + self.whole.m, cnp.NPY_DOUBLE, self), [self.whole.n])
        return given._replace(x=None if given.x is None else given.x - x, y=None if given.y is None else given.y - y)

    def breaks_dropped_bound(self, Answer answer not None):
        """The tolerance of so large a bound could hide that from the check, and with it the ordinary costs."""
        cdef int j
        for j in range(self.whole.n + self.whole.m):
            if self.problem.least[j] == -INFINITY and answer.value[j] < -beyond(self.values[j], self.whole.least[j]):
                return True
            if self.problem.most[j] == INFINITY and answer.value[j] > -beyond(self.values[j], self.whole.most[j]):
                return True
        return False

    def undo(self, Answer answer not None):
        """The same claim about the whole problem, not yet checked."""
        cdef Problem whole = self.whole
        cdef Answer full = Answer(whole.m, whole.n)
        cdef int j, n = whole.n
        full.status, full.certificate, full.unique = answer.status, answer.certificate, answer.unique
        full.low_parts = zeros(n + whole.m) if answer.low_parts is None else answer.low_parts.copy()
        cdef double* low = doubles_of(full.low_parts)
        for j in range(n + whole.m):
            full.state[j] = answer.state[j]
            if j < n:
                full.value[j], full.multiplier[j] = added(self.known[j], answer.value[j], low + j), answer.multiplier[j]
            else:
                full.multiplier[j] = added(self.known[j], answer.multiplier[j], low + j)
            if self.side[j] and answer.state[j] <= AT_UPPER:
                full.state[j] = AT_LOWER if self.side[j] < 0 else AT_UPPER
        for j in range(n):
            if full.state[j] <= AT_UPPER or not whole.least[j] <= full.value[j] <= whole.most[j]:
                is_low = full.state[j] == AT_LOWER or full.state[j] != AT_UPPER and full.value[j] < whole.least[j]
                full.value[j], low[j] = whole.least[j] if is_low else whole.most[j], 0
        cdef Sum* Hx = hessian_times(whole, full.value, self.memory)
        for j in range(n + whole.m):
            if self.side[j] and answer.certificate is None:
                if j < n:
                    full.multiplier[j] = -precise_slope(whole, j, full.value, full.multiplier + n, low, Hx, 0)
                self.press(full, j)
        return full

    cdef void press(self, Answer full, int j) noexcept:
        """Put what was held into the working set. A multiplier of the wrong sign is left out, for the check to miss."""
        cdef bint points_up = (full.multiplier[j] > 0) != self.whole.maximize
        if self.whole.least[j] == self.whole.most[j] or points_up == (self.side[j] > 0):
            full.state[j] = AT_UPPER if points_up else AT_LOWER
        else:
            full.multiplier[j] = 0


cdef inline double added(double known, double change, double* low) noexcept:
    """Their sum, whose rounding error goes to `low`."""
    cdef Precise total = Precise(known, low[0])
    add_precisely(&total, 1, change)
    low[0] = total.error
    return total.value
