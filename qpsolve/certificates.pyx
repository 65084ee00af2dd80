"""The check of the proofs of `infeasible` and `unbounded`.

Each sum in a proof must hold on its own terms. A certificate's entries that should be 0 may be rounding errors, and so
may all the terms of a sum. So a proof that fails is tried again without its smallest entries, and kept in that form.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.stdint cimport int64_t

from qpsolve.answer cimport Answer
from qpsolve.prepare.equilibration cimport diagonal_entry
from qpsolve.problem cimport Problem
from qpsolve.terms cimport MOST_IN_A_ROW, Precise, Sum, add_precisely, beyond, cost_noise, finite_size, hessian_times
from qpsolve.terms cimport row_floors, transposed_product, typical_bound, with_activities, worst
from sparsela.arrays cimport doubles_of, real_vector
from sparsela.csc cimport Csc, precise_dot
from sparsela.memory cimport Arena

import numpy as np

cdef tuple NEGLIGIBLE = (0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-7)  # entries of a certificate, whose largest is 1
cdef double NOISE = 1e-14  # the error of such an entry
cdef double CANCELLED = 1e-8  # a sum over its terms, or the tolerance if that is more: it counts as 0
cdef double STRAIGHT = 1e-14  # a curvature over its terms
cdef double CLEAR_DESCENT = 1e-12  # a slope over its terms. The data are often sums of many rounded numbers.

ctypedef double (*Judge)(Problem, Answer, const double*, double) except -1


cdef double farkas_error(Problem problem, Answer answer, double tolerance) except -1:
    return error_when_cleaned(error_of_weights, problem, answer, tolerance)


cdef double ray_error(Problem problem, Answer answer, double tolerance) except -1:
    return error_when_cleaned(error_of_direction, problem, answer, tolerance)


cdef double error_when_cleaned(Judge judge, Problem problem, Answer answer, double tolerance) except -1:
    cdef double error, least = INFINITY
    given, tried = answer.certificate, None
    for negligible in NEGLIGIBLE:
        cleaned = np.where(abs(given) <= negligible, 0.0, given)
        if tried is None or (cleaned != tried).any():
            error, tried = judge(problem, answer, doubles_of(cleaned), tolerance), cleaned
            if error <= tolerance:
                answer.certificate = cleaned
                return error
            least = min(least, error)
    return least


cdef double error_of_weights(Problem problem, Answer answer, const double* y, double tolerance) except -1:
    """With z = -A'y, the sum y'Ax + z'x is 0 for every x. The bounds must make it negative, but for rounding.
    `answer.miss` says by how much they do, and only a miss beyond the tolerance proves infeasibility.

    An entry of z that points at an infinite bound is an error in the proof. The margin has to outweigh those errors at
    points as large as the method's last.
    """
    cdef Arena memory = Arena()
    cdef Sum* weights = with_columns(problem, y, memory)
    cdef const double* floor = row_floors(problem, memory)
    cdef const double* terms = terms_at_bounds(problem, weights, memory)
    cdef int j, n = problem.n
    cdef double weight, bound, rounding = 0, give = 0, loose = 0, largest = 0
    cdef Precise margin = Precise(0, 0)
    for j in range(n + problem.m):
        weight, bound = weights[j].value, pointed_at(problem, j, weights[j].value)
        largest = max(largest, weights[j].size if j < n else 0)
        if isfinite(bound):
            add_precisely(&margin, -weight, bound)
            rounding += 4 * DBL_EPSILON * fabs(weight * bound)
            give += 0 if j < n else fabs(weight) * (floor[j - n] + max(fabs(bound), terms[j - n]))
        elif j >= n or fabs(weight) > max(tolerance, CANCELLED) * weights[j].size + noise_in(problem.constraints, j):
            return INFINITY
        else:
            loose = max(loose, fabs(weight))
            add_precisely(&margin, -fabs(weight), fabs(answer.value[j]))
    if not beyond(margin, -rounding) > 0:
        return INFINITY
    answer.miss = max(beyond(margin, loose + rounding), 0) / give
    return loose / (1 + largest)


cdef double noise_in(Csc A, int j) noexcept:
    """What the errors in the weights of its rows may add to an entry of z."""
    cdef int64_t p
    cdef double largest = 0
    for p in range(A.start[j], A.start[j + 1]):
        largest = max(largest, fabs(A.value[p]))
    return NOISE * largest


cdef inline double pointed_at(Problem problem, int j, double weight) noexcept:
    return 0 if weight == 0 else problem.most[j] if weight > 0 else problem.least[j]


cdef Sum* with_columns(Problem problem, const double* y, Arena memory) except NULL:
    """z followed by y. An entry of z that the rounding of y explains is 0, since a huge bound would magnify it."""
    cdef Sum* weights = <Sum*>memory.allocate(problem.n + problem.m, sizeof(Sum))
    cdef Sum* Aty = transposed_product(problem, problem.constraints, y, memory)
    cdef int j
    cdef double z
    for j in range(problem.n):
        z = -precise_dot(problem.constraints, j, y, 0)
        weights[j] = Sum(0 if fabs(z) <= 4 * DBL_EPSILON * Aty[j].size else z, Aty[j].size)
    for j in range(problem.m):
        weights[problem.n + j] = Sum(y[j], fabs(y[j]))
    return weights


cdef double* terms_at_bounds(Problem problem, const Sum* weights, Arena memory) except NULL:
    """Of each row, from the variables' bounds in the proof, as far as the check of a point would count them."""
    cdef double* x = memory.doubles(problem.n + problem.m)
    cdef double most = MOST_IN_A_ROW * typical_bound(problem)
    cdef int j
    for j in range(problem.n):
        x[j] = finite_size(pointed_at(problem, j, weights[j].value))
    cdef Sum* values = with_activities(problem, x, memory)
    for j in range(problem.n, problem.n + problem.m):
        x[j] = min(values[j].size, most)
    return x + problem.n


def miss_of(Problem problem not None, certificate):
    """The tolerance below which this Farkas vector shows that no point is feasible. 0 if it is no proof."""
    cdef Answer answer = Answer(problem.m, problem.n)
    answer.certificate = real_vector(certificate, problem.m, "certificate")
    return answer.miss if farkas_error(problem, answer, CANCELLED) <= CANCELLED else 0


def widened(Problem problem not None, certificate, double share):
    """The rows' bounds, moved out by that share of their sizes. A larger share than its `miss` undoes the proof."""
    cdef Arena memory = Arena()
    cdef const double* floor = row_floors(problem, memory)
    cdef const double* terms = terms_at_bounds(problem, with_columns(problem, doubles_of(certificate), memory), memory)
    lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
    cdef double[::1] least = lower, most = upper
    cdef int i
    for i in range(problem.m):
        least[i] -= share * (floor[i] + max(fabs(least[i]), terms[i]))
        most[i] += share * (floor[i] + max(fabs(most[i]), terms[i]))
    return lower, upper


cdef double error_of_direction(Problem problem, Answer answer, const double* ray, double tolerance) except -1:
    """No bound may stop the ray, and from x the objective must fall along it for ever."""
    cdef Arena memory = Arena()
    cdef Sum* step = with_activities(problem, ray, memory)
    cdef Sum* bend = hessian_times(problem, ray, memory)
    cdef int j, n = problem.n
    cdef double sense = -1 if problem.maximize else 1, cancelled = max(tolerance, CANCELLED)
    cdef double blocked = 0
    cdef bint is_bent = False
    cdef Sum curvature = Sum(0, 0), slope = Sum(0, 0), turn = Sum(0, 0)
    for j in range(n + problem.m):
        if isfinite(problem.most[j] if step[j].value > 0 else problem.least[j]):
            if fabs(step[j].value) > cancelled * step[j].size:
                return INFINITY
            blocked = worst(blocked, fabs(step[j].value))
    for j in range(n):
        add_term(&curvature, sense * ray[j], bend[j])
        add_term(&slope, sense * ray[j], Sum(problem.cost[j], fabs(problem.cost[j])))
        add_term(&turn, sense * answer.value[j], bend[j])
        is_bent |= fabs(bend[j].value) > max(tolerance, STRAIGHT * bend[j].size)
    if curvature.value < -max(tolerance, CANCELLED * curvature.size):
        return blocked
    if problem.operator is None and curvature.value > STRAIGHT * curvature.size:
        return INFINITY
    if is_bent:  # H is indefinite, and the slope depends on the point
        add_term(&slope, 1, turn)
    cdef double rounding = CLEAR_DESCENT * slope.size
    if curvature.value > -STRAIGHT * curvature.size:
        rounding += slope_of_squares(problem, answer.value, ray, curvature.size)
    return worst(blocked, curvature.value) if slope.value < -rounding else INFINITY


cdef double slope_of_squares(Problem problem, const double* x, const double* ray, double curvature_size) except -1:
    """What rounding can leave along a flat direction if the objective is a sum of squares, which has a minimum.

    One part is the rounding of c. The other is a true slope, whose curvature is lost in the rounding of H.
    """
    cdef int j
    cdef double noise = 0, gained = 0
    if problem.operator is not None:
        return 0
    cdef Arena memory = Arena()
    cdef const double* in_cost = cost_noise(problem, memory)
    for j in range(problem.n):
        noise += fabs(ray[j]) * in_cost[j]
        gained += problem.cost[j] * x[j] if ray[j] != 0 and diagonal_entry(problem.hessian, j) > 0 else 0
    return noise + sqrt(DBL_EPSILON * curvature_size * fabs(gained))


cdef inline void add_term(Sum* total, double factor, Sum term) noexcept:
    total.value += factor * term.value
    total.size += fabs(factor) * term.size
