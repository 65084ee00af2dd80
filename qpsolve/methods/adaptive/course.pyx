"""The first part of an adaptive iteration: the direction, and the step along it.

Every nonbasic variable heads for the bound that its reduced gradient points at, all at once, and the superbasic ones
move so that theirs stay 0. The step ends where a bound or the sign of a reduced gradient would be broken.

The paper's bounds are all finite. An infinite one is taken as the limit of a distant one: while some variables head for
such bounds, they alone move, and in a dual step only the distances to such bounds count. That ends with a ray, or with
a finite duality gap.
"""

from libc.math cimport INFINITY, copysign, fabs, isinf

from qpsolve.engines.implicit cimport reduce_to
from qpsolve.engines.objective cimport exposes_operator
from qpsolve.methods.adaptive.phases cimport Phases, weight
from qpsolve.methods.pricing cimport is_attractive
from qpsolve.methods.ratio cimport Step
from qpsolve.methods.simplex.long_step cimport DualStep, DualTest, long_step
from qpsolve.methods.two_phase cimport CLEAR
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, HELD
from sparsela.vector cimport SparseVector, accumulate, add_multiple, push

from qpsolve.prepare.convexity import not_convex

cdef double RUNAWAY = 1e3  # the speed of a basic variable over all others', which shows a basis to be ill-conditioned
cdef double INACCURATE = 1e-6  # the relative residual of a solve with R
cdef int MOST_FULL_STEPS = 3  # in a row; after the first they only refine


cdef class Course(Phases):
    def __cinit__(self, model, options, monitor):
        cdef int j, size = self.model.size
        self.target, self.pull = self.memory.doubles(size), self.memory.doubles(size)
        self.least_speed, self.most_speed = self.memory.doubles(size), self.memory.doubles(size)
        self.response, self.change = SparseVector(size), SparseVector(size)
        self.turning, self.refused_in, self.epoch = self.memory.ints(size + 1), self.memory.ints(size), 1
        for j in range(size):
            self.least_speed[j] = -weight(j) if isinf(self.model.lower[j]) else 0
            self.most_speed[j] = weight(j) if isinf(self.model.upper[j]) else 0

    # The direction

    cdef void aim(self) noexcept nogil:
        """Choose the heading, and put the nonbasic variables' part of the direction in p."""
        cdef double remaining = self.subspace.largest(self.pricing.d), tolerance = self.pricing.tolerance
        cdef bint may_refine = self.full_steps < MOST_FULL_STEPS
        cdef int k
        self.p.clear()
        if remaining > CLEAR * tolerance and may_refine and not self.is_centred:
            self.heading = TO_MINIMUM
            return
        if remaining > CLEAR * tolerance and not self.is_settled:  # it has drifted, and to undo that now could cycle
            for k in range(self.subspace.size):
                self.shift_to(self.subspace.member[k], 0)
            remaining = 0
        self.is_centred = True
        self.heading = TO_INFINITY if choose_targets(self) else TO_BOUNDS
        set_speeds(self)
        if self.p.count == 0 and self.artificial.count == 0 and not (remaining > tolerance and may_refine):
            self.heading = NOWHERE

    cdef int find_direction(self) except -1 nogil:
        """Complete p by the paper's system (18), and find δ."""
        move_basics(self)
        if self.subspace.size > 0:
            move_superbasics(self)
        self.change.clear()
        if self.in_phase_one or self.model.H.is_zero:
            return 0
        self.objective.look_along(self.p)
        if exposes_operator(self.objective):
            with gil:
                raise not_convex(self.model.problem)
        self.basis.reduce(self.objective.bend, self.change)
        return 0

    cdef bint is_unstable(self) noexcept nogil:
        """Whether the direction shows long columns in Z, or an R that does not stand for Z'HZ."""
        cdef double driving = self.artificial.largest(), error = 0
        cdef int k, j
        for k in range(self.p.count):
            j = self.p.index[k]
            if self.basis.state[j] != BASIC:
                driving = max(driving, fabs(self.p.value[j]))
        for k in range(self.subspace.size):
            j = self.subspace.member[k]
            error = max(error, fabs(self.change.value[j] + self.correction * self.pricing.d[j]))
        if error > max(INACCURATE * self.subspace.largest(self.pull), CLEAR * self.pricing.tolerance):
            return True
        return not self.model.H.is_zero and self.p.largest() > RUNAWAY * driving

    # The step along it

    cdef Step find_step(self, int* turning) noexcept nogil:
        """Θ. If it is a reduced gradient that ends the step, `turning` is its variable, and else -1."""
        cdef double longest = longest_step(self)
        # By twice the step to the objective's minimum, some reduced gradient has clearly turned.
        cdef double reach = 2 * longest if self.heading == TO_INFINITY else longest
        cdef Step step = self.ratio.feasible_step(self.p, reach)
        cdef DualStep turn = DualStep(-1, INFINITY, 0, 0)
        if self.heading != TO_MINIMUM and not isinf(reach):  # along a flat direction δ is rounding error
            turn = first_to_turn(self, reach if self.ratio.is_textbook else step.length)
        turning[0] = -1
        if turn.length < step.length or (turn.length == step.length and 0 <= turn.entering < step.blocking):
            turning[0] = turn.entering
            return Step(turn.length, -1, False, fabs(self.pricing.d[turn.entering]) <= self.pricing.tolerance)
        return step if step.length <= longest else Step(longest, -1, False, False)

    cdef int advance(self, double length) except -1 nogil:
        cdef int k, j
        self.is_settled = False
        if length == 0:
            return 0
        add_multiple(length, self.p, self.basis.x)
        add_multiple(length, self.change, self.pricing.d)
        if self.heading == TO_BOUNDS and length < 1:
            self.artificial.scale(1 - length)
        elif self.heading == TO_BOUNDS:
            self.artificial.clear()
            for k in range(self.p.count):
                j = self.p.index[k]
                if self.basis.state[j] & HELD:
                    self.basis.x[j] = self.target[j]
        return self.objective.evaluate(self.basis.x)

    cdef DualTest dual_test(self, double least_pivot) noexcept nogil:
        cdef DualTest test
        test.d, test.state, test.x, test.points = self.pricing.d, self.basis.state, self.target, self.ratio.points
        test.lower = self.least_speed if self.heading == TO_INFINITY else self.basis.lower
        test.upper = self.most_speed if self.heading == TO_INFINITY else self.basis.upper
        test.tolerance, test.least_pivot = self.pricing.tolerance / 2, least_pivot
        test.is_textbook = self.ratio.is_textbook
        return test


cdef bint choose_targets(Course self) noexcept nogil:
    """Returns whether any is infinite. A variable keeps a finite target while its reduced gradient is about 0."""
    cdef char* state = self.basis.state
    cdef const double* d = self.pricing.d
    cdef double tolerance = self.pricing.tolerance, target
    # A sign that has only just gone wrong is put down to rounding, until the point is next settled.
    cdef double forgiven = INFINITY if self.in_phase_one else 0 if self.is_settled else CLEAR * tolerance
    cdef bint is_infinite = False
    cdef int j
    for j in range(self.model.size):
        if not state[j] & HELD:
            continue
        if is_attractive(state[j], d[j], tolerance):
            if fabs(d[j]) <= forgiven:
                self.shift_to(j, 0)
            else:
                state[j] = AT_LOWER if d[j] > 0 else AT_UPPER
        target = self.basis.lower[j] if state[j] == AT_LOWER else self.basis.upper[j]
        if state[j] == HELD or (isinf(target) and (fabs(d[j]) <= tolerance or self.in_phase_one)):
            state[j], target = HELD, self.basis.x[j]
        self.target[j] = target
        is_infinite |= isinf(target) != 0
    return is_infinite


cdef void set_speeds(Course self) noexcept nogil:
    cdef double* target = self.target
    cdef double speed
    cdef int j
    for j in range(self.model.size):
        if self.basis.state[j] & HELD:
            speed = target[j] - self.basis.x[j]
            if self.heading == TO_INFINITY:
                target[j] = speed = copysign(weight(j), speed) if isinf(speed) else 0
            if speed != 0:
                push(self.p, j, speed)


cdef void move_basics(Course self) noexcept nogil:
    """They make up for the nonbasic variables, and for the artificial ones on their way to 0."""
    cdef int k, i
    self.basis.work.clear()
    if self.heading == TO_BOUNDS:
        self.basis.work.copy(self.artificial)
    self.model.A.add_sparse_product(self.p, self.basis.work)
    self.basis.lu.solve(self.basis.work)
    for k in range(self.basis.work.count):
        i = self.basis.work.index[k]
        push(self.p, self.basis.variable[i], -self.basis.work.value[i])


cdef int move_superbasics(Course self) except -1 nogil:
    """A step toward infinity may be far longer than 1, so it leaves their reduced gradient as it is."""
    cdef double* by_member = self.subspace.v
    cdef int k, j
    self.correction = self.heading != TO_INFINITY and self.subspace.largest(self.pricing.d) > self.pricing.tolerance
    self.objective.look_along(self.p)
    reduce_to(self.basis, self.objective.bend, self.subspace.member, self.subspace.size, by_member)
    for k in range(self.subspace.size):
        j = self.subspace.member[k]
        self.pull[j] = by_member[k] + self.correction * self.pricing.d[j]
    self.subspace.direction(self.pull, self.response)
    for k in range(self.response.count):
        j = self.response.index[k]
        accumulate(self.p, j, self.response.value[j])
    return 0


cdef double longest_step(Course self) noexcept nogil:
    """Where the direction has no natural length, the step to the minimum. Its slope is taken from d, not from g."""
    cdef int k, j
    if self.heading == TO_BOUNDS:
        return 1
    if self.heading == TO_MINIMUM:  # CG may have found a flat direction instead of Newton's
        self.objective.slope = self.subspace.slope(self.pricing.d, self.p)
        return self.objective.best_step() if self.subspace.is_implicit and self.objective.slope < 0 else 1
    self.objective.slope = 0
    for k in range(self.p.count):
        j = self.p.index[k]
        if self.basis.state[j] & HELD:
            self.objective.slope += self.p.value[j] * self.pricing.d[j]
    return self.objective.best_step()


cdef DualStep first_to_turn(Course self, double horizon) noexcept nogil:
    """The paper's σ. Toward infinity, the sign does not matter to a variable whose bounds are both finite."""
    cdef const double* d = self.pricing.d
    cdef int k, j, count = 0
    for k in range(self.change.count):
        j = self.change.index[k]
        if is_attractive(self.basis.state[j], d[j] + horizon * self.change.value[j], self.pricing.tolerance):
            self.turning[count] = j
            if self.refused_in[j] != self.epoch:
                count += self.heading == TO_BOUNDS or self.most_speed[j] > self.least_speed[j]
    cdef DualTest test = self.dual_test(0)
    return long_step(&test, self.turning, count, self.change.value, 1, 0)
