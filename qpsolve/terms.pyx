"""Products of a problem's matrices with the sizes of their terms, and what size is typical of its data."""

from libc.math cimport INFINITY, fabs, ilogb, ldexp
from libc.stdint cimport int64_t
from libc.string cimport memset

from qpsolve.prepare.equilibration cimport diagonal_entry
from qpsolve.problem cimport Problem
from qpsolve.threads cimport is_large
from sparsela.cg.operators cimport Operator, as_operator
from sparsela.csc cimport Csc, column_length
from sparsela.dense.processor cimport level_in_use
from sparsela.memory cimport Arena


cdef extern from "sums.h" nogil:
    void add(void* total, double term) noexcept
    void sum_rows(int columns, int64_t* start, int* index, double* value, const double* x, void* totals) noexcept
    void sum_columns(int columns, int64_t* start, int* index, double* value, const double* y, void* totals) noexcept
    const int* panel_level

panel_level = level_in_use()

cdef int BINS = 32, BIN_WIDTH = 4  # of a Census, in binary digits
cdef double GRAM_ROUNDING = 1e-13  # of a curvature
cdef double PENALTY = 1e6  # a curvature over the typical one, from which on it is no sum over data
cdef double MEANT_AS_ZERO = 1e-12  # of the largest entry. In some models most bounds are such rounding errors.


cdef Sum* with_activities(Problem problem, const double* x, Arena memory) except NULL:
    cdef Csc A = problem.constraints
    cdef Sum* values = <Sum*>memory.allocate(A.columns + A.rows, sizeof(Sum))
    cdef int j
    for j in range(A.columns):
        add(<void*>(values + j), x[j])
    if is_large(problem, 1):
        with nogil:
            sum_rows(A.columns, A.start, A.index, A.value, x, <void*>(values + A.columns))
    else:
        sum_rows(A.columns, A.start, A.index, A.value, x, <void*>(values + A.columns))
    return values


cdef Sum* transposed_product(Problem problem, Csc A, const double* y, Arena memory) except NULL:
    cdef Sum* product = <Sum*>memory.allocate(A.columns, sizeof(Sum))
    if is_large(problem, 1):
        with nogil:
            sum_columns(A.columns, A.start, A.index, A.value, y, <void*>product)
    else:
        sum_columns(A.columns, A.start, A.index, A.value, y, <void*>product)
    return product


cdef Sum* hessian_times(Problem problem, const double* x, Arena memory) except NULL:
    """An operator does not show its terms, so it gets only the size of its result."""
    cdef Sum* product = transposed_product(problem, problem.hessian, x, memory)
    if problem.operator is None:
        return product
    cdef Operator H = as_operator(problem.operator, "H")
    cdef double* Hx = memory.doubles(H.size)
    cdef int j
    H.apply(x, Hx)
    for j in range(H.size):
        add(<void*>(product + j), Hx[j])
    return product


cdef Precise* precise_activities(Problem problem, const double* x, const double* low, Arena memory) except NULL:
    """x followed by Ax."""
    cdef Csc A = problem.constraints
    cdef Precise* values = <Precise*>memory.allocate(A.columns + A.rows, sizeof(Precise))
    cdef Precise* row
    cdef int j
    cdef int64_t p
    for j in range(A.columns):
        values[j] = Precise(x[j], 0 if low == NULL else low[j])
        for p in range(A.start[j], A.start[j + 1]):
            row = values + A.columns + A.index[p]
            add_precisely(row, A.value[p], x[j])
            row.error += A.value[p] * values[j].error
    return values


cdef void add_precise_dot(Precise* total, Csc A, int j, const double* x, const double* low) noexcept:
    cdef int64_t p
    for p in range(A.start[j], A.start[j + 1]):
        add_precisely(total, A.value[p], x[A.index[p]])
        if low != NULL:
            total.error += A.value[p] * low[A.index[p]]


cdef double precise_slope(
    Problem problem, int j, const double* x, const double* y, const double* low, const Sum* Hx, double z
) noexcept:
    """Entry j of Hx + c + A'y + z. The given Hx serves only for an operator."""
    cdef Precise total = Precise(problem.cost[j], 0)
    add_precisely(&total, 1, z)
    cdef const double* low_y = low
    if low != NULL:
        low_y += problem.n
    add_precise_dot(&total, problem.constraints, j, y, low_y)
    if problem.operator is None:
        add_precise_dot(&total, problem.hessian, j, x, low)
    else:
        add_precisely(&total, 1, Hx[j].value)
    return total.value + total.error


# Typical sizes

cdef void count_in(Census* census, double entry) noexcept:
    """The census must begin as all zeros."""
    entry = fabs(entry)
    if 0 < entry < INFINITY:
        census.least = min(census.least or INFINITY, entry)
        census.largest, census.count = max(census.largest, entry), census.count + 1
        if entry < 1:
            census.below[min(-(ilogb(entry) + 1) // BIN_WIDTH, BINS - 1)] += 1


cdef double typical(Census* census) noexcept:
    """1, unless half the entries are smaller or all are larger. No number of huge entries can raise it."""
    cdef int k, smaller = 0, voters = census.count
    for k in reversed(range(BINS if census.least < 1 else 0)):
        if census.below[k] == 0:
            continue
        if ldexp(1, -BIN_WIDTH * k) < MEANT_AS_ZERO * min(census.largest, 1):
            voters -= census.below[k]
            continue
        smaller += census.below[k]
        if 2 * smaller >= voters:
            return ldexp(1, -BIN_WIDTH * k)
    return max(census.least, 1)


cdef inline double typical_among_bounds(Census* census) noexcept:
    """The size 1 has two votes, so that a lone rounding error where 0 was meant is not taken for the unit."""
    census.count += 2
    return typical(census)


cdef double typical_bound(Problem problem) noexcept:
    cdef Census census
    cdef int j
    memset(&census, 0, sizeof(Census))
    for j in range(problem.n + problem.m):
        count_in(&census, problem.least[j])
        if problem.most[j] != problem.least[j]:
            count_in(&census, problem.most[j])
    return typical_among_bounds(&census)


cdef double typical_cost(Problem problem) noexcept:
    cdef Census census
    cdef int j
    memset(&census, 0, sizeof(Census))
    for j in range(problem.n):
        count_in(&census, max(fabs(problem.cost[j]), diagonal_entry(problem.hessian, j)))
    return typical(&census)


cdef double* cost_noise(Problem problem, Arena memory) except NULL:
    """In least squares c is -X'b. Its rounding goes by X, which H shows, however much of b cancels in that product."""
    cdef double* noise = memory.doubles(problem.n)
    cdef double reach = min(typical_bound(problem), 1), most = PENALTY * typical_cost(problem)
    cdef int j
    for j in range(problem.n):
        if column_length(problem.hessian, j) > 1:  # else it has no part in a flat direction
            noise[j] = GRAM_ROUNDING * reach * min(diagonal_entry(problem.hessian, j), most)
    return noise


cdef double* row_floors(Problem problem, Arena memory) except NULL:
    """For each row, the size of its largest term at a typical point, but at most 1."""
    cdef Csc A = problem.constraints
    cdef double* floor = memory.doubles(A.rows)
    cdef Census census
    cdef int i, j, n = problem.n
    cdef int64_t p
    for p in range(A.start[n]):
        floor[A.index[p]] = max(floor[A.index[p]], fabs(A.value[p]))
    memset(&census, 0, sizeof(Census))
    for j in range(n + A.rows):
        count_in(&census, problem.least[j] / (1 if j < n else floor[j - n]))
        if problem.most[j] != problem.least[j]:
            count_in(&census, problem.most[j] / (1 if j < n else floor[j - n]))
    cdef double size = typical_among_bounds(&census)
    for i in range(A.rows):
        floor[i] = min((floor[i] or 1) * size, 1)
    return floor
