"""Whether the Hessian is positive semidefinite.

A stored H is brought to a unit diagonal, so the test does not depend on the variables' units. Gershgorin's discs settle
the easy cases, and a Cholesky factorization the rest. Model files often carry only six digits, so an H that a change in
the sixth would make semidefinite is nearly convex: every method takes it, and the answer gets a second-order check.
A dense H that rounding to fewer digits explains, as it does a covariance from a table, is coarsely rounded: it is not
convex, but its negative curvature is too slight to be worth a search for a deep minimum.

A small operator is multiplied out, and tested likewise. A large one is scaled by the sizes of its rows, as random
products show them, and passes if CG meets no negative curvature before it converges or has had its share of work.
"""

cimport cython
from libc.math cimport INFINITY, fabs, ldexp, sqrt
from libc.stdint cimport int64_t

from qpsolve.prepare.equilibration cimport diagonal_entry
from qpsolve.prepare.rounding cimport find_rounding_allowance
from qpsolve.problem cimport Problem
from sparsela.arrays cimport doubles_of
from sparsela.cg.iteration cimport NEGATIVE_CURVATURE, ConjugateGradients
from sparsela.cg.operators cimport Operator, as_operator
from sparsela.csc cimport Csc, column_length, new_csc, nonzeros
from sparsela.ldl.analysis cimport AUTOMATIC, Analysis, analyse, analyse_dense
from sparsela.ldl.kernel cimport Ldl
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

import numpy as np

from qpsolve.prepare.rebalancing import rebalanced

cdef double ROUNDING = 1e-9  # a negative eigenvalue of this size, at a unit diagonal, counts as none
cdef double DATA_ROUNDING = 5e-6
cdef int SHIFT_STEPS = 20  # factors of 4 below the norm of H: a smaller shift is lost in the allowance for rounding
cdef double CANCELLATION = 4e-15  # of the largest entry: what may stand in a coupled row where a zero was meant
cdef double FAINT = 1e-9  # a diagonal entry over the largest, below which it gets that allowance
cdef int SMALL_OPERATOR = 1000  # its order, and also the most iterations that a larger one is given
cdef int LEAST_ITERATIONS = 100
cdef int KRYLOV_WORK = 20_000_000  # iterations times order, between those two limits
cdef double KRYLOV_RESIDUAL = 1e-10
cdef int PROBES = 8  # products, to size the rows by
cdef double LEAST_ROW = 1e-6  # of the largest: scaling a smaller one up would make curvature of its rounding errors
cdef int LONG_PASS = 50_000  # entries; a shorter one is not worth a poll
cdef double MOST_FLOPS = 2e11  # for a factorization that something else can stand in for


def is_convex(Problem problem not None, Watch watch):
    """Or nearly so. Fixed variables do not count. For a maximization, whether the objective is concave."""
    if problem.convexity == 0:
        problem.convexity = convexity_of(problem, -1 if problem.maximize else 1, watch)
    return problem.convexity > 0


def is_semidefinite(Problem problem not None, Watch watch):
    """Without the allowance for rounded data."""
    return is_convex(problem, watch) and problem.convexity == CONVEX


def is_concave(Problem problem not None, Watch watch):
    """The same for the opposite objective."""
    return convexity_of(problem, 1 if problem.maximize else -1, watch) > 0


def require_convex(Problem problem not None, Watch watch):
    if not is_convex(problem, watch):
        raise not_convex(problem)


def not_convex(Problem problem not None):
    """The error for a method that needs convexity."""
    sign, goal = ("negative", "maximize") if problem.maximize else ("positive", "minimize")
    return ValueError(
        f"the problem is not convex: to {goal}, this method needs a {sign} semidefinite H; "
        "primal and truncated-newton take any H, and find a local optimum"
    )


def has_rank_above(Problem problem not None, int rank, Watch watch):
    """Whether a stored H is definite on the first rank + 1 of its variables."""
    cdef Csc H = problem.hessian
    cdef Arena scratch = Arena()
    cdef double* factor = scratch.doubles(H.columns)
    cdef int j, count = 0
    for j in range(H.columns):
        if count <= rank and diagonal_entry(H, j) > 0:
            factor[j], count = 1, count + 1
    if count <= rank:
        return False
    cdef Csc upper = upper_triangle(H, -1 if problem.maximize else 1, factor, factor, scratch)
    return is_definite(Ldl(analysis_for(upper, watch)), upper, watch)


def convexifying_shift(Problem problem not None, double most, Watch watch):
    """A diagonal that makes a stored H convex, or None if that takes entries above `most`.

    It is the same on all the variables of H that are not fixed, and at most 4 times the least such. By bisection.
    """
    cdef Csc H = problem.hessian
    cdef Arena scratch = Arena()
    shift = np.zeros(H.columns)
    cdef double* is_shifted = doubles_of(shift)
    cdef int j, steps, enough = -1, too_many = SHIFT_STEPS + 1
    for j in range(H.columns):
        is_shifted[j] = column_length(H, j) > 0 and problem.least[j] < problem.most[j]
    cdef Csc upper = upper_triangle(H, -1 if problem.maximize else 1, is_shifted, is_shifted, scratch)
    cdef Ldl cholesky = Ldl(analysis_for(upper, watch))
    cdef double* diagonal = scratch.doubles(upper.columns)
    for j in range(upper.columns):
        diagonal[j] = upper.value[upper.start[j + 1] - 1]
    most = min(most, 2 * largest_column_sum(H))
    while too_many - enough > 1:
        steps = (enough + too_many) // 2
        for j in range(upper.columns):
            upper.value[upper.start[j + 1] - 1] = diagonal[j] + ldexp(most, -2 * steps)
        enough, too_many = (steps, too_many) if is_definite(cholesky, upper, watch) else (enough, steps)
    return None if enough < 0 else ldexp(most, -2 * enough) * shift


def probed_row_sizes(multiply, int order):
    """About the lengths of an operator's rows, from random products. One that is not 0 is not far below the rest."""
    random, sizes = np.random.default_rng(1), np.zeros(order)
    for _ in range(PROBES):
        sizes += abs(multiply(random.choice([-1, 1], order) * random.uniform(0.5, 1.5, order))) / PROBES
    return np.where(sizes > 0, np.maximum(sizes, LEAST_ROW * sizes.max(initial=0)), 0)


cdef int convexity_of(Problem problem, double sense, Watch watch) except 0:
    cdef int verdict = convexity_as_given(problem, sense, watch)
    cdef bint is_in_doubt = verdict != NOT_CONVEX and has_faint_diagonal(problem.hessian, verdict == COARSELY_ROUNDED)
    rebalancing = rebalanced(problem, watch=watch) if is_in_doubt else None
    return verdict if rebalancing is None else convexity_as_given(rebalancing.problem, sense, watch)


cdef int convexity_as_given(Problem problem, double sense, Watch watch) except 0:
    cdef Csc H = problem.hessian
    if problem.operator is not None:
        return convexity_of_operator(MovablePart(problem, sense), Watch() if watch is None else watch)
    if nonzeros(H) == 0:
        return CONVEX
    cdef Arena scratch = Arena()
    cdef double* factor = scratch.doubles(H.columns)
    poll_if_large(H, watch)
    if not find_factors(problem, sense, factor):
        return NOT_CONVEX
    cdef double* radius = scratch.doubles(H.columns)
    cdef Csc upper = undecided_part(H, sense, factor, radius, scratch)
    poll_if_large(H, watch)
    if upper.columns == 0:
        return CONVEX
    cdef Ldl cholesky = Ldl(analysis_for(upper, watch))
    if is_definite(cholesky, upper, watch):
        return CONVEX
    cdef int j, column = 0
    for j in range(H.columns):
        if radius[j] > 0:
            column += 1
            upper.value[upper.start[column] - 1] += DATA_ROUNDING * (1 + radius[j])
    if is_definite(cholesky, upper, watch):
        return NEARLY_CONVEX
    cdef double* allowance = scratch.doubles(H.columns)
    if not find_rounding_allowance(H, radius, allowance):
        return NOT_CONVEX
    column = 0
    for j in range(H.columns):
        if radius[j] > 0:
            column += 1
            upper.value[upper.start[column] - 1] = 1 + allowance[j] * factor[j] * factor[j]
    return COARSELY_ROUNDED if is_definite(cholesky, upper, watch) else NOT_CONVEX


cdef inline int poll_if_large(Csc H, Watch watch) except -1:
    return watch.poll() if watch is not None and nonzeros(H) >= LONG_PASS else 0


cdef Analysis analysis_for(Csc upper, Watch watch):
    """A matrix that is half full fills in under any ordering, and its analysis would cost more than it saves."""
    if nonzeros(upper) > upper.columns * (upper.columns / 4.0):
        return analyse_dense(upper.columns)
    return analyse(upper, NULL, AUTOMATIC, watch)


cdef bint is_definite(Ldl cholesky, Csc upper, Watch watch) except -1:
    cdef const double* values = upper.value
    cdef Arena scratch
    cdef bint succeeded
    if cholesky.analysis.is_dense:
        scratch = Arena()
        values = in_reverse_order(upper, scratch)
        poll_if_large(upper, watch)
    with nogil:
        cholesky.expect_positive()
        succeeded = cholesky.factorize(values, watch)
    return succeeded


cdef double* in_reverse_order(Csc upper, Arena memory) except NULL:
    """The dense matrix with its rows and columns reversed, which makes the upper triangle the lower one."""
    cdef int64_t j, p, n = upper.columns
    cdef double* dense = memory.doubles(n * n)
    for j in range(n):
        for p in range(upper.start[j], upper.start[j + 1]):
            dense[n * n - 1 - (upper.index[p] + n * j)] = upper.value[p]
    return dense


# A stored Hessian

cdef bint has_faint_diagonal(Csc H, bint allows_zero) noexcept:
    """In a column with other entries, where its allowance may hide a negative curvature.

    A zero that rounding has left is no sign of odd units.
    """
    cdef int j
    cdef int64_t p
    cdef double diagonal, least = INFINITY, largest = 0
    for j in range(H.columns):
        diagonal = diagonal_entry(H, j)
        for p in range(H.start[j], H.start[j + 1]):
            largest = max(largest, fabs(H.value[p]))
        if column_length(H, j) > (diagonal != 0) and not (allows_zero and diagonal == 0):
            least = min(least, diagonal)
    return least < FAINT * largest


cdef bint find_factors(Problem problem, double sense, double* factor) noexcept:
    """Those that give a unit diagonal, and 0 for a fixed variable. False if a diagonal entry is negative."""
    cdef Csc H = problem.hessian
    cdef int j
    cdef int64_t p
    cdef double floor, largest = 0
    for j in range(H.columns):
        for p in range(H.start[j], H.start[j + 1]):
            largest = max(largest, fabs(H.value[p]))
            if H.index[p] == j:
                factor[j] = sense * H.value[p]
    for j in range(H.columns):
        floor = CANCELLATION * largest if factor[j] < FAINT * largest else 0
        if problem.least[j] == problem.most[j]:
            factor[j] = 0
        elif factor[j] + floor > 0 and (factor[j] >= 0 or column_length(H, j) > 1):
            factor[j] = 1 / sqrt(factor[j] + floor)
        else:
            return False
    return True


cdef Csc undecided_part(Csc H, double sense, const double* factor, double* radius, Arena scratch):
    """The upper triangle of the scaled and shifted H, on its coupled variables; empty if it is diagonally dominant.

    Each column ends with its diagonal entry. `radius` receives those of Gershgorin's discs.
    """
    cdef int j
    cdef int64_t p
    cdef bint is_dominant = True
    for j in range(H.columns):
        for p in range(H.start[j], H.start[j + 1]):
            radius[j] += fabs(H.value[p]) * factor[H.index[p]] * factor[j] if H.index[p] != j else 0
        is_dominant &= radius[j] <= 1 + ROUNDING
    if is_dominant or is_dominant_unscaled(H, sense):
        return new_csc(0, 0, 0)
    cdef Csc upper = upper_triangle(H, sense, factor, radius, scratch)
    for j in range(upper.columns):
        upper.value[upper.start[j + 1] - 1] = 1 + ROUNDING
    return upper


cdef Csc upper_triangle(Csc H, double sense, const double* factor, const double* mask, Arena scratch):
    """Of the scaled H, on the variables whose `mask` is positive. Each column ends with its diagonal entry."""
    cdef int* place = scratch.ints(H.columns)
    cdef int i, j, size = 0
    cdef int64_t p, count = 0
    cdef double diagonal
    for j in range(H.columns):
        place[j] = size
        size += mask[j] > 0
    cdef Csc upper = new_csc(size, size, nonzeros(H) // 2 + size)
    for j in range(H.columns):
        if mask[j] > 0:
            diagonal = 0
            for p in range(H.start[j], H.start[j + 1]):
                i = H.index[p]
                if i >= j:
                    diagonal = H.value[p] if i == j else 0
                    break
                if mask[i] > 0:
                    upper.index[count], upper.value[count] = place[i], sense * H.value[p] * factor[i] * factor[j]
                    count += 1
            upper.index[count], upper.value[count] = place[j], sense * diagonal * factor[j] * factor[j]
            count += 1
            upper.start[place[j] + 1] = count
    return upper


cdef double largest_column_sum(Csc H) noexcept:
    cdef int j
    cdef int64_t p
    cdef double total, largest = 0
    for j in range(H.columns):
        total = 0
        for p in range(H.start[j], H.start[j + 1]):
            total += fabs(H.value[p])
        largest = max(largest, total)
    return largest


cdef bint is_dominant_unscaled(Csc H, double sense) noexcept:
    """As the Laplacian of an irregular graph is."""
    cdef int j
    cdef int64_t p
    cdef double margin
    for j in range(H.columns):
        margin = 0
        for p in range(H.start[j], H.start[j + 1]):
            margin += (1 + ROUNDING) * sense * H.value[p] if H.index[p] == j else -fabs(H.value[p])
        if margin < 0:
            return False
    return True


# An operator

@cython.final
cdef class MovablePart(Operator):
    """The problem's operator times a sign, and times `factor` on both sides, which is 0 for a fixed variable."""

    cdef Operator H
    cdef double sense
    cdef double[::1] factor, argument

    def __cinit__(self, Problem problem not None, double sense):
        self.H, self.sense = as_operator(problem.operator, "H"), sense
        self.size = self.H.size
        self.factor, self.argument = np.zeros(self.size), np.zeros(self.size + 1)
        cdef int j
        for j in range(self.size):
            self.factor[j] = problem.least[j] < problem.most[j]

    cdef int apply(self, const double* x, double* y) except -1 nogil:
        cdef int j
        for j in range(self.size):
            self.argument[j] = self.factor[j] * x[j]
        self.H.apply(&self.argument[0], y)
        for j in range(self.size):
            y[j] *= self.sense * self.factor[j]
        return 0


cdef object product(Operator H, object x, Watch watch):
    watch.poll()
    y = np.empty(H.size)
    H.apply(doubles_of(x), doubles_of(y))
    return y


cdef int convexity_of_operator(MovablePart H, Watch watch) except 0:
    """An operator has no digits that a file could have cut off, so it is never just nearly convex."""
    if H.size > SMALL_OPERATOR:
        return CONVEX if seems_semidefinite(H, watch) else NOT_CONVEX
    columns = np.reshape([product(H, unit, watch) for unit in np.eye(H.size)], (H.size, H.size))
    return CONVEX if convexity_as_given(Problem((columns + columns.T) / 2), 1, watch) == CONVEX else NOT_CONVEX


cdef bint seems_semidefinite(MovablePart H, Watch watch) except -1:
    """While CG meets only positive curvature, no part of the residual along a negative eigenvector can shrink."""
    rows = probed_row_sizes(lambda x: product(H, x, watch), H.size)
    H.factor = H.factor / np.sqrt(np.where(rows > 0, rows, INFINITY))
    cdef ConjugateGradients cg = ConjugateGradients(H.size)
    cg.rtol, cg.max_iterations = KRYLOV_RESIDUAL, min(max(KRYLOV_WORK // H.size, LEAST_ITERATIONS), SMALL_OPERATOR)
    b = product(H, np.random.default_rng(0).standard_normal(H.size), watch)  # which a singular H can reach
    cdef double size = np.linalg.norm(b) / sqrt(H.size)
    if cg.solve(H, None, doubles_of(b), doubles_of(b), watch) != NEGATIVE_CURVATURE:
        return True
    return cg.curvature >= -ROUNDING * size


# For the second-order check, which is written in Python

@cython.final
cdef class Examiner:
    """Long computations under the limits of a solve."""

    cdef readonly Watch watch

    def __cinit__(self, Watch watch not None):
        self.watch = watch

    def poll(self):
        self.watch.poll()

    def inverse_if_definite(self, Csc upper not None):
        """A function that solves with the matrix, or None if its Cholesky factorization fails or is too costly."""
        analysis = analysis_for(upper, self.watch)
        if analysis.flops > MOST_FLOPS:
            return None
        cdef Ldl cholesky = Ldl(analysis)

        def solve(b):
            order = slice(None, None, -1 if cholesky.analysis.is_dense else 1)  # as `is_definite` has stored it
            x = np.array(b[order], float)
            cholesky.solve(doubles_of(x))
            return x[order]

        return solve if is_definite(cholesky, upper, self.watch) else None
