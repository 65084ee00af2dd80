"""Whether a stored Hessian is positive semidefinite, as far as the rounding of its data lets one tell.

H is brought to a unit diagonal, so the test does not depend on the variables' units. It passes if changing each entry
in its sixth digit could make it semidefinite, since model files often carry no more. Gershgorin's discs settle the
easy cases, and a Cholesky factorization the rest.
"""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc, column_length, new_csc, nonzeros
from sparsela.ldl.analysis cimport AUTOMATIC, analyse
from sparsela.ldl.kernel cimport Ldl
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef double DATA_ROUNDING = 5e-6
cdef double CANCELLATION = 4e-15  # of the largest entry: what may stand in a coupled row where a zero was meant


def is_convex(Problem problem not None, Watch watch):
    """Fixed variables do not count. For a maximization, whether the objective is concave."""
    if problem.convexity == 0:
        problem.convexity = 1 if is_semidefinite(problem, watch) else -1
    return problem.convexity > 0


cdef bint is_semidefinite(Problem problem, Watch watch) except -1:
    cdef Csc H = problem.hessian
    if nonzeros(H) == 0:
        return True
    cdef Arena scratch = Arena()
    cdef double* factor = scratch.doubles(H.columns)
    cdef double sense = -1 if problem.maximize else 1
    if not find_factors(problem, sense, factor):
        return False
    cdef Csc upper = undecided_part(H, sense, factor, scratch)
    if upper.columns == 0:
        return True
    cdef Ldl cholesky = Ldl(analyse(upper, NULL, AUTOMATIC, watch))
    cdef bint is_definite
    with nogil:
        cholesky.expect_positive()
        is_definite = cholesky.factorize(upper.value, watch)
    return is_definite


def not_convex(Problem problem not None):
    """The error for a method that needs convexity."""
    sign, goal = ("negative", "maximize") if problem.maximize else ("positive", "minimize")
    return ValueError(f"the problem is not convex: to {goal}, H must be {sign} semidefinite")


cdef bint find_factors(Problem problem, double sense, double* factor) noexcept:
    """Those that give a unit diagonal, and 0 for a fixed variable. False if a diagonal entry is negative."""
    cdef Csc H = problem.hessian
    cdef int j
    cdef int64_t p
    cdef double floor = 0
    for j in range(H.columns):
        for p in range(H.start[j], H.start[j + 1]):
            floor = max(floor, CANCELLATION * fabs(H.value[p]))
            if H.index[p] == j:
                factor[j] = sense * H.value[p]
    for j in range(H.columns):
        if problem.least[j] == problem.most[j]:
            factor[j] = 0
        elif factor[j] + floor > 0 and (factor[j] >= 0 or column_length(H, j) > 1):
            factor[j] = 1 / sqrt(factor[j] + floor)
        else:
            return False
    return True


cdef Csc undecided_part(Csc H, double sense, const double* factor, Arena scratch):
    """The upper triangle of the scaled and shifted H, on its coupled variables; empty if it is diagonally dominant."""
    cdef int* place = scratch.ints(H.columns)
    cdef double* radius = scratch.doubles(H.columns)
    cdef int i, j, size = 0
    cdef int64_t p, count = 0
    cdef bint is_dominant = True
    for j in range(H.columns):
        for p in range(H.start[j], H.start[j + 1]):
            radius[j] += fabs(H.value[p]) * factor[H.index[p]] * factor[j] if H.index[p] != j else 0
        is_dominant &= radius[j] <= 1 + DATA_ROUNDING
        place[j] = size
        size += radius[j] > 0
    if is_dominant or is_dominant_unscaled(H, sense):
        return new_csc(0, 0, 0)

    cdef Csc upper = new_csc(size, size, nonzeros(H) // 2 + size)
    for j in range(H.columns):
        if radius[j] > 0:
            for p in range(H.start[j], H.start[j + 1]):
                i = H.index[p]
                if i < j and radius[i] > 0:
                    upper.index[count], upper.value[count] = place[i], sense * H.value[p] * factor[i] * factor[j]
                    count += 1
            upper.index[count], upper.value[count] = place[j], 1 + DATA_ROUNDING * (1 + radius[j])
            count += 1
            upper.start[place[j] + 1] = count
    return upper


cdef bint is_dominant_unscaled(Csc H, double sense) noexcept:
    """As the Laplacian of an irregular graph is."""
    cdef int j
    cdef int64_t p
    cdef double margin
    for j in range(H.columns):
        margin = 0
        for p in range(H.start[j], H.start[j + 1]):
            margin += (1 + DATA_ROUNDING) * sense * H.value[p] if H.index[p] == j else -fabs(H.value[p])
        if margin < 0:
            return False
    return True
