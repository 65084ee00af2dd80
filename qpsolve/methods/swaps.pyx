"""Block active-set swaps: solve the equations of a guessed working set, then change all that violate it at once.

Where the equations leave x or the multipliers undetermined, the solution taken is the one nearest to the origin, which
is usually an interior point. Distance is measured by the barrier's stiffness there, so that a small distance or a small
multiplier moves little and keeps its sign, as in the finite termination of Mehrotra and Ye (1993).
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memmove

from qpsolve.engines.kkt cimport inactive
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
cdef double WILD = 0.1  # a violation that shows the solution to be far from the origin

cdef double FIRST_MET = 0.3  # of the most urgent violation


@cython.final
cdef class Swaps:
    def __cinit__(self, Refinement refinement not None, Monitor monitor not None):
        self.refinement, self.kkt, self.model, self.monitor = refinement, refinement.kkt, refinement.kkt.model, monitor
        self.n, self.size, self.memory = self.model.n, self.model.size, Arena()
        self.state, self.stiffness = self.memory.flags(self.size), self.memory.doubles(self.size)
        self.v, self.d = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.excess = self.memory.doubles(self.size)
        self.u, self.rhs = self.memory.doubles(self.size), self.memory.doubles(self.size)

    cdef bint finish(self, const char* guess, const double* origin, const double* springs, int tries) except -1 nogil:
        """True once a working set is optimal. Each round that does not halve the violators uses up a try."""
        cdef int violators, fewest = 2 * self.size + 1
        cdef double regularization = min(MOST_REGULARIZATION, 10 * self.kkt.regularization or INFINITY)
        cdef bint is_current = False  # whether the factor is that of the last round
        memmove(self.state, guess, self.size)
        while True:
            self.set_up(origin, springs)
            if not is_current:
                self.kkt.regularization = regularization
            if not (self.kkt.change(self.stiffness) if is_current else self.kkt.factorize(self.stiffness)):
                return False
            violators = self.solve()
            is_current = False
            if self.kkt.is_modified and self.error > (EXACT if violators == 0 else UNSOLVED):
                continue  # the modifications may be to blame
            if violators == 0 and self.error <= EXACT:
                return True
            if violators == 0 and self.kkt.regularization == regularization > SMALL_REGULARIZATION:
                regularization *= 1e-4
                continue
            tries -= (self.error > UNSOLVED) + (2 * violators > fewest) + (violators >= fewest)
            if violators == 0 or tries < 0:
                return False
            fewest, is_current = min(fewest, violators), True
            self.swap(springs)

    cdef int solve(self) except -1 nogil:
        """Returns the number of violators. Goes on to full accuracy only if that may be 0."""
        self.refine(TELLING, 4)
        cdef int violators = self.find_violators()
        if violators > 0 and (self.error > 10 * TELLING or self.infeasibility > 1e5 * TELLING):
            return violators
        self.refine(ROUNDING, 30)
        return self.find_violators()

    cdef bint resume(self, object start, int tries) except -1:
        """`finish`, from the working set of a Start. One that is already a solution costs no factorization."""
        cdef Model model = self.model
        cdef Arena scratch = Arena()
        cdef double* origin = scratch.doubles(self.size)
        cdef const signed char[::1] states = start.states
        cdef const double[::1] x = start.x, y = start.y
        cdef int j
        for j in range(self.size):
            self.state[j] = given_state(model, j, states[j]) or inactive(model, j)
            if not self.state[j] & ACTIVE and states[j] >= GIVEN_SUPERBASIC:  # all one here, but the caller may compare
                self.state[j] = SUPERBASIC if states[j] == GIVEN_SUPERBASIC else BASIC
            if j < self.n and start.x is not None:
                origin[j] = x[j] / model.unit[j]
            elif j >= self.n and start.y is not None:
                origin[j] = y[j - self.n] * model.unit[j] * model.sense
        with nogil:
            self.set_up(origin, NULL)
            self.refine(INFINITY, 0)
            return (self.error <= EXACT and self.find_violators() == 0) or self.finish(self.state, origin, NULL, tries)

    cdef int freedom(self, const char* state) noexcept nogil:
        """The degrees of freedom of a working set, if its members are independent."""
        cdef int j, count = self.n
        for j in range(self.size):
            count -= (state[j] & ACTIVE) != 0
        return max(count, 0)

    cdef void set_up(self, const double* origin, const double* springs) noexcept nogil:
        """The unknowns are the variables outside the working set and the multipliers of the rows in it."""
        cdef int j
        cdef double bound, own
        cdef bint is_active
        for j in range(self.size):
            is_active = self.state[j] & ACTIVE
            bound = 0 if not is_active else self.model.upper[j] if self.state[j] == AT_UPPER else self.model.lower[j]
            if j < self.n:
                self.u[j], self.rhs[j] = bound if is_active else origin[j], -self.model.cost[j]
            else:
                self.u[j], self.rhs[j] = origin[j] if is_active else 0, bound
            own = springs[j] if springs != NULL else CONTRAST if is_active else 0
            self.stiffness[j] = max(own, 1) * CONTRAST if is_active else min(own, 1) / CONTRAST
            if self.state[j] == FIXED:
                self.stiffness[j] = INFINITY

    cdef int refine(self, double target, int most_steps) except -1 nogil:
        cdef double* weight = self.refinement.weight
        cdef int j
        measure_sizes(self)
        self.refinement.diagonal = NULL
        for j in range(self.size):
            if j < self.n:
                weight[j] = 0 if self.state[j] & ACTIVE else 1 / self.dual_size
            else:
                weight[j] = 1 / self.primal_size if self.state[j] & ACTIVE else 0
        self.error = self.refinement.improve(self.rhs, self.u, target, most_steps)

        cdef double twice = 0
        self.kkt.multiply(self.u, self.d)
        for j in range(self.n):
            self.v[j], self.d[j] = self.u[j], self.d[j] + self.model.cost[j]
            twice += self.u[j] * (self.d[j] + self.model.cost[j])
        for j in range(self.n, self.size):
            twice -= self.u[j] * self.d[j]
            self.v[j], self.d[j] = self.d[j], -self.u[j]
        self.objective = twice / 2
        return 0

    cdef int find_violators(self) noexcept nogil:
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
            if excess > EXACT / 2 * size:
                self.excess[j], self.infeasibility = excess, max(self.infeasibility, excess / size)
                count += 1
        return count

    cdef int swap(self, const double* springs) except -1 nogil:
        """A solution far from the origin breaks much that is rightly guessed. Then swap only what is met first.

        On the central path a distance is proportional to 1/sqrt(θ), and a multiplier to sqrt(θ).
        """
        cdef int j
        cdef double least = 0
        if self.monitor.must_stop():
            self.monitor.stop()
        if springs != NULL and (self.infeasibility > WILD or self.error > UNSOLVED):
            for j in range(self.size):
                if self.excess[j] > 0:
                    self.excess[j] *= 1 / sqrt(springs[j]) if self.state[j] & ACTIVE else sqrt(springs[j])
                    least = max(least, FIRST_MET * self.excess[j])
        for j in range(self.size):
            if self.excess[j] > least and self.state[j] & ACTIVE:
                self.state[j] = inactive(self.model, j)
            elif self.excess[j] > least:
                self.state[j] = AT_LOWER if self.v[j] < self.model.lower[j] else AT_UPPER
        cdef int freedom = self.freedom(self.state)
        return self.monitor.record(Move(-1, -1, 1), self.objective, self.infeasibility, freedom, -INFINITY)


cdef void measure_sizes(Swaps self) noexcept nogil:
    """Of the terms in the rows and in the gradient. The entries of A and H are at most about 1."""
    cdef int j
    cdef double primal = 0, dual = 0
    for j in range(self.n):
        primal = max(primal, fabs(self.u[j]))
        dual = max(dual, fabs(self.rhs[j]), self.model.H.diagonal[j] * fabs(self.u[j]))
    for j in range(self.n, self.size):
        primal, dual = max(primal, fabs(self.rhs[j])), max(dual, fabs(self.u[j]))
    self.primal_size, self.dual_size = primal if primal > 0 else 1, dual if dual > 0 else 1
