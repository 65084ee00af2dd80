"""The check of a status on the caller's own data. It trusts nothing that a method computed.

An optimum must pass two tests. By the first, each row and each variable is judged on its own terms, so that no large
number elsewhere can excuse it: the componentwise backward error of Oettli and Prager (1964). Where those terms are
nothing but rounding errors a typical size takes their place, after Arioli, Demmel and Duff (1989). Terms that cancel
count only up to a multiple of that typical size, so huge multipliers and a far point excuse nothing, and a sum whose
own rounding could decide is worked out in twice the precision.

The second test is of the residuals that a Result shows, which are norms, and of the duality gap. These count only
beyond ROUNDING times their terms.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from qpsolve.answer cimport Answer
from qpsolve.certificates cimport farkas_error, ray_error
from qpsolve.prepare.equilibration cimport diagonal_entry
from qpsolve.problem cimport Problem
from qpsolve.terms cimport MOST_IN_A_COLUMN, MOST_IN_A_ROW, Census, Precise, Sum, add_precisely, beyond, cost_noise
from qpsolve.terms cimport count_in, finite_size, hessian_times, precise_activities, precise_slope, row_floors
from qpsolve.terms cimport transposed_product, typical, typical_bound, with_activities, worst
from sparsela.arrays cimport doubles_of
from sparsela.csc cimport column_length, precise_dot
from sparsela.memory cimport Arena

from qpsolve.result import Status

cdef object INFEASIBLE = Status.INFEASIBLE, UNBOUNDED = Status.UNBOUNDED
cdef double ROUNDING = 1e-14  # of a sum's terms: more than its rounding error
cdef double LAST_BITS = 1e-15  # the change in each entry of H that makes up for the rounding of x
cdef double NOISE = 1e-4  # of the gradient's largest term, times the tolerance: what rounding spreads to every entry
cdef double SPREAD_NOISE = 10  # costs whose rounding errors may gather in one entry
cdef double IDLE = 1e-9  # the share of a cost that counts as such a term, if its variable is held at a bound
# Far out on a ray, the rounding of H would excuse any slope. The objective is then lost in rounding too.
cdef double MOST_EXCUSED = 0.1  # of the objective's terms


cpdef int check(Problem problem, Answer answer, double tolerance) except -1:
    """Fill in the answer's residuals, and its `error`, which is above the tolerance unless its status is true."""
    cdef Checker checker = Checker.__new__(Checker, problem, answer, tolerance)
    cdef double infeasibility = checker.measure_point()
    cdef double suboptimality = checker.measure_multipliers()
    if answer.status is INFEASIBLE:
        answer.error = farkas_error(problem, answer, tolerance)
    elif answer.status is UNBOUNDED:
        answer.error = worst(infeasibility, ray_error(problem, answer, tolerance))
    else:
        answer.error = worst(infeasibility, suboptimality)
    return 0


@cython.final
@cython.no_gc
cdef class Checker:
    cdef Problem problem
    cdef Answer answer
    cdef Arena memory
    cdef double tolerance
    cdef double sense
    cdef const double* x
    cdef const double* y
    cdef const double* c
    cdef const double* low  # the low parts of x and y, or NULL

    # The variables', then the rows'.
    cdef double* lower
    cdef double* upper
    cdef Sum* values

    cdef Sum* Hx
    cdef Sum* Aty
    cdef double paid  # the objective's terms

    # Worked out only if an error is large for its bound or its cost alone.
    cdef Precise* precise_values
    cdef double* row_floor
    cdef double* noise_in_cost
    cdef double typical_value
    cdef double typical_slope
    cdef double largest_terms  # in Hx + c + A'y, with the costs of held variables at a discount
    cdef double largest_cost  # or term of Hx

    def __cinit__(self, Problem problem, Answer answer, double tolerance):
        self.problem, self.answer, self.memory, self.tolerance = problem, answer, Arena(), tolerance
        self.sense = -1 if problem.maximize else 1
        self.x, self.y, self.c = answer.value, answer.multiplier + problem.n, problem.cost
        if answer.low_parts is not None:
            self.low = doubles_of(answer.low_parts)
        self.lower, self.upper = problem.least, problem.most
        self.values = with_activities(problem, self.x, self.memory)

    # The point

    cdef double measure_point(self) except -1:
        """Returns the worst violation."""
        cdef Answer answer = self.answer
        cdef int j
        cdef double violation, rounding, error, largest = 0, beyond_rounding = 0, worst_error = 0
        cdef Sum at
        answer.infeasibilities, answer.infeasibility_sum = 0, 0
        for j in range(self.problem.n + self.problem.m):
            at, rounding = self.values[j], ROUNDING * self.values[j].size
            answer.value[j], largest = at.value, max(largest, fabs(at.value))
            if self.lower[j] + rounding <= at.value <= self.upper[j] - rounding:
                continue
            violation = worst(worst(self.lower[j] - at.value, at.value - self.upper[j]), 0)
            beyond_rounding = max(beyond_rounding, violation - rounding)
            error = worst(self.error_beyond(j, self.lower[j], -1), self.error_beyond(j, self.upper[j], 1))
            worst_error = worst(worst_error, error)
            if error > self.tolerance:
                answer.infeasibilities += 1
                answer.infeasibility_sum += violation
        answer.primal_residual = beyond_rounding / (1 + largest)
        return worst(worst_error, answer.primal_residual)

    cdef inline double error_beyond(self, int j, double bound, double side) except -1:
        """How far a variable or row is above the bound if the side is 1, or below it if that is -1."""
        cdef Sum at = self.values[j]
        cdef double excess = side * (at.value - bound), error = worst(excess, 0) / (1 + at.size)
        if excess + ROUNDING * at.size <= self.tolerance * fabs(bound):
            return error
        cdef double own = self.own_error_beyond(j, bound, side)
        return error if own <= self.tolerance else worst(error, own)

    cdef double own_error_beyond(self, int j, double bound, double side) except -1:
        cdef Sum at = self.values[j]
        if self.typical_value == 0:
            self.typical_value = typical_bound(self.problem)
        cdef double size = fabs(bound) + min(at.size, MOST_IN_A_ROW * self.typical_value)
        cdef double excess = side * (at.value - bound)
        if excess + ROUNDING * at.size <= self.tolerance * size:
            return 0
        if j >= self.problem.n:
            if self.row_floor == NULL:
                self.row_floor = row_floors(self.problem, self.memory)
            size += self.row_floor[j - self.problem.n]
        if fabs(excess - self.tolerance * size) < ROUNDING * at.size:
            if self.precise_values == NULL:
                self.precise_values = precise_activities(self.problem, self.x, self.low, self.memory)
            excess = side * beyond(self.precise_values[j], bound)
        return worst(worst(excess, 0) / size, 0)

    # The multipliers

    cdef double measure_multipliers(self) except -1:
        """Returns the worst error in stationarity, complementarity and the duality gap."""
        cdef Answer answer = self.answer
        cdef const double* z = answer.multiplier
        cdef Sum* Hx = hessian_times(self.problem, self.x, self.memory)
        cdef Sum* Aty = transposed_product(self.problem, self.problem.constraints, self.y, self.memory)
        cdef double residual = 0, gradient = 0, multipliers = 0, xHx = 0, cx = 0, paid = 0
        cdef double terms, gap_rounding = 0, objective_rounding = 0
        cdef int j, n = self.problem.n
        for j in range(n):
            gradient, terms = max(gradient, fabs(Hx[j].value), fabs(self.c[j])), Hx[j].size + Aty[j].size
            residual = worst(residual, fabs(Hx[j].value + self.c[j] + Aty[j].value + z[j]) - ROUNDING * terms)
            multipliers = max(multipliers, fabs(Aty[j].value), fabs(z[j]))
            xHx += self.x[j] * Hx[j].value
            cx += self.c[j] * self.x[j]
            paid += fabs(self.c[j] * self.x[j])
            gap_rounding += ROUNDING * terms * fabs(self.x[j])
            objective_rounding += ROUNDING * Hx[j].size * fabs(self.x[j])
        self.Hx, self.Aty, self.paid = Hx, Aty, paid + fabs(xHx)

        cdef double apart = 0
        cdef double zb = self.support(0, n, &apart), yb = self.support(n, n + self.problem.m, &apart)
        answer.objective = self.problem.offset + cx + xHx / 2
        if objective_rounding + ROUNDING * paid > self.tolerance * fabs(answer.objective):
            answer.objective = self.precise_objective()
        answer.dual_objective = self.problem.offset - xHx / 2 - yb - zb - self.sense * gap_rounding
        answer.dual_residual = residual / (1 + max(gradient, multipliers))
        answer.gap = worst(fabs(xHx + cx + yb + zb) - gap_rounding, 0)
        answer.gap /= 1 + max(fabs(xHx), fabs(cx), fabs(yb), fabs(zb))

        cdef bint is_lost = cx != 0 and objective_rounding > MOST_EXCUSED * max(fabs(xHx), fabs(cx))
        cdef double own = self.own_stationarity(is_lost), error = residual / (1 + gradient)
        answer.is_stationary = own <= self.tolerance and answer.dual_residual <= self.tolerance
        return worst(worst(error if own <= self.tolerance else worst(error, own), answer.gap), apart)

    cdef double own_stationarity(self, bint is_lost) except -1:
        """The worst entry of Hx + c + A'y + z over its own terms, beyond what the rounding of x and c explains."""
        cdef const double* z = self.answer.multiplier
        cdef int j
        cdef double entry, terms, size, excused, error = 0
        for j in range(self.problem.n):
            terms, excused = self.Hx[j].size + self.Aty[j].size, 0 if is_lost else LAST_BITS * self.Hx[j].size
            entry = fabs(self.Hx[j].value + self.c[j] + self.Aty[j].value + z[j]) - excused
            size = fabs(self.c[j]) + fabs(self.Hx[j].value) + fabs(z[j])
            if entry + ROUNDING * terms <= self.tolerance * size:
                continue
            size += self.column_floor(j, self.Aty[j].size if is_lost else terms)
            if fabs(entry - self.tolerance * size) < ROUNDING * terms:
                entry = fabs(precise_slope(self.problem, j, self.x, self.y, self.low, self.Hx, z[j])) - excused
            if entry > self.tolerance * size:
                if self.noise_in_cost == NULL:
                    self.noise_in_cost = cost_noise(self.problem, self.memory)
                entry -= SPREAD_NOISE * self.noise_in_cost[j]
            error = worst(error, entry / size)
        return error

    cdef inline double column_floor(self, int j, double terms) noexcept:
        """A cost that only its own bound balances spreads no rounding, so it hardly makes another one negligible.
        Nor is a cost negligible whose variable has room enough to change the objective."""
        if self.typical_slope == 0:
            self.survey_gradient()
        cdef double largest = self.largest_terms if self.c[j] != 0 else max(self.largest_terms, self.largest_cost or 1)
        if self.is_linear_in(j) and fabs(self.c[j] * (self.pressed_bound(j) - self.x[j])) > self.tolerance * self.paid:
            largest *= IDLE
        return max(min(terms, MOST_IN_A_COLUMN * self.typical_slope), min(NOISE * largest, self.typical_slope))

    cdef inline bint is_linear_in(self, int j) noexcept:
        return self.problem.operator is None and column_length(self.problem.hessian, j) == 0

    cdef inline double pressed_bound(self, int j) noexcept:
        return self.lower[j] if self.sense * self.c[j] > 0 else self.upper[j]

    cdef void survey_gradient(self) noexcept:
        """Where the minimum is that of H alone, all terms are rounding errors. The least curvature gives a size."""
        cdef Census census
        cdef int j
        cdef double paid, in_play = 0, curvature = INFINITY, reach = min(typical_bound(self.problem), 1)
        memset(&census, 0, sizeof(Census))
        for j in range(self.problem.n):
            if self.x[j] != 0 or self.pressed_bound(j) != 0:  # else unpaid
                count_in(&census, max(fabs(self.c[j]), fabs(self.Hx[j].value)))
            paid = fabs(self.c[j]) * (1 if self.answer.multiplier[j] == 0 and self.x[j] != 0 else IDLE)
            in_play = max(in_play, self.Hx[j].size, paid)
            self.largest_terms = max(self.largest_terms, self.Hx[j].size + self.Aty[j].size)
            self.largest_cost = max(self.largest_cost, fabs(self.c[j]))
            curvature = min(curvature, diagonal_entry(self.problem.hessian, j) or INFINITY)
            reach = max(reach, fabs(self.x[j]))
        census.largest = max(in_play, finite_size(curvature) * reach)
        self.typical_slope, self.largest_terms = typical(&census), max(self.largest_terms, census.largest)
        self.largest_cost = max(self.largest_cost, census.largest)

    cdef double precise_objective(self) noexcept:
        """Where huge costs cancel, or x is far out in a direction that H does not see."""
        cdef Precise total = Precise(self.problem.offset, 0)
        cdef int j
        cdef double entry
        for j in range(self.problem.n):
            add_precisely(&total, self.x[j], self.c[j])
            entry = precise_dot(self.problem.hessian, j, self.x, 0)
            add_precisely(&total, self.x[j] / 2, entry if self.problem.operator is None else self.Hx[j].value)
        return beyond(total, 0)

    cdef double support(self, int first, int end, double* apart) except? -1:
        """The multipliers times the bounds that they point at. `apart` is raised to the point's distance from those."""
        cdef const double* multiplier = self.answer.multiplier
        cdef int j
        cdef double bound, inward, total = 0
        for j in range(first, end):
            if multiplier[j] != 0:
                inward = -1 if self.sense * multiplier[j] > 0 else 1
                bound = self.upper[j] if inward < 0 else self.lower[j]
                total += multiplier[j] * bound
                apart[0] = worst(apart[0], self.error_beyond(j, bound, inward))
        return total
