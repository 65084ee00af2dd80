"""Three of Tůma's rules: when a subspace is done with, how far to step, and which variable enters the basis."""

cimport cython
from libc.math cimport fabs, sqrt

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.objective cimport Objective
from qpsolve.engines.subspace cimport Subspace
from qpsolve.methods.pricing cimport Pricing
from qpsolve.prepare.model cimport SUPERBASIC
from sparsela.csc cimport column_length
from sparsela.vector cimport SparseVector

# The paper's values.
cdef double SMALL_MOVE = 0.1  # ε_x
cdef double SMALL_GAIN = 0.01  # ε_f
cdef double SMALL_GRADIENT = 1e-4  # ε_g
cdef double REDUCTION = 0.2  # η_G
cdef double FIRST_TIGHTENING = 0.7  # η_M
cdef double LEAST_WEAK_LIMIT = 1e-3
cdef double STRONG_SHARE = 0.01
cdef double SUFFICIENT_DECREASE = 0.1  # μ_0
cdef double SUFFICIENT_FLATTENING = 0.9  # μ_1


@cython.final
cdef class SubspaceTest:
    """TO 1, algorithm 2.5: the reduced gradient is under a weak limit, and either it or the last step is small."""

    def __cinit__(self, Subspace subspace not None, Pricing pricing not None):
        self.subspace, self.pricing = subspace, pricing
        self.tightening, self.was_small_step = FIRST_TIGHTENING, True

    cdef double unit(self) noexcept nogil:
        """The size of the objective's gradient, where the paper has 1."""
        return min(self.pricing.tolerance / self.pricing.relative_tolerance, self.subspace.objective.term_size)

    cdef void observe(self, double length, SparseVector p, bint is_gradient_direction) noexcept nogil:
        """After a step of that length along p."""
        cdef double move = length * self.subspace.largest(p.value)
        cdef double gain = -length * (self.subspace.objective.slope + length * self.subspace.objective.curvature / 2)
        self.was_small_step = (
            move <= SMALL_MOVE * (1 + self.subspace.largest(self.subspace.basis.x))
            and gain <= SMALL_GAIN * (1 + fabs(self.subspace.objective.value))
        )
        if is_gradient_direction:
            self.first_gradient = self.subspace.largest(self.pricing.d)
            self.tightening *= self.tightening

    cdef bint is_passed(self, double gradient) noexcept nogil:
        cdef double unit = self.unit(), multipliers = unit
        cdef double weak_limit = max(REDUCTION * self.tightening * self.first_gradient, LEAST_WEAK_LIMIT * unit)
        if gradient > weak_limit or self.was_small_step:
            return gradient <= weak_limit
        cdef int j
        for j in range(self.subspace.basis.model.n, self.subspace.basis.size):
            multipliers = max(multipliers, fabs(self.pricing.d[j]))
        cdef double strong_limit = max(STRONG_SHARE * weak_limit, self.pricing.tolerance)
        return gradient * unit <= SMALL_GRADIENT * strong_limit * multipliers


cdef double armijo_step(Objective objective) noexcept nogil:
    """Section 2.4: the unit step if it meets the Armijo conditions, and else the least point of the interpolant.

    The objective is its own quadratic interpolant, so one interpolation or extrapolation always meets them.
    """
    cdef double change = objective.slope + objective.curvature / 2, new_slope = objective.slope + objective.curvature
    cdef bint will_do = (
        change <= SUFFICIENT_DECREASE * objective.slope and new_slope >= SUFFICIENT_FLATTENING * objective.slope
    )
    return 1 if will_do and objective.curvature > objective.flatness else objective.best_step()


cdef int entering_variable(Basis basis, int otherwise) noexcept nogil:
    """Section 3: of the superbasic variables with a large pivot in `basis.row`, one far from its bounds and sparse."""
    cdef const double* pivot = basis.row.value
    cdef int k, j, best = otherwise
    cdef double root, merit, half_largest = 0, best_merit = -1
    for k in range(basis.row.count):
        j = basis.row.index[k]
        if basis.state[j] == SUPERBASIC:
            half_largest = max(half_largest, fabs(pivot[j]) / 2)
    for k in range(basis.row.count):
        j = basis.row.index[k]
        if basis.state[j] != SUPERBASIC or 3 * fabs(pivot[j]) < half_largest:
            continue
        root = sqrt(column_length(basis.A, j))
        merit = min(fabs(basis.x[j] - basis.lower[j]), fabs(basis.upper[j] - basis.x[j])) / root
        if root * fabs(pivot[j]) >= half_largest:
            if merit > best_merit or (merit == best_merit and fabs(pivot[j]) > fabs(pivot[best])):
                best, best_merit = j, merit
    return best
