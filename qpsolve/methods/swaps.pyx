"""Block active-set swaps: solve the equations of a guessed working set, then change all that violate it at once.

Where the equations leave x or the multipliers undetermined, the solution taken is the one nearest to the origin, which
is usually an interior point. Distance is measured by the barrier's stiffness there, so that a small distance or a small
multiplier moves little and keeps its sign, as in the finite termination of Mehrotra and Ye (1993).

From the solution of a problem nearby, the swaps are the primal-dual active-set method of Hintermüller, Ito and Kunisch
(2002). A round is then a few modifications of the factor, one solve and one product.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from qpsolve.engines.kkt cimport inactive, poll_if_large
from qpsolve.engines.refinement cimport Refinement
from qpsolve.methods.monitor cimport Monitor, Move
from qpsolve.methods.start cimport given_state
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, FIXED, SUPERBASIC, Model
from sparsela.memory cimport Arena

from qpsolve.result import State

cdef char GIVEN_SUPERBASIC = State.SUPERBASIC
cdef char ACTIVE = AT_LOWER | AT_UPPER | FIXED
cdef double CONTRAST = 1e10  # by which a working set's springs are stiffer, or softer, than the barrier's
cdef double MOST_REGULARIZATION = 1e-9, SMALL_REGULARIZATION = 1e-13

# Errors and violations, relative to the largest terms.
cdef double ROUNDING = 2e-16
cdef double EXACT = 2e-14
cdef double TELLING = 1e-12  # enough to see the violators by
cdef double UNSOLVED = 1e-9  # the equations contradict each other, or have no minimum
cdef double POLLUTED = 1e-6  # the same after a single correction; the point is then not worth another
cdef double WILD = 0.1  # a violation that shows the solution to be far from the origin

cdef double FIRST_MET = 0.3  # of the most urgent violation
cdef double CLEAR = 1e-3  # an error beside a violation, or beside the error before it
cdef double BOUNDLESS = 0.99  # a violation as large as the point: only the regularization has held it
cdef int TRACKING_TRIES = 8
cdef int CAUTION = 2  # setbacks, after which tracking drops constraints only at a feasible point


@cython.final
cdef class Swaps:
    def __cinit__(self, Refinement refinement not None, Monitor monitor not None):
        self.refinement, self.kkt, self.model, self.monitor = refinement, refinement.kkt, refinement.kkt.model, monitor
        self.n, self.size, self.memory = self.model.n, self.model.size, Arena()
        self.state, self.stiffness = self.memory.flags(self.size), self.memory.doubles(self.size)
        self.v, self.d = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.excess = self.memory.doubles(self.size)
        self.u, self.rhs = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.origin = self.memory.doubles(self.size)

    cdef void aim(self, const char* guess, const double* origin, const double* springs) noexcept nogil:
        memcpy(self.state, guess, self.size)
        memcpy(self.origin, origin, self.size * sizeof(double))
        self.springs, self.is_current = springs, False
        open_attempt(self, False)

    cdef int take(self, object start) except -1:
        cdef Model model = self.model
        cdef const signed char[::1] states = start.states
        cdef const double[::1] x = start.x, y = start.y
        cdef int j
        for j in range(self.size):
            self.state[j] = given_state(model, j, states[j]) or inactive(model, j)
            if not self.state[j] & ACTIVE and states[j] >= GIVEN_SUPERBASIC:  # all one here, but the caller may compare
                self.state[j] = SUPERBASIC if states[j] == GIVEN_SUPERBASIC else BASIC
            if j < self.n:
                self.origin[j] = 0 if x is None else x[j] / model.unit[j]
            else:
                self.origin[j] = 0 if y is None else y[j - self.n] * model.unit[j] * model.sense
        self.springs = NULL
        open_attempt(self, True)
        with nogil:
            return_to_origin(self)
            return evaluate(self)

    cdef void follow_changes(self) noexcept nogil:
        """An equality that has become a range is held at the side that its multiplier points to."""
        cdef const double* lower = self.model.lower
        cdef const double* upper = self.model.upper
        cdef char* state = self.state
        cdef double* d = self.d
        cdef int j
        for j in range(self.size):
            if lower[j] == upper[j]:
                state[j] = FIXED
            elif state[j] & ACTIVE:
                state[j] = state[j] if state[j] != FIXED else AT_LOWER if d[j] > 0 else AT_UPPER
                if fabs(bound_of(self, j)) == INFINITY:
                    state[j] = inactive(self.model, j)
        for j in range(self.n):
            d[j] += self.model.cost[j] + self.rhs[j]
        memcpy(self.origin, self.u, self.size * sizeof(double))
        open_attempt(self, True)
        hold(self)

    cdef bint finish(self) except -1 nogil:
        """True once a working set is optimal."""
        cdef int violators
        while self.factorize():
            violators = track(self) if self.is_tracking else solve(self)
            if self.kkt.is_modified and self.error > (EXACT if violators == 0 else self.unsolved):
                self.is_current = False  # the modifications may be to blame
            elif violators == 0 and self.error <= EXACT:
                return True
            elif violators == 0 and self.kkt.regularization == self.regularization > SMALL_REGULARIZATION:
                self.regularization, self.is_current = 1e-4 * self.regularization, False
            elif violators == 0 or not swap(self, violators):
                return False
        return False

    cdef int polish(self) except -1 nogil:
        """Tracking ends at an error that huge multipliers can still magnify. This goes on to rounding."""
        return refine(self, ROUNDING, 30)

    cdef bint is_solved(self) except -1 nogil:
        """As the point stands, and without a factor."""
        return self.error <= EXACT and find_violators(self, EXACT / 2) == 0

    cdef bint is_near(self) noexcept nogil:
        """Whether an attempt that has failed has still come to a sound point."""
        return self.error <= POLLUTED and self.infeasibility < WILD

    cdef const double* contradiction(self) except? NULL nogil:
        """After a failed attempt: weights by which the rows of the working set may contradict each other, or NULL.

        Only the regularization keeps the multipliers from growing for ever in that direction, and each correction
        takes them as far again.
        """
        if not self.is_current or self.error <= UNSOLVED:
            return NULL
        correct(self)
        correct(self)
        return self.excess

    cdef bint factorize(self) except -1 nogil:
        """Set up the equations of the working set, and bring the factor up to date."""
        if self.is_tracking and self.error <= POLLUTED:
            hold(self)
        else:
            return_to_origin(self)
            if self.is_tracking:
                evaluate(self)
        if self.is_current:
            self.is_current = self.kkt.change(self.stiffness)
        else:
            self.kkt.regularization = self.regularization
            self.is_current = self.kkt.factorize(self.stiffness)
        return self.is_current

    cdef int freedom(self, const char* state) noexcept nogil:
        """The degrees of freedom of a working set, if its members are independent."""
        cdef int j, count = self.n
        for j in range(self.size):
            count -= (state[j] & ACTIVE) != 0
        return max(count, 0)


cdef void open_attempt(Swaps self, bint is_tracking) noexcept nogil:
    self.is_tracking, self.tries = is_tracking, TRACKING_TRIES if is_tracking else 1
    self.setbacks, self.fewest, self.unsolved = 0, 2 * self.size + 1, POLLUTED if is_tracking else UNSOLVED
    self.regularization = min(MOST_REGULARIZATION, (1 if is_tracking else 10) * self.kkt.regularization or INFINITY)


# The equations of a working set

cdef inline double bound_of(Swaps self, int j) noexcept nogil:
    return self.model.upper[j] if self.state[j] == AT_UPPER else self.model.lower[j]


cdef inline bint is_unknown(Swaps self, int j) noexcept nogil:
    """The unknowns are the variables outside the working set and the multipliers of the rows in it."""
    return (self.state[j] & ACTIVE == 0) == (j < self.n)


cdef inline double known_value(Swaps self, int j) noexcept nogil:
    return bound_of(self, j) if j < self.n else 0


cdef void hold(Swaps self) noexcept nogil:
    """The right-hand side and the springs."""
    cdef int j
    cdef double own
    for j in range(self.n):
        self.rhs[j] = -self.model.cost[j]
    for j in range(self.n, self.size):
        self.rhs[j] = bound_of(self, j) if self.state[j] & ACTIVE else 0
    for j in range(self.size):
        self.stiffness[j] = INFINITY if self.state[j] & ACTIVE else 0
    for j in range(self.size if self.springs != NULL else 0):
        if self.state[j] != FIXED:
            own = self.springs[j]
            self.stiffness[j] = max(own, 1) * CONTRAST if self.state[j] & ACTIVE else min(own, 1) / CONTRAST


cdef void return_to_origin(Swaps self) noexcept nogil:
    cdef int j
    hold(self)
    for j in range(self.size):
        self.u[j] = self.origin[j] if is_unknown(self, j) else known_value(self, j)


cdef int solve(Swaps self) except -1 nogil:
    """Returns the number of violators. Goes on to full accuracy only if that may be 0."""
    refine(self, TELLING, 4)
    cdef int violators = find_violators(self, EXACT / 2)
    if violators > 0 and (self.error > 10 * TELLING or self.infeasibility > 1e5 * TELLING):
        return violators
    refine(self, ROUNDING, 30)
    return find_violators(self, EXACT / 2)


cdef int track(Swaps self) except -1 nogil:
    """Like `solve`, by plain corrections as long as they gain quickly, and only until the violators are clear."""
    cdef double before = 1
    cdef int violators
    while True:
        correct(self)
        violators = find_violators(self, min(max(self.error, EXACT / 2), UNSOLVED))
        if self.error <= (EXACT if violators == 0 else min(CLEAR * self.infeasibility, POLLUTED)):
            return violators
        if not self.error <= CLEAR * before:
            return solve(self)
        before = self.error


cdef int correct(Swaps self) except -1 nogil:
    """One solve. What has just joined or left the working set is drawn to its known value by its own spring."""
    cdef double* step = self.excess
    cdef double* u = self.u
    cdef int j
    poll_if_large(self.kkt)
    for j in range(self.size):
        if is_unknown(self, j):
            step[j] = -self.d[j] if j < self.n else self.rhs[j] - self.v[j]
        else:
            step[j] = self.kkt.diagonal[j] * (known_value(self, j) - u[j])
    self.kkt.solve(step)
    for j in range(self.size):
        u[j] = u[j] + step[j] if is_unknown(self, j) else known_value(self, j)
    return evaluate(self)


cdef int refine(Swaps self, double target, int most_steps) except -1 nogil:
    cdef double* weight = self.refinement.weight
    cdef int j
    measure_sizes(self)
    self.refinement.diagonal = NULL
    for j in range(self.size):
        weight[j] = 0 if not is_unknown(self, j) else 1 / self.dual_size if j < self.n else 1 / self.primal_size
    self.error = self.refinement.improve(self.rhs, self.u, target, most_steps)
    return evaluate(self)


cdef int evaluate(Swaps self) except -1 nogil:
    """All that follows from u. Without tracking, errors are measured against the sizes at the origin."""
    cdef const double* cost = self.model.cost
    cdef const double* u = self.u
    cdef double* d = self.d
    cdef double twice = 0, primal = 0, dual = 0
    cdef int j
    self.kkt.multiply(u, d)
    for j in range(self.n):
        self.v[j], d[j] = u[j], d[j] + cost[j]
        twice += u[j] * (d[j] + cost[j])
        dual = max(dual, 0 if self.state[j] & ACTIVE else fabs(d[j]))
    for j in range(self.n, self.size):
        twice -= u[j] * d[j]
        primal = max(primal, fabs(self.rhs[j] - d[j]) if self.state[j] & ACTIVE else 0)
        self.v[j], d[j] = d[j], -u[j]
    self.objective = twice / 2
    if self.is_tracking:
        measure_sizes(self)
        self.error = max(primal / self.primal_size, dual / self.dual_size) if fabs(twice) < INFINITY else INFINITY
    return 0


cdef void measure_sizes(Swaps self) noexcept nogil:
    """Of the terms in the rows and in the gradient. The entries of A and H are at most about 1."""
    cdef int j
    cdef double primal = 0, dual = 0
    for j in range(self.n):
        primal = max(primal, fabs(self.u[j]))
        dual = max(dual, max(fabs(self.rhs[j]), self.model.H.diagonal[j] * fabs(self.u[j])))
    for j in range(self.n, self.size):
        primal, dual = max(primal, fabs(self.rhs[j])), max(dual, fabs(self.u[j]))
    self.primal_size, self.dual_size = primal if primal > 0 else 1, dual if dual > 0 else 1


# The swaps

cdef int find_violators(Swaps self, double least) noexcept nogil:
    cdef int j, count = 0
    cdef double excess, size
    self.infeasibility = 0
    for j in range(self.size):
        if self.state[j] & ACTIVE:
            excess = -self.d[j] if self.state[j] == AT_LOWER else self.d[j] if self.state[j] == AT_UPPER else 0
            size = self.dual_size
        else:
            excess, size = max(self.model.lower[j] - self.v[j], self.v[j] - self.model.upper[j]), self.primal_size
        self.excess[j] = 0
        if excess > least * size:
            self.excess[j], self.infeasibility = excess, max(self.infeasibility, excess / size)
            count += 1
    return count


cdef bint swap(Swaps self, int violators) except -1 nogil:
    """False if the tries are used up. From the barrier's point each round should halve the violators. In tracking,
    their number may rise for a while, as long as the equations can be solved.
    """
    cdef bint is_setback = violators >= self.fewest
    cdef int j, tries = self.tries - is_setback
    if self.is_tracking:
        tries -= 3 * (self.error > POLLUTED or self.infeasibility > BOUNDLESS)
    else:
        tries -= (self.error > UNSOLVED) + (2 * violators > self.fewest)
    if tries < 0:
        return False
    if self.monitor.must_stop():
        self.monitor.stop()
    self.tries, self.setbacks = tries, self.setbacks + is_setback
    self.fewest = violators if self.is_tracking else min(self.fewest, violators)

    cdef double least = least_urgency(self)
    cdef bint drops = True
    for j in range(self.size if self.is_tracking and self.setbacks >= CAUTION else 0):
        drops &= self.excess[j] == 0 or self.state[j] & ACTIVE != 0
    for j in range(self.size):
        if self.excess[j] > least and not self.state[j] & ACTIVE:
            self.state[j] = AT_LOWER if self.v[j] < self.model.lower[j] else AT_UPPER
        elif self.excess[j] > least and drops:
            self.state[j] = inactive(self.model, j)
    self.monitor.record(Move(-1, -1, 1), self.objective, self.infeasibility, self.freedom(self.state), -INFINITY)
    return True


cdef double least_urgency(Swaps self) noexcept nogil:
    """A solution far from the barrier's point breaks much that is rightly guessed. Then swap only what is met first.

    On the central path a distance is proportional to 1/sqrt(θ), and a multiplier to sqrt(θ).
    """
    cdef double* excess = self.excess
    cdef double least = 0
    cdef int j
    if self.springs != NULL and (self.infeasibility > WILD or self.error > UNSOLVED):
        for j in range(self.size):
            if excess[j] > 0:
                excess[j] *= 1 / sqrt(self.springs[j]) if self.state[j] & ACTIVE else sqrt(self.springs[j])
                least = max(least, FIRST_MET * excess[j])
    return least
