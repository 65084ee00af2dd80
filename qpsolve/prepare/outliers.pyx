"""Costs and bounds that stand far above all the rest, as a penalty does, or a number that is meant as "no limit"."""

from libc.math cimport INFINITY, fabs, ilogb, ldexp
from libc.string cimport memset

from qpsolve.prepare.equilibration cimport diagonal_entry
from qpsolve.problem cimport Problem
from qpsolve.terms cimport finite_size, typical_bound, typical_cost
from sparsela.csc cimport Csc, column_length

cdef enum:
    GAP = 23  # binary digits between an outlier and the largest of the rest. The methods bridge a smaller gap.
    LEAST_EXPONENT = -46  # of a cost that is no rounding error
    DIGITS = 128  # above the typical size. All that is larger still is one class.


cdef double huge_cost(Problem problem) noexcept:
    """Or entry of the diagonal of H."""
    cdef char[DIGITS] is_taken
    cdef int j
    cdef double slope, curvature, largest = 0, least = INFINITY
    for j in range(problem.n):
        slope, curvature = fabs(problem.cost[j]), diagonal_entry(problem.hessian, j)
        largest, least = max(largest, slope, curvature), min(least, slope or INFINITY, curvature or INFINITY)
    if largest < ldexp(least, GAP) or has_odd_units(problem.hessian):
        return INFINITY
    cdef int base = min(ilogb(typical_cost(problem)), lowest_class(problem))
    memset(is_taken, 0, DIGITS)
    for j in range(problem.n):
        mark(is_taken, base, fabs(problem.cost[j]))
        mark(is_taken, base, diagonal_entry(problem.hessian, j))
    return past_first_gap(is_taken, base)


cdef bint has_odd_units(Csc H) noexcept:
    """Variables that H couples, but whose curvatures are far apart. Their costs then differ by their units alone."""
    cdef int j
    cdef double curvature, largest = 0, least = INFINITY
    for j in range(H.columns):
        curvature = diagonal_entry(H, j) if column_length(H, j) > 1 else 0
        largest, least = max(largest, curvature), min(least, curvature or INFINITY)
    return largest >= ldexp(least, GAP)


cdef int lowest_class(Problem problem) noexcept:
    """The exponent that a tenth of the costs stay under. The huge ones may be most, as forbidden pairs often are."""
    cdef int[DIGITS] counts
    cdef int j, k, total = 0, below = 0
    memset(counts, 0, sizeof(counts))
    for j in range(problem.n):
        if fabs(problem.cost[j]) >= ldexp(1, LEAST_EXPONENT):
            counts[min(ilogb(problem.cost[j]) - LEAST_EXPONENT, DIGITS - 1)] += 1
            total += 1
    for k in range(DIGITS):
        below += counts[k]
        if below > total // 10:
            break
    return LEAST_EXPONENT + k


cdef double huge_bound(Problem problem) noexcept:
    cdef char[DIGITS] is_taken
    cdef int j, size = problem.n + problem.m
    cdef double below, above, largest = 0, least = INFINITY
    for j in range(size):
        below, above = finite_size(problem.least[j]), finite_size(problem.most[j])
        largest, least = max(largest, below, above), min(least, below or INFINITY, above or INFINITY)
    if largest < ldexp(least, GAP):
        return INFINITY
    cdef int base = ilogb(typical_bound(problem))
    memset(is_taken, 0, DIGITS)
    for j in range(size):
        mark(is_taken, base, finite_size(problem.least[j]))
        mark(is_taken, base, finite_size(problem.most[j]))
    return past_first_gap(is_taken, base)


cdef inline void mark(char* is_taken, int base, double size) noexcept:
    if size > 0:
        is_taken[min(max(ilogb(size) - base, 0), DIGITS - 1)] = True


cdef double past_first_gap(const char* is_taken, int base) noexcept:
    cdef int k, last = 0
    for k in range(DIGITS):
        if is_taken[k]:
            if k - last >= GAP:
                return ldexp(1, base + k)
            last = k
    return INFINITY
