"""Sufficient conditions for an optimum, where H is convex but for the rounding of its data.

Each costs one factorization, on the caller's data. The penalty on the rows has only that rounding to outweigh, so one
moderate value serves.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from qpsolve.answer cimport Answer
from qpsolve.nonconvex.bounds cimport find_implied_bounds
from qpsolve.nonconvex.definiteness cimport ScaledProblem
from qpsolve.nonconvex.shifted_inverse cimport ShiftedInverse
from qpsolve.prepare.convexity cimport COARSELY_ROUNDED
from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc, column_length, nonzeros
from sparsela.memory cimport Arena

cdef double PENALTY = 1e5  # with a larger one, the allowance for its rounding would exceed the shift
# A multiplier over its terms, up to which it is the arithmetic's rounding. Where the exact H would leave the gradient
# at 0, true multipliers are only as large as the data's rounding.
cdef double ZERO_MULTIPLIER = 1e-13
cdef int LARGE_HESSIAN = 1000  # entries, from which on its factorization takes longer than a re-solve
cdef double FIRST_SHORT_SHARE = 0.02, MOST_SHORT_SHARE = 0.3  # of the multipliers, that fall short of a kept diagonal
cdef int FIRST_PART = 16  # variables
cdef int SHORT_ROW = 8  # entries
cdef double PARALLEL = 1e-6  # the determinant of two rows on two variables, over its terms


@cython.final
cdef class RoundedCheck:
    def __cinit__(self, Problem problem not None, examiner):
        self.problem, self.scaled = problem, ScaledProblem(problem, examiner)
        self.short_share, self.part_size = FIRST_SHORT_SHARE, FIRST_PART

    cdef bint proves_global(self, Answer answer, bint is_resumed) except -1:
        """H is convex on the equalities, once the bounds' multipliers make up for its negative curvature.

        A variable that leaves its bound by t, of at most w, costs |z| t. That is at least (|z| / w) t².

        A method that is resumed has kept its factors, so a factorization of all H would be most of the work. A cheaper
        test of the last verdict comes first. If it does not decide, the proof is that of a cold solve.
        """
        cdef bint is_costly = is_resumed and nonzeros(self.problem.hessian) >= LARGE_HESSIAN
        if is_costly and self.has_failed and self.problem.convexity == COARSELY_ROUNDED:  # which seldom passes later
            return False
        cdef Arena scratch = Arena()
        cdef int j, n = self.problem.n
        cdef double* lower = scratch.doubles(n)
        cdef double* upper = scratch.doubles(n)
        cdef double* extra = scratch.doubles(n)
        cdef double width
        find_implied_bounds(self.problem, self.scaled.rows, self.scaled.examiner, lower, upper)
        for j in range(n):
            width = max(upper[j] - answer.value[j], answer.value[j] - lower[j])
            extra[j] = 2 * fabs(answer.multiplier[j]) / width if width > 0 else 0
        cdef char* held = equalities(self.problem, scratch)
        hold_immaterial_variables(self.scaled, held)
        if is_costly and self.has_failed and fails_on_a_part(self, held, extra):
            return False
        if is_costly and not self.has_failed and passes_by_kept_factor(self, held, extra):
            return True
        self.has_failed = self.scaled.factorize(held, PENALTY, extra) is None
        return not self.has_failed

    cdef bint proves_local(self, Answer answer) except -1:
        """H is convex on the face of the constraints that have multipliers."""
        cdef Arena scratch = Arena()
        cdef int j, size = self.problem.n + self.problem.m
        cdef double* terms = scratch.doubles(size)
        cdef char* held = equalities(self.problem, scratch)
        self.scaled.sum_terms(answer.value, answer.multiplier + self.problem.n, terms)
        for j in range(size):
            held[j] |= fabs(answer.multiplier[j]) > ZERO_MULTIPLIER * terms[j]
        hold_immaterial_variables(self.scaled, held)
        return self.scaled.factorize(held, PENALTY, NULL) is not None


cdef bint passes_by_kept_factor(RoundedCheck self, const char* held, const double* extra) except -1:
    """After a failure, the next factor gets a larger diagonal. That outweighs more rounding, but needs more columns."""
    cdef ShiftedInverse shifted = self.shifted
    if shifted is None or not shifted.is_for(held):
        shifted = ShiftedInverse(self.scaled)
        shifted.factorize(held, PENALTY, small_entry(self.scaled, extra, self.short_share))
        self.shifted = shifted
    if shifted.proves(extra):
        return True
    if self.short_share < MOST_SHORT_SHARE:
        self.shifted, self.short_share = None, 3 * self.short_share
    return False


cdef double small_entry(ScaledProblem scaled, const double* extra, double share) except -1:
    """That quantile of the extra diagonal's positive entries on H, in the scaled variables."""
    cdef Csc H = scaled.problem.hessian
    entries = [extra[j] * scaled.units[j] ** 2 for j in range(H.columns) if extra[j] > 0 and column_length(H, j) > 0]
    return min(sorted(entries)[<int>(share * len(entries))], 1) if entries else 0


cdef bint fails_on_a_part(RoundedCheck self, const char* held, const double* extra) except -1:
    """On the first few variables without an extra diagonal, as it must once they outnumber the rank of H."""
    cdef Arena scratch = Arena()
    cdef int j, count, n = self.problem.n
    cdef char* is_left_out = scratch.flags(n + self.problem.m)
    memcpy(is_left_out, held, n + self.problem.m)
    while self.part_size < n:
        count = 0
        for j in range(n):
            is_left_out[j] = held[j] or extra[j] > 0 or count == self.part_size
            count += not is_left_out[j]
        if self.scaled.factorize(is_left_out, PENALTY, NULL) is None:
            return True
        if count < self.part_size:
            break
        self.part_size += self.part_size // 4
    return False


cdef char* equalities(Problem problem, Arena memory) except NULL:
    cdef char* held = memory.flags(problem.n + problem.m)
    cdef int j
    for j in range(problem.n + problem.m):
        held[j] = problem.least[j] == problem.most[j]
    return held


cdef void hold_immaterial_variables(ScaledProblem scaled, char* held) noexcept:
    """Those that cannot move, and those that are neither in H nor in a held row."""
    cdef Csc A = scaled.problem.constraints
    cdef int j
    cdef int64_t p
    cdef bint is_coupled
    hold_determined_variables(A, scaled.rows, held)
    for j in range(A.columns):
        is_coupled = column_length(scaled.problem.hessian, j) > 0
        for p in range(A.start[j], A.start[j + 1]):
            is_coupled |= held[A.columns + A.index[p]]
        held[j] |= not is_coupled


cdef void hold_determined_variables(Csc A, Csc rows, char* held) noexcept:
    """Those that the held rows keep in place: one row on one variable, or two rows on the same two.

    These are the two ways in which |x - a| is modelled at its kink, where limits on turnover leave most variables.
    """
    cdef int i, j, partner, last_partner
    cdef int64_t p
    cdef double ratio = 0, last_ratio = 0
    for j in range(A.columns):
        last_partner = -1
        for p in range(A.start[j], A.start[j + 1]):
            i = A.index[p]
            partner = only_partner(rows, i, j, held, &ratio) if held[A.columns + i] and not held[j] else -1
            if partner == j:
                held[j] = True
            elif partner >= 0:
                ratio /= A.value[p]
                if partner == last_partner and fabs(ratio - last_ratio) > PARALLEL * (fabs(ratio) + fabs(last_ratio)):
                    held[j] = held[partner] = True
                last_partner, last_ratio = partner, ratio


cdef int only_partner(Csc rows, int i, int j, const char* held, double* entry) noexcept:
    """The one other free variable in row i, with its entry; j if there is none, and -1 if there are more.

    A long row counts as having more, since it would be searched once for each of its variables.
    """
    cdef int partner = j
    cdef int64_t p
    if column_length(rows, i) > SHORT_ROW:
        return -1
    for p in range(rows.start[i], rows.start[i + 1]):
        if rows.index[p] != j and not held[rows.index[p]]:
            if partner != j:
                return -1
            partner, entry[0] = rows.index[p], rows.value[p]
    return partner
