"""Proximal steps, by which the methods for a definite H solve a problem whose H is only semidefinite.

The objective gets the term (x - centre)'S(x - centre)/2, with a small diagonal shift S. Each solution becomes the next
centre (Rockafellar, 1976). In the end the term pulls no more, and so leaves no bias. A new centre changes only the
linear term, so the factors and the working set stay.

Where the objective is flat, that alone would creep. So the centre goes on from the solution, by conjugate gradients on
the manifold with the shifted factor as the preconditioner, until a constraint is in the way. The true objective falls
all along. A direction without curvature that nothing stops is a ray.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from qpsolve.engines.manifold cimport MEMBER, Manifold
from qpsolve.prepare.model cimport Model
from sparsela.dense.simd cimport axpby, axpy, dot
from sparsela.memory cimport Arena

cdef double SHIFT = 1e-5  # of the scaled problem, whose point and gradient are about 1
cdef int ATTEMPTS = 6  # at a definite G, with ten times the shift each

# The pull, relative to the terms of the gradient.
cdef double NO_BIAS = 1e-15
cdef double NOISE = 1e-14
cdef double SMALL_BIAS = 1e-12  # enough, if it falls no more
cdef double DOWNHILL = 1e-11  # the least slope that is followed where there is no curvature

cdef double FLAT = 1e-3  # a direction's curvature, over that of the shift
cdef double FAR = 1e3  # proximal steps
cdef double LEAST_RATE = 1e-10  # of the direction's largest entry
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
        cdef double stiffer, growth = 1
        cdef int j, _
        self.manifold.is_shifted = True
        for _ in range(ATTEMPTS):
            self.weight = SHIFT * growth
            for j in range(self.model.n):
                stiffer = growth ** 5 if self.model.lower[j] == self.model.upper[j] else 1
                self.manifold.shift[j] = stiffer * self.weight * max(self.model.H.diagonal[j], 1)
            if self.manifold.factorize():
                self.begin_again()
                return True
            growth *= 10
        return False

    cdef void begin_again(self) noexcept nogil:
        self.begun, self.idle, self.least_objective, self.least_bias = self.steps, 0, INFINITY, INFINITY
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
        cdef bint is_endless = descend(self, scale)
        if is_endless:
            return ENDLESS
        aim(self)
        self.manifold.correct()
        return MOVED

    cdef double true_objective(self) noexcept nogil:
        cdef const double* x = self.manifold.v
        cdef double objective = self.manifold.objective
        cdef int j
        for j in range(self.model.n):
            objective += self.manifold.shift[j] * x[j] * (self.centre[j] - x[j] / 2)
        return objective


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
    cdef double negligible = (NOISE * max(scale, largest(self.manifold.d, self.model.size))) ** 2 / self.weight
    cdef int j, n = self.model.n, _
    for j in range(n):
        negligible += 1e-20 * pull[j] * pull[j] / self.manifold.shift[j]
    for _ in range(MOST_CONJUGATE_STEPS if self.manifold.count < n else 0):
        square = precondition(self)
        if not square > negligible:
            break
        axpby(n, 1, self.work, square / last_square, p)
        last_square, curvature, room = square, bend(self), room_along(self)
        if curvature <= FLAT * shifted_square(self, p) and room > FAR:
            return slide(self, scale)
        slope = dot(n, pull, p)
        if not slope > 0:
            break
        axpy(self.model.size, room if room * curvature <= slope else slope / curvature, p, self.centre)
        if room * curvature <= slope:
            break
        axpy(n, -slope / curvature, self.work, pull)
    return False


cdef bint slide(Proximal self, double scale) except -1 nogil:
    """A long step along a flat direction. True if it has no end.

    Its length would magnify whatever the direction still has of steep ones, so inverse iteration takes those out.
    """
    cdef double* p = self.direction
    cdef int j, n = self.model.n, _
    for _ in range(4):
        for j in range(n):
            p[j] *= self.manifold.shift[j]
        solve_on_manifold(self, p)
    cdef double size = largest(p, n), slope = dot(n, self.pull, p), curvature = bend(self), room = room_along(self)
    cdef double rounding = 0
    if not slope > DOWNHILL * scale * size and room * size > FAR * largest(self.centre, n) or not slope > 0:
        return False
    for j in range(n):
        rounding += self.model.H.diagonal[j] * (NOISE * p[j] * p[j] + (LEAST_RATE * size) ** 2)
    if room == INFINITY and curvature <= rounding:
        return True
    axpy(self.model.size, room if room * curvature <= slope else slope / curvature, p, self.centre)
    return False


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
    self.manifold.watch.poll()
    memset(self.manifold.residual, 0, self.manifold.count * sizeof(double))
    return self.manifold.solve(g, self.manifold.residual)


cdef double bend(Proximal self) except -1 nogil:
    """`work` becomes Hp for the direction p. Returns p'Hp."""
    memset(self.work, 0, self.model.size * sizeof(double))
    self.model.H.add_product(self.direction, self.work)
    return max(dot(self.model.n, self.direction, self.work), 0)


cdef double room_along(Proximal self) noexcept nogil:
    """The step from the centre to the first constraint in its way."""
    cdef double* p = self.direction
    cdef double room = INFINITY, least_rate = LEAST_RATE * largest(p, self.model.n), bound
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


cdef double largest(const double* x, int size) noexcept nogil:
    cdef int j
    cdef double most = 0
    for j in range(size):
        most = max(most, fabs(x[j]))
    return most
