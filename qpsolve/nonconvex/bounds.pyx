"""The bounds that rows imply for the variables."""

from libc.math cimport INFINITY, isinf
from libc.stdint cimport int64_t

from qpsolve.problem cimport Problem
from sparsela.arrays cimport doubles_of, zeros
from sparsela.csc cimport Csc

cdef int PASSES = 2


def implied_bounds(Problem problem not None, examiner):
    """The variables' bounds, tightened by what each row implies on its own."""
    lower, upper = zeros(problem.n), zeros(problem.n)
    find_implied_bounds(problem, problem.constraints.transpose(), examiner, doubles_of(lower), doubles_of(upper))
    return lower, upper


cdef int find_implied_bounds(Problem problem, Csc rows, object examiner, double* lower, double* upper) except -1:
    cdef int i, j
    for j in range(problem.n):
        lower[j], upper[j] = problem.least[j], problem.most[j]
    for _ in range(PASSES):
        examiner.poll()
        for i in range(problem.m):
            tighten(rows, i, 1, problem.most[problem.n + i], lower, upper)
            tighten(rows, i, -1, -problem.least[problem.n + i], lower, upper)
    for j in range(problem.n):  # Rounding may cross them, and so may an infeasible problem.
        lower[j] = min(lower[j], problem.most[j])
        upper[j] = max(upper[j], lower[j])
    return 0


cdef void tighten(Csc rows, int i, double sign, double limit, double* lower, double* upper) noexcept:
    """By  sign a'x <= limit,  where a is that row. It changes only the bounds that it does not read."""
    cdef int j, infinite = 0
    cdef int64_t p
    cdef double entry, least, total = 0
    if limit == INFINITY:
        return
    for p in range(rows.start[i], rows.start[i + 1]):
        least = least_term(sign * rows.value[p], rows.index[p], lower, upper)
        infinite, total = infinite + (isinf(least) != 0), total + (0 if isinf(least) else least)
    for p in range(rows.start[i], rows.start[i + 1]):
        j, entry = rows.index[p], sign * rows.value[p]
        least = least_term(entry, j, lower, upper)
        if infinite == (isinf(least) != 0):
            least = total if infinite else total - least  # of the other terms
            if entry > 0:
                upper[j] = min(upper[j], (limit - least) / entry)
            else:
                lower[j] = max(lower[j], (limit - least) / entry)


cdef inline double least_term(double entry, int j, const double* lower, const double* upper) noexcept:
    return entry * (lower[j] if entry > 0 else upper[j])
