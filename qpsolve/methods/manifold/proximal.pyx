"""Proximal steps, by which the methods for a definite H solve a problem whose H is only semidefinite.

The objective gets the term (x - centre)'S(x - centre)/2, with a small diagonal shift S. Each solution becomes the next
centre (Rockafellar, 1976). In the end the term pulls no more, and so leaves no bias. A new centre changes only the
linear term, so the factors and the working set stay.

Where the objective is flat, that alone would creep. So the centre goes on from the solution, by conjugate gradients on
the manifold with the shifted factor as the preconditioner, until a constraint is in the way. The true objective falls
all along. A direction without curvature that nothing stops is a ray.
"""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from qpsolve.engines.manifold cimport MEMBER, Manifold
from qpsolve.prepare.model cimport Model
from sparsela.dense.simd cimport axpby, axpy, dot, largest
from sparsela.memory cimport Arena

# The shift, for a scaled problem whose point and gradient are about 1. A small one costs accuracy, a large one steps.
cdef double FIRST_WEIGHT = 1e-5, LEAST_WEIGHT = 2e-10, LIGHTENING = 50
cdef int PATIENCE = 8  # steps under one weight
cdef double LEAST_SHARE = 1e-7  # of H's diagonal entry
cdef int ATTEMPTS = 6  # at a definite G, with ten times the share each

# The pull, relative to the terms of the gradient.
cdef double NO_BIAS = 1e-15
cdef double NOISE = 1e-14
cdef double SMALL_BIAS = 1e-12  # enough, if it falls no more
cdef double DOWNHILL = 1e-11  # the least slope that is followed where there is no curvature
cdef double LEAST_REACH = 0.01  # In least squares c's rounding goes by H, as if x were at least this.

cdef double FLAT = 1e-3  # a direction's curvature, over that of the shift
cdef double FAR = 1e3  # a step, over the size of the point
cdef double LEAST_RATE = 1e-11  # of the direction's largest entry
cdef int MOST_CONJUGATE_STEPS = 30, MOST_IDLE = 25


@cython.final
cdef class Proximal:
    def __cinit__(self, Manifold manifold not None, const double[::1] start):
        """The first centre is the start's point or the origin, within the bounds."""
        cdef Model model = manifold.model
        cdef int j
        self.manifold, self.model, self.memory = manifold, model, Arena()
        self.centre, self.direction = self.memory.doubles(model.size), self.memory.doubles(model.size)
        self.pull, self.work = self.memory.doubles(model.size), self.memory.doubles(model.size)
        for j in range(model.n):
            self.centre[j] = min(max(0 if start is None else start[j] / model.unit[j], model.lower[j]), model.upper[j])

    cdef bint make_definite(self) except -1 nogil:
        """H counts as convex if it is so but for the rounding of its data, and whatever it is on fixed variables."""
        cdef int _
        self.manifold.is_shifted, self.weight, self.growth = True, FIRST_WEIGHT, 1
        for _ in range(ATTEMPTS):
            if factorize(self):
                self.begin_again()
                return True
            self.growth *= 10
        return False

    cdef void begin_again(self) noexcept nogil:
        self.begun, self.idle, self.least_objective, self.least_bias = self.steps, 0, INFINITY, INFINITY
        self.next_lightening = self.steps + PATIENCE
        aim(self)

    cdef Outcome follow(self) except? STALLED nogil:
        cdef const double* x = self.manifold.v
        cdef int j
        self.manifold.watch.poll()
        self.steps += 1
        for j in range(self.model.n):
            self.pull[j] = self.manifold.shift[j] * (x[j] - self.centre[j])
        cdef double scale = gradient_size(self), bias = bias_of(self, scale)
        if bias <= NO_BIAS or self.least_bias / 2 < bias <= SMALL_BIAS:
            return UNBIASED
        if not makes_progress(self, bias):
            return STALLED
        memcpy(self.centre, x, self.model.size * sizeof(double))
        if descend(self, scale):
            return ENDLESS
        aim(self)
        if self.steps >= self.next_lightening and self.weight > LEAST_WEIGHT and not lighten(self):
            return BROKEN
        self.manifold.correct()
        return MOVED

    cdef double true_objective(self) noexcept nogil:
        cdef const double* x = self.manifold.v
        cdef double objective = self.manifold.objective
        cdef int j
        for j in range(self.model.n):
            objective += self.manifold.shift[j] * x[j] * (self.centre[j] - x[j] / 2)
        return objective


cdef bint factorize(Proximal self) except -1 nogil:
    cdef int j
    cdef double least
    for j in range(self.model.n):
        least = self.growth ** 4 if self.model.lower[j] == self.model.upper[j] and self.growth > 1 else self.weight
        self.manifold.shift[j] = max(least, self.growth * LEAST_SHARE * self.model.H.diagonal[j])
    return self.manifold.factorize()


cdef bint lighten(Proximal self) except -1 nogil:
    """Go on with a smaller shift and the same members, if G stays definite. False if it cannot be factorized at all."""
    cdef char* held = <char*>self.work
    memcpy(held, self.manifold.state, self.model.size)
    self.weight, self.next_lightening = self.weight / LIGHTENING, self.steps + PATIENCE
    if not factorize(self):
        self.weight, self.next_lightening = self.weight * LIGHTENING, INT_MAX
        if not factorize(self):
            return False
    aim(self)
    self.manifold.install(held)
    self.manifold.restart()
    return True


cdef void aim(Proximal self) noexcept nogil:
    cdef int j
    for j in range(self.model.n):
        self.manifold.linear[j] = self.model.cost[j] - self.manifold.shift[j] * self.centre[j]


cdef inline double gradient_term(Proximal self, int j) noexcept nogil:
    return max(fabs(self.model.cost[j]), self.model.H.diagonal[j] * fabs(self.manifold.v[j]))


cdef double gradient_size(Proximal self) noexcept nogil:
    cdef int j
    cdef double size = self.weight
    for j in range(self.model.n):
        size = max(size, gradient_term(self, j))
    return size


cdef double bias_of(Proximal self, double scale) noexcept nogil:
    """What the pull adds to the dual residual, in the model's units or in the caller's, and to the duality gap."""
    cdef const double* x = self.manifold.v
    cdef const double* unit = self.model.unit
    cdef double pull = 0, unscaled_pull = 0, unscaled_gradient = 0, objective = 0, one = fabs(self.model.sense)
    cdef int j
    for j in range(self.model.n):
        pull, unscaled_pull = max(pull, fabs(self.pull[j])), max(unscaled_pull, fabs(self.pull[j]) / unit[j])
        unscaled_gradient = max(unscaled_gradient, gradient_term(self, j) / unit[j])
        objective += gradient_term(self, j) * fabs(x[j])
    cdef double gap = fabs(dot(self.model.n, self.pull, x)) / (one + objective)
    return max(pull / scale, unscaled_pull / (one + unscaled_gradient), gap)


cdef bint makes_progress(Proximal self, double bias) noexcept nogil:
    """The objective or the bias must keep setting records, and the objective's do not count for ever."""
    cdef double objective = self.true_objective()
    self.idle += 1
    if objective + SMALL_BIAS * fabs(objective) < self.least_objective or bias < self.least_bias / 2:
        self.idle = 0
    self.least_objective, self.least_bias = min(self.least_objective, objective), min(self.least_bias, bias)
    return self.idle <= MOST_IDLE and (self.steps - self.begun) // 10 <= MOST_IDLE + self.model.size


cdef bint descend(Proximal self, double scale) except -1 nogil:
    """Move the centre down the true objective, within the manifold and the other constraints. True for a ray."""
    cdef double* p = self.direction
    cdef double* pull = self.pull
    cdef double square, last_square = INFINITY, curvature, slope, room
    cdef double negligible = (NOISE * max(scale, largest(self.model.size, self.manifold.d))) ** 2 / self.weight
    cdef int j, n = self.model.n, _
    for j in range(n):
        negligible += 1e-20 * pull[j] * pull[j] / self.manifold.shift[j]
    for _ in range(MOST_CONJUGATE_STEPS if self.manifold.count < n else 0):
        square = precondition(self)
        if not square > negligible:
            break
        axpby(n, 1, self.work, square / last_square, p)
        last_square, curvature = square, bend(self)
        if curvature <= FLAT * shifted_square(self, p):
            return slide(self, scale)
        slope, room = dot(n, pull, p), room_along(self)
        if not slope > 0:
            break
        axpy(self.model.size, room if room * curvature <= slope else slope / curvature, p, self.centre)
        if room * curvature <= slope:
            break
        axpy(n, -slope / curvature, self.work, pull)
    return False


cdef bint slide(Proximal self, double scale) except -1 nogil:
    """A long step along a flat direction. True if it has no end."""
    cdef double* p = self.direction
    cdef int n = self.model.n
    flatten(self)
    cdef double size = largest(n, p), slope = dot(n, self.pull, p), curvature = bend(self), room = room_along(self)
    if room == INFINITY and is_straight(self, curvature):
        return leads_downhill(self, size)
    cdef double step = room if room * curvature <= slope else slope / curvature
    cdef bint is_far = step * size > FAR * max(largest(n, self.centre), size)
    if not slope > (DOWNHILL * scale * size if is_far else 0):
        return False
    if is_far and self.weight > LEAST_WEIGHT and not is_straight(self, curvature):
        self.next_lightening = self.steps  # a ray may be hidden among directions that this shift cannot tell apart
    else:
        axpy(self.model.size, step, p, self.centre)
    return False


cdef bint leads_downhill(Proximal self, double size) noexcept nogil:
    """For a straight direction p, with Hp in `work`. That is 0 but on fixed variables, where H need not be convex."""
    cdef int j, n = self.model.n
    cdef double slope = dot(n, self.model.cost, self.direction), terms = largest(n, self.model.cost) * size, value
    for j in range(n):
        terms += LEAST_REACH * min(self.model.H.diagonal[j], 1.0) * fabs(self.direction[j])
        if self.model.lower[j] == self.model.upper[j]:
            value = self.model.lower[j]
            slope += self.work[j] * value
            terms += (fabs(self.work[j]) + self.model.H.diagonal[j] * size) * fabs(value)
    return slope < -DOWNHILL * terms


cdef int flatten(Proximal self) except -1 nogil:
    """A long step would magnify whatever the direction still has of steep ones. Inverse iteration takes those out."""
    cdef double* p = self.direction
    cdef double change = INFINITY, before
    cdef int j, n = self.model.n
    while True:
        for j in range(n):
            self.work[j] = self.manifold.shift[j] * p[j]
        solve_on_manifold(self, self.work)
        before, change = change, 0
        for j in range(n):
            change, p[j] = max(change, fabs(self.work[j] - p[j])), self.work[j]
        if not NOISE * largest(n, p) < change < before / 2:
            return 0


cdef bint is_straight(Proximal self, double curvature) noexcept nogil:
    """Whether the direction's curvature is no more than rounding, and its negligible entries, would give it."""
    cdef const double* p = self.direction
    cdef double rounding = 0, negligible = LEAST_RATE * largest(self.model.n, p)
    cdef int j
    for j in range(self.model.n):
        rounding += self.model.H.diagonal[j] * p[j] * p[j] * (2 if fabs(p[j]) <= negligible else NOISE)
    return curvature <= rounding


cdef double precondition(Proximal self) except -1 nogil:
    """`work` becomes the step w that the pull causes on the manifold, and the pull Gw. Returns w'Gw.

    The two pulls differ by members' normals only, which would otherwise pile up and drown it in their rounding.
    """
    cdef int j
    memcpy(self.work, self.pull, self.model.n * sizeof(double))
    solve_on_manifold(self, self.work)
    for j in range(self.model.n):
        self.pull[j] = self.manifold.shift[j] * self.work[j]
    self.model.H.add_product(self.work, self.pull)
    return max(dot(self.model.n, self.work, self.pull), 0)


cdef int solve_on_manifold(Proximal self, double* g) except -1 nogil:
    """A variable that is held stays exactly where it is. H may couple it to others that have no curvature."""
    cdef int j
    self.manifold.watch.poll()
    memset(self.manifold.residual, 0, self.manifold.count * sizeof(double))
    self.manifold.solve(g, self.manifold.residual)
    for j in range(self.model.n):
        g[j] = 0 if self.manifold.state[j] & MEMBER else g[j]
    return 0


cdef double bend(Proximal self) except -1 nogil:
    """`work` becomes Hp for the direction p. Returns p'Hp."""
    memset(self.work, 0, self.model.size * sizeof(double))
    self.model.H.add_product(self.direction, self.work)
    return max(dot(self.model.n, self.direction, self.work), 0)


cdef double room_along(Proximal self) noexcept nogil:
    """The step from the centre to the first constraint in its way."""
    cdef double* p = self.direction
    cdef double room = INFINITY, least_rate = LEAST_RATE * largest(self.model.n, p), bound
    cdef int j
    self.manifold.complete(p)
    for j in range(self.model.size):
        if fabs(p[j]) > least_rate and not self.manifold.state[j] & MEMBER:
            bound = self.model.upper[j] if p[j] > 0 else self.model.lower[j]
            room = min(room, (bound - self.centre[j]) / p[j])
    return max(room, 0)


cdef double shifted_square(Proximal self, const double* p) noexcept nogil:
    cdef int j
    cdef double square = 0
    for j in range(self.model.n):
        square += self.manifold.shift[j] * p[j] * p[j]
    return square
