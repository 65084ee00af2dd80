"""Geometric scaling, after Fourer, "Solving staircase linear programs by the simplex method" (1982).

Rows and columns are divided in turn by the geometric mean of their extreme entries. Every unit ends as a power of
two, so scaling and its inverse make no rounding error, and a variable at a scaled bound is at the caller's bound.
"""

from libc.math cimport INFINITY, M_SQRT2, fabs, frexp, ldexp, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from qpsolve.prepare.equilibration cimport diagonal_entry
from qpsolve.prepare.outliers cimport huge_cost
from qpsolve.problem cimport Problem
from qpsolve.terms cimport typical_cost
from qpsolve.threads cimport is_large
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

from qpsolve.prepare.rebalancing import rebalanced

cdef int FEWEST_PASSES = 3, MOST_PASSES = 10
cdef double WIDEST_SPREAD = 1e6  # an entry further than this below its line's largest does not drag the mean down
cdef double WIDE_DIAGONAL = 1e8  # the largest entry of that of H, over the least
cdef double OUTSIZED = 1e4  # times a typical one: the unit of a variable, or its weight in the objective
cdef double WIDEST_CURVATURE = 1e6  # of a penalty, over the typical one. Less would make its column of A too faint.
cdef int LARGEST_EXPONENT = 100  # keeps scaled data far from overflow


cdef int choose_units(Problem problem, int option, double tolerance, double* unit, Watch watch=None) except -1:
    if option == 0:
        return fill_with_ones(problem.n + problem.m, unit)
    if choose_first_units(problem, unit, watch):
        return 0  # balancing A alone would lose them again

    cdef Arena scratch = Arena()
    cdef double* extremes = scratch.doubles(2 * <int64_t>problem.m)
    if is_large(problem, 10):
        with nogil:
            balance(problem.constraints, tolerance, unit, extremes, watch)
    else:
        balance(problem.constraints, tolerance, unit, extremes, None)
    restrain_columns(problem, unit, scratch)
    if option == 2:
        normalize_solution(problem, unit)
    return 0


cdef bint choose_first_units(Problem problem, double* unit, Watch watch) except -1:
    """All 1. But A alone may not show that variables are in odd units: if H does, the natural ones, and True."""
    cdef int j
    cdef double entry, least = INFINITY, most = 0
    for j in range(problem.n):
        entry = diagonal_entry(problem.hessian, j)
        least, most = min(least, entry or INFINITY), max(most, entry)
    rebalancing = rebalanced(problem, watch=watch) if most > WIDE_DIAGONAL * least else None
    if rebalancing is None:
        fill_with_ones(problem.n + problem.m, unit)
        return False
    cdef const double[::1] natural = rebalancing.units
    memcpy(unit, &natural[0], natural.shape[0] * sizeof(double))
    return True


cdef inline int fill_with_ones(int size, double* unit) noexcept:
    cdef int j
    for j in range(size):
        unit[j] = 1
    return 0


cdef int balance(Csc A, double tolerance, double* unit, double* extremes, Watch watch) except -1 nogil:
    cdef int i, passes
    cdef double* row_factor = unit + A.columns
    cdef double spread, last_spread = INFINITY
    for passes in range(1, MOST_PASSES + 1):
        if watch is not None:
            watch.poll()
        balance_rows(A, unit, row_factor, extremes)
        spread = balance_columns(A, unit, row_factor)
        if passes >= FEWEST_PASSES and spread >= tolerance * last_spread:
            break
        last_spread = spread
    for i in range(A.rows):
        row_factor[i] = nearest_power_of_two(row_factor[i])
    equilibrate_columns(A, unit, row_factor)
    for i in range(A.rows):
        row_factor[i] = 1 / row_factor[i]
    return 0


cdef void balance_rows(Csc A, const double* column_factor, double* row_factor, double* extremes) noexcept nogil:
    cdef double* least = extremes
    cdef double* most = extremes + A.rows
    cdef int i, j
    cdef int64_t p
    cdef double size
    for i in range(A.rows):
        least[i], most[i] = INFINITY, 0
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            i, size = A.index[p], fabs(A.value[p]) * column_factor[j]
            least[i], most[i] = min(least[i], size), max(most[i], size)
    for i in range(A.rows):
        row_factor[i] = balancing_factor(least[i], most[i])


cdef double balance_columns(Csc A, double* column_factor, const double* row_factor) noexcept nogil:
    """Returns the largest ratio of two entries in one column."""
    cdef int j
    cdef int64_t p
    cdef double size, least, most, spread = 1
    for j in range(A.columns):
        least, most = INFINITY, 0
        for p in range(A.start[j], A.start[j + 1]):
            size = fabs(A.value[p]) * row_factor[A.index[p]]
            least, most = min(least, size), max(most, size)
        column_factor[j] = balancing_factor(least, most)
        spread = max(spread, most / least)
    return spread


cdef inline double balancing_factor(double least, double most) noexcept nogil:
    return 1 / (most * sqrt(max(least / most, 1 / WIDEST_SPREAD))) if 1e-150 < most < 1e150 else 1


cdef void equilibrate_columns(Csc A, double* column_factor, const double* row_factor) noexcept nogil:
    """Bring each column's largest entry near 1, which is the size of a slack's."""
    cdef int j
    cdef int64_t p
    cdef double most
    for j in range(A.columns):
        most = 0
        for p in range(A.start[j], A.start[j + 1]):
            most = max(most, fabs(A.value[p]) * row_factor[A.index[p]])
        column_factor[j] = nearest_power_of_two(balancing_factor(most, most))


cdef int restrain_columns(Problem problem, double* unit, Arena scratch) except -1:
    """Units that suit A may let a few variables drown the objective."""
    restrain_faint_columns(problem, unit, scratch)
    restrain_penalties(problem, unit)
    return 0


cdef void restrain_penalties(Problem problem, double* unit) noexcept:
    """A huge curvature would swamp the others in any factor, so its variable gets a smaller unit."""
    cdef double curvature, huge = huge_cost(problem)
    cdef double most = INFINITY if huge == INFINITY else WIDEST_CURVATURE * typical_cost(problem)
    cdef int j
    for j in range(problem.n if huge < INFINITY else 0):
        curvature = diagonal_entry(problem.hessian, j)
        if curvature >= huge:
            unit[j] = nearest_power_of_two(unit[j] * sqrt(most / curvature))


cdef int restrain_faint_columns(Problem problem, double* unit, Arena scratch) except -1:
    """A column of tiny entries has got a huge unit. If the objective shows that they are tiny indeed, and not just in
    odd units, that is taken back: the variable's cost or curvature would drown all others."""
    cdef int j, n = problem.n
    cdef double excess, most = 0, limit = OUTSIZED * typical_size(unit, n)
    for j in range(n):
        most = max(most, unit[j])
    if most <= limit:
        return 0

    cdef double* units = scratch.doubles(n)
    cdef double* slopes = scratch.doubles(n)
    cdef double* roots = scratch.doubles(n)
    for j in range(n):
        if unit[j] <= limit:
            units[j], slopes[j] = unit[j], problem.cost[j] * unit[j]
            roots[j] = sqrt(diagonal_entry(problem.hessian, j)) * unit[j]
    cdef double usual = typical_size(units, n)
    cdef double slope = typical_size(slopes, n) or INFINITY, root = typical_size(roots, n) or INFINITY
    for j in range(n):
        excess = unit[j] * max(fabs(problem.cost[j]) / slope, sqrt(diagonal_entry(problem.hessian, j)) / root)
        if unit[j] > limit and excess > OUTSIZED:
            unit[j] = nearest_power_of_two(max(unit[j] / excess, usual))
    return 0


cdef void normalize_solution(Problem problem, double* unit) noexcept nogil:
    """Bounds that exclude zero say how large the solution is. Change all units alike, so that it is near 1."""
    cdef int j, exponent, n = problem.n
    cdef int64_t exponents = 0, count = 0
    cdef double forced
    for j in range(n + problem.m):
        forced = max(problem.least[j], -problem.most[j])
        if forced > 1e-10 * unit[j]:
            frexp(forced / unit[j], &exponent)
            exponents, count = exponents + exponent - 1, count + 1
    if count > 0:
        for j in range(n + problem.m):
            unit[j] = ldexp(unit[j], exponents // count)


cdef double nearest_power_of_two(double x) noexcept nogil:
    cdef int exponent
    frexp(x * M_SQRT2, &exponent)
    return ldexp(1, max(-LARGEST_EXPONENT, min(exponent - 1, LARGEST_EXPONENT)))


cdef double typical_size(const double* x, int size) noexcept nogil:
    """About the geometric mean of the nonzero entries, from their exponents' bits."""
    cdef int j
    cdef int64_t bits, exponents = 0, count = 0
    for j in range(size):
        memcpy(&bits, x + j, sizeof(double))
        exponents += (bits >> 52) & 0x7ff
        count += x[j] != 0
    return ldexp(1, exponents // count - 1023) if count > 0 else 0
