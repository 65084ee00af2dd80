"""The check of a status on the caller's own data. It trusts nothing that a method computed.

A residual counts only beyond ROUNDING times the sum of its terms in absolute value, since no point can do better.

The tolerances are relative to 1 and to the largest terms, so a variable or row in tiny units could be all wrong and
pass. A residual that is large for its own terms therefore raises a doubt, which a second check in the problem's natural
units settles.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int64_t

from qpsolve.answer cimport Answer
from qpsolve.prepare.equilibration cimport diagonal_entry
from qpsolve.problem cimport Problem
from qpsolve.threads cimport is_large
from sparsela.arrays cimport doubles_of
from sparsela.cg.operators cimport Operator, as_operator
from sparsela.csc cimport Csc, precise_dot
from sparsela.dense.processor cimport level_in_use
from sparsela.memory cimport Arena

from qpsolve.prepare.rebalancing import rebalanced
from qpsolve.result import Status

cdef object INFEASIBLE = Status.INFEASIBLE, UNBOUNDED = Status.UNBOUNDED
# Of these, and of a witness, a bound is wanted although the check fails.
cdef tuple UNFINISHED = (None, Status.SUBOPTIMAL)
cdef double ROUNDING = 1e-14
# Far out on a ray, or with huge multipliers of dependent rows, the rounding of Hx or A'y would excuse any residual.
# The duality gap is then lost in rounding too.
cdef double MOST_EXCUSED = 0.1  # of the objective's terms
cdef double CLEARLY_CURVED = 1e-8  # a ray's curvature, relative to its terms
cdef double DOUBTFUL = 1e-8  # an error of this size, or the tolerance if that is more
cdef double LEAST_BOUND = 1e-10  # model files have many smaller ones where 0 was meant


cdef extern from "sums.h" nogil:
    ctypedef struct Sum:
        double value
        double size  # of the terms in absolute value

    void add(Sum* total, double term) noexcept
    void sum_rows(int columns, int64_t* start, int* index, double* value, const double* x, Sum* totals) noexcept
    void sum_columns(int columns, int64_t* start, int* index, double* value, const double* y, Sum* totals) noexcept
    const int* panel_level

panel_level = level_in_use()


cdef struct Doubt:
    # Of residuals that are large for their own terms.
    double largest
    bint is_firm  # one is large for its cost or bound. The others' terms may be nothing but rounding errors.


cpdef int check(Problem problem, Answer answer, double tolerance) except -1:
    """Fill in the answer's residuals, and its `error`: the least tolerance at which its status is true."""
    if not measure(problem, answer, tolerance):
        return 0
    if answer.error > tolerance and answer.status not in UNFINISHED:
        return 0
    if answer.status is None and answer.dual_residual > tolerance:
        return 0  # a witness that proves no bound in any case
    rebalancing = rebalanced(problem)
    if rebalancing is None:
        return 0
    cdef Answer natural = rebalancing.apply(answer)
    cdef double allowed = max(tolerance, DOUBTFUL)
    measure(rebalancing.problem, natural, allowed)
    if natural.error > allowed:
        answer.error = max(answer.error, natural.error)
    if natural.dual_residual > allowed:  # so its multipliers prove no bound
        answer.dual_residual = max(answer.dual_residual, natural.dual_residual)
    answer.infeasibilities = max(answer.infeasibilities, natural.infeasibilities)
    return 0


cdef bint measure(Problem problem, Answer answer, double tolerance) except -1:
    """In the given units. Returns whether other units might tell otherwise."""
    cdef Checker checker = Checker(problem, answer, tolerance)
    cdef double infeasibility = checker.measure_point(tolerance)
    cdef double suboptimality = checker.measure_multipliers(tolerance)
    if answer.status is INFEASIBLE:
        answer.error = checker.farkas_error(doubles_of(answer.certificate))
        return checker.doubts_multipliers
    if answer.status is UNBOUNDED:
        answer.error = worst(infeasibility, checker.ray_error(doubles_of(answer.certificate), tolerance))
        return True
    answer.error = worst(infeasibility, suboptimality)
    is_witness = answer.status is None  # which need not be feasible
    return checker.doubts_multipliers or (not is_witness and remains(checker.distances, checker.largest_terms))


@cython.final
@cython.no_gc
cdef class Checker:
    cdef Problem problem
    cdef Answer answer
    cdef Arena memory
    cdef double sense
    cdef const double* x
    cdef const double* c
    # The variables', then the rows'.
    cdef double* lower
    cdef double* upper
    cdef Sum* values
    cdef double doubtful  # a residual over its own terms
    cdef Doubt distances  # from the bounds that are violated, or that have a multiplier
    cdef double largest_terms  # of a variable or row
    cdef bint doubts_multipliers  # or those of a proof of infeasibility

    def __cinit__(self, Problem problem, Answer answer, double tolerance):
        self.doubtful = max(tolerance, DOUBTFUL)
        self.problem, self.answer, self.memory = problem, answer, Arena()
        self.sense = -1 if problem.maximize else 1
        self.x, self.c, self.lower, self.upper = answer.value, problem.cost, problem.least, problem.most
        self.values = self.with_activities(self.x)

    cdef double measure_point(self, double tolerance) noexcept:
        """Returns the worst violation, whether against the whole point or against the terms of its own row."""
        cdef Answer answer = self.answer
        cdef int j, n = self.problem.n
        cdef double violation, largest = 0, largest_terms = 0, beyond_rounding = 0, own_scale = 0
        cdef Sum at
        answer.infeasibilities, answer.infeasibility_sum = 0, 0
        for j in range(n + self.problem.m):
            at = self.values[j]
            answer.value[j] = at.value
            largest, largest_terms = max(largest, fabs(at.value)), max(largest_terms, at.size)
            if self.lower[j] < at.value < self.upper[j]:
                continue
            violation = worst(worst(self.lower[j] - at.value, at.value - self.upper[j]), 0)
            beyond_rounding = max(beyond_rounding, violation - ROUNDING * at.size)
            if violation != 0:
                own_scale = worst(own_scale, violation / (1 + at.size))
                self.note_distance(j, self.lower[j] if at.value < self.lower[j] else self.upper[j])
            if violation > tolerance * (1 + at.size):
                answer.infeasibilities += 1
                answer.infeasibility_sum += violation
        answer.primal_residual, self.largest_terms = beyond_rounding / (1 + largest), largest_terms
        return worst(own_scale, answer.primal_residual)

    cdef inline void note_distance(self, int j, double bound) noexcept:
        cdef double distance = fabs(self.values[j].value - bound)
        if distance > self.doubtful * (fabs(bound) if bound != 0 else self.values[j].size):
            suspect(&self.distances, distance, fabs(bound) > LEAST_BOUND)

    cdef double measure_multipliers(self, double tolerance) except -1:
        """Returns the worst error in stationarity, complementarity and the duality gap."""
        cdef Answer answer = self.answer
        cdef const double* y = answer.multiplier + self.problem.n
        cdef const double* z = answer.multiplier
        cdef Sum* Hx = self.hessian_times(self.x)
        cdef Sum* Aty = self.transposed_product(self.problem.constraints, y)
        cdef double residual = 0, gradient = 0, multipliers = 0, xHx = 0, cx = 0
        cdef double entry, rounding, unexcused = 0, gap_rounding = 0, objective_rounding = 0, largest_terms = 0
        cdef double gain = 0  # of the objective, by moving one variable. Beside the objective, it has no units.
        cdef Doubt slopes = Doubt(0, False)
        cdef int j, n = self.problem.n
        for j in range(n):
            gradient = max(gradient, fabs(Hx[j].value), fabs(self.c[j]))
            rounding = ROUNDING * (Hx[j].size + Aty[j].size)
            entry = fabs(Hx[j].value + self.c[j] + Aty[j].value + z[j])
            residual, unexcused = worst(residual, entry - rounding), max(unexcused, entry)
            largest_terms = max(largest_terms, Hx[j].size + Aty[j].size)
            if entry > self.doubtful * (fabs(self.c[j]) if self.c[j] != 0 else Hx[j].size + Aty[j].size):
                suspect(&slopes, entry, self.c[j] != 0)
                gain = max(gain, entry * entry / (diagonal_entry(self.problem.hessian, j) or INFINITY))
            multipliers = max(multipliers, fabs(Aty[j].value), fabs(z[j]))
            xHx += self.x[j] * Hx[j].value
            cx += self.c[j] * self.x[j]
            gap_rounding += rounding * fabs(self.x[j])
            objective_rounding += ROUNDING * Hx[j].size * fabs(self.x[j])

        cdef double apart = 0
        cdef double zb = self.support(0, n, &apart), yb = self.support(n, n + self.problem.m, &apart)
        slopes.is_firm |= gain > self.doubtful * self.doubtful * max(fabs(xHx), fabs(cx))
        self.doubts_multipliers = remains(slopes, max(largest_terms, gradient))
        cdef bint has_cancelled = objective_rounding > tolerance * max(fabs(xHx), fabs(cx))
        answer.objective = self.problem.offset + cx + (self.precise_curvature(xHx) if has_cancelled else xHx) / 2
        answer.dual_objective = self.problem.offset - xHx / 2 - yb - zb - self.sense * gap_rounding
        answer.dual_residual = residual / (1 + max(gradient, multipliers))
        answer.gap = worst(fabs(xHx + cx + yb + zb) - gap_rounding, 0)
        answer.gap /= 1 + max(fabs(xHx), fabs(cx), fabs(yb), fabs(zb))
        is_lost = fabs(cx) > 1 and gap_rounding > MOST_EXCUSED * max(fabs(xHx), fabs(cx))
        if is_lost and max(unexcused, self.precise_residual()) > tolerance * (1 + gradient):
            return INFINITY
        return worst(worst(residual / (1 + gradient), answer.gap), apart)

    cdef double precise_curvature(self, double rough) noexcept:
        """x'Hx where x is far out in a direction that H does not see. An operator leaves only the rough value."""
        cdef int j
        cdef double total = 0
        if self.problem.operator is not None:
            return rough
        for j in range(self.problem.n):
            total += self.x[j] * precise_dot(self.problem.hessian, j, self.x, 0)
        return total

    cdef double precise_residual(self) noexcept:
        """Of stationarity, where rounding may cancel the rest by chance. An operator offers no such test."""
        cdef const double* z = self.answer.multiplier
        cdef int j, n = self.problem.n
        cdef double entry, largest = 0
        for j in range(n if self.problem.operator is None else 0):
            entry = precise_dot(self.problem.hessian, j, self.x, self.c[j])
            largest = max(largest, fabs(precise_dot(self.problem.constraints, j, z + n, entry) + z[j]))
        return largest

    cdef double support(self, int first, int end, double* apart) noexcept:
        """The multipliers times the bounds that they point at. `apart` is raised to the point's distance from those."""
        cdef const double* multiplier = self.answer.multiplier
        cdef int j
        cdef double bound, total = 0
        for j in range(first, end):
            if multiplier[j] != 0:
                bound = self.upper[j] if self.sense * multiplier[j] > 0 else self.lower[j]
                total += multiplier[j] * bound
                self.note_distance(j, bound)
                apart[0] = worst(apart[0], fabs(self.values[j].value - bound) / (1 + self.values[j].size))
        return total

    cdef double farkas_error(self, const double* y) except -1:
        """With z = -A'y, the sum y'Ax + z'x is 0 for every x. The bounds must make it negative.

        An entry of z that points at an infinite bound is an error in the proof. The margin has to outweigh
        those errors at points as large as the method's last, and the rounding of its own sum.
        """
        cdef Sum* Aty = self.transposed_product(self.problem.constraints, y)
        cdef int j, n = self.problem.n
        cdef double weight, bound, total = 0, doubt = 0, loose = 0, largest = 0
        cdef Doubt remainders = Doubt(0, False)
        for j in range(n + self.problem.m):
            weight = -Aty[j].value if j < n else y[j - n]
            bound = self.upper[j] if weight > 0 else self.lower[j]
            if isfinite(bound):
                total += weight * bound
                doubt += ROUNDING * fabs(weight * bound)
            else:
                loose = max(loose, fabs(weight))
                doubt += fabs(weight * self.values[j].value)
                if j >= n or fabs(weight) > self.doubtful * Aty[j].size:
                    suspect(&remainders, fabs(weight), False)
            if j < n:
                largest = max(largest, Aty[j].size)
                doubt += ROUNDING * Aty[j].size * fabs(self.x[j])
        self.doubts_multipliers = remains(remainders, largest)
        return loose / (1 + largest) if total < -(loose + doubt) else INFINITY

    cdef double ray_error(self, const double* ray, double tolerance) except -1:
        """No bound may stop the ray, and from x the objective must fall along it for ever."""
        cdef Sum* step = self.with_activities(ray)
        cdef Sum* bend = self.hessian_times(ray)
        cdef int j, n = self.problem.n
        cdef double blocked = 0, curvature = 0, curvature_size = 0
        cdef double slope = 0, slope_size = 0, turn = 0, largest_bend = 0
        for j in range(n + self.problem.m):
            if isfinite(self.upper[j] if step[j].value > 0 else self.lower[j]):
                blocked = worst(blocked, fabs(step[j].value))
        for j in range(n):
            curvature += self.sense * ray[j] * bend[j].value
            slope += self.sense * ray[j] * self.c[j]
            slope_size += fabs(ray[j] * self.c[j])
            turn += self.sense * self.x[j] * bend[j].value
            largest_bend = max(largest_bend, fabs(bend[j].value))
            if fabs(ray[j]) > tolerance:
                curvature_size += fabs(ray[j]) * bend[j].size
        if curvature < -max(tolerance, CLEARLY_CURVED * curvature_size):
            return blocked
        if self.problem.operator is None and 0 < CLEARLY_CURVED * curvature_size < curvature:
            return INFINITY
        if largest_bend > tolerance:
            slope += turn
        return worst(blocked, curvature) if slope < -ROUNDING * slope_size else INFINITY

    cdef Sum* sums(self, int count) except NULL:
        return <Sum*>self.memory.allocate(count, sizeof(Sum))

    cdef Sum* with_activities(self, const double* x) except NULL:
        """x followed by Ax."""
        cdef Csc A = self.problem.constraints
        cdef Sum* values = self.sums(A.columns + A.rows)
        cdef int j
        for j in range(A.columns):
            add(values + j, x[j])
        if is_large(self.problem, 1):
            with nogil:
                sum_rows(A.columns, A.start, A.index, A.value, x, values + A.columns)
        else:
            sum_rows(A.columns, A.start, A.index, A.value, x, values + A.columns)
        return values

    cdef Sum* transposed_product(self, Csc A, const double* y) except NULL:
        cdef Sum* product = self.sums(A.columns)
        if is_large(self.problem, 1):
            with nogil:
                sum_columns(A.columns, A.start, A.index, A.value, y, product)
        else:
            sum_columns(A.columns, A.start, A.index, A.value, y, product)
        return product

    cdef Sum* hessian_times(self, const double* x) except NULL:
        """An operator does not show its terms, so it gets only the allowance of its result's size."""
        cdef Sum* product = self.transposed_product(self.problem.hessian, x)
        if self.problem.operator is None:
            return product
        cdef Operator H = as_operator(self.problem.operator, "H")
        cdef double* Hx = self.memory.doubles(H.size)
        cdef int j
        H.apply(x, Hx)
        for j in range(H.size):
            add(product + j, Hx[j])
        return product


cdef inline void suspect(Doubt* doubt, double residual, bint is_firm) noexcept:
    doubt.largest = max(doubt.largest, residual)
    doubt.is_firm |= is_firm


cdef inline bint remains(Doubt doubt, double largest_terms) noexcept:
    return doubt.is_firm or doubt.largest > ROUNDING * largest_terms


cdef inline double worst(double a, double b) noexcept:
    """The larger, where NaN counts as infinite."""
    return a if a >= b else b if b > a else INFINITY
