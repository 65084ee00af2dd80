"""The dual side of the dual simplex method: the working cost, and the bounds at which its signs put the variables.

The working cost differs from the true one in two ways, both in nonbasic entries only, so that nothing else changes.
A random perturbation breaks the ties that would stall the method, and a shift takes away a reduced gradient of the
wrong sign. No optimum is claimed before `restore` has undone both.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from qpsolve.engines.basis cimport Basis
from qpsolve.methods.pricing cimport Pricing
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, FIXED, HELD
from qpsolve.prepare.scaling cimport typical_size
from sparsela.memory cimport Arena

cdef double FIRST_BLUR = 5e-7
cdef double SLACK = 0.1  # the tolerance on the way, as a share of the perturbation
cdef double FREE_BOX = 1000  # so that phase 1 makes free variables basic early, and keeps them so


@cython.final
cdef class Costs:
    def __cinit__(self, Basis basis not None, options):
        self.basis, self.pricing, self.memory = basis, Pricing(basis, options), Arena()
        self.cost, self.d = self.memory.doubles(basis.size), self.pricing.d

    # The working cost

    cdef void restart(self) noexcept nogil:
        """The model's cost may be new."""
        cdef const double* cost = self.basis.model.cost
        cdef int j
        self.typical, self.largest = typical_size(cost, self.basis.size) or 1, 0
        for j in range(self.basis.model.n):
            self.largest = max(self.largest, fabs(cost[j]))
        self.restore(False)
        self.set_blur(FIRST_BLUR)

    cdef void restore(self, bint precisely) noexcept nogil:
        memcpy(self.cost, self.basis.model.cost, self.basis.size * sizeof(double))
        self.pricing.reset(self.cost, self.largest, precisely)

    cdef void set_blur(self, double blur) noexcept nogil:
        self.blur, self.tolerance = blur, max(SLACK * blur * self.typical, SLACK * self.pricing.tolerance)

    cdef void perturb(self) noexcept nogil:
        """Press each variable that is at a bound a little harder against it."""
        cdef int j
        for j in range(self.basis.size):
            if self.basis.state[j] == AT_LOWER or self.basis.state[j] == AT_UPPER:
                self.shift(j, self.d[j] + nudge(self, j))

    cdef void shift(self, int j, double to) noexcept nogil:
        """Change the cost of a nonbasic variable so that its reduced gradient takes that value."""
        self.cost[j], self.d[j] = self.cost[j] + (to - self.d[j]), to

    cdef void make_feasible(self) noexcept nogil:
        """Compute d anew. Where its sign is wrong, the variable goes to its other bound, or else its cost shifts."""
        cdef int j
        memcpy(self.d, self.cost, self.basis.size * sizeof(double))
        self.basis.reduce_fully(self.d, False)
        self.place(self.tolerance)
        for j in range(self.basis.size):
            if wrong_part(self.basis.state[j], self.d[j]) > self.tolerance:
                self.shift(j, 0 if self.basis.state[j] == HELD else nudge(self, j))

    # Where the nonbasic variables stand

    cdef void use_boxes(self) noexcept nogil:
        """The bounds of phase 1: 0 for each that is finite, and a little room for each that is not."""
        cdef int j
        cdef bint falls, rises
        cdef double size
        for j in range(self.basis.size):
            falls, rises = self.basis.model.lower[j] == -INFINITY, self.basis.model.upper[j] == INFINITY
            size = FREE_BOX if falls and rises else 1
            self.basis.lower[j], self.basis.upper[j] = -size if falls else 0, size if rises else 0

    cdef double place(self, double tolerance) noexcept nogil:
        """Put each nonbasic variable at the bound that d points to. Returns the largest d that points to none.

        Where d is within the tolerance the variable stays, if it can. The basic variables are left behind.
        """
        cdef double lower, upper, worst = 0
        cdef bint must_sort = False
        cdef char state
        cdef int j
        for j in range(self.basis.size):
            if self.basis.state[j] == BASIC:
                continue
            lower, upper, state = self.basis.lower[j], self.basis.upper[j], self.basis.state[j]
            if lower == upper:
                state = FIXED
            elif self.d[j] > tolerance and lower > -INFINITY:
                state = AT_LOWER
            elif self.d[j] < -tolerance and upper < INFINITY:
                state = AT_UPPER
            else:
                state = resting_state(state, self.basis.x[j], lower, upper)
                worst = max(worst, wrong_part(state, self.d[j]))
            if state != HELD:
                self.basis.x[j] = upper if state == AT_UPPER else lower
            elif self.basis.state[j] != HELD:
                self.basis.x[j] = 0
            must_sort |= (state == FIXED) != (self.basis.state[j] == FIXED)
            self.basis.state[j] = state
        if must_sort:
            self.basis.rows.sort(self.basis.state)
        return worst

    cdef double infeasibility(self) noexcept nogil:
        """The largest d of the wrong sign, as the variables stand."""
        cdef int j
        cdef double worst = 0
        for j in range(self.basis.size):
            worst = max(worst, wrong_part(self.basis.state[j], self.d[j]))
        return worst


cdef inline char resting_state(char state, double x, double lower, double upper) noexcept nogil:
    """The state that it has, if these bounds allow that; else the bound nearest to 0."""
    if state == HELD:
        return AT_LOWER if x <= lower else AT_UPPER if x >= upper else HELD
    if (state == AT_LOWER and lower > -INFINITY) or (state == AT_UPPER and upper < INFINITY):
        return state
    if lower == -INFINITY and upper == INFINITY:
        return HELD
    return AT_LOWER if fabs(lower) <= fabs(upper) else AT_UPPER


cdef inline double wrong_part(char state, double d) noexcept nogil:
    return max(-d if state & AT_LOWER else 0, d if state & AT_UPPER else 0)


cdef inline double nudge(Costs self, int j) noexcept nogil:
    """A random reduced gradient of the right sign for a variable at a bound. The generator is Knuth's for MMIX."""
    self.random = self.random * 6364136223846793005ULL + 1442695040888963407ULL
    cdef double share = 1 + (self.random >> 11) * 2.0**-53
    cdef double size = share * self.blur * (self.typical + fabs(self.basis.model.cost[j]))
    return size if self.basis.state[j] == AT_LOWER else -size
