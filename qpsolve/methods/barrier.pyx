"""The primal-dual barrier iteration: Mehrotra's predictor and corrector (1992), with Gondzio's correctors (1996).

The iterates need not satisfy any constraint. The regularization of the kkt engine makes each direction a proximal
step from the current point, so it slows the iteration at worst, and leaves no bias.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy

from qpsolve.engines.kkt cimport inactive, poll_if_large
from qpsolve.engines.refinement cimport Refinement
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, FIXED
from sparsela.dense.simd cimport axpy, dot, norm
from sparsela.memory cimport Arena

cdef double FIRST_REGULARIZATION = 1e-9, LEAST_REGULARIZATION = 1e-14
cdef double WANTED_DRAG = 1e-3  # the regularization's share in a step's model, relative to the gap
cdef double HARMFUL_DRAG = 0.1  # beyond it, directions are refined
cdef double MOST_IMBALANCE = 1e6
cdef double SHORT_STEP = 0.3
cdef int MOST_CORRECTORS = 3
cdef double CENTRALITY = 0.01  # of the mean product t z: what a step leaves to the side that blocks it
cdef double LEAST_SHIFT = 0.01, FAR = 1e5  # for the first point
cdef double NEAREST = 1e-4  # to a side, relatively, for a point that opens near a given one


@cython.final
cdef class Barrier:
    def __cinit__(self, Refinement refinement not None):
        self.refinement, self.kkt, self.model = refinement, refinement.kkt, refinement.kkt.model
        self.n, self.size, self.memory = self.model.n, self.model.size, Arena()
        self.regularization = FIRST_REGULARIZATION
        list_sides(self)
        self.point, self.direction, self.trial = new_point(self), new_point(self), new_point(self)
        self.stiffness, self.rhs = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.force, self.dual_residual = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.row_residual, self.guess = self.memory.doubles(self.size), self.memory.flags(self.size)
        self.target, self.inverse = self.memory.doubles(self.sides), self.memory.doubles(self.sides)
        self.side_residual = self.memory.doubles(self.sides)

    cdef bint start(self) except -1 nogil:
        """Minimize with each bounded variable drawn to its feasible value nearest 0, then move well inside."""
        cdef const double* lower = self.model.lower
        cdef const double* upper = self.model.upper
        cdef Point at = self.point
        cdef int j, k
        for j in range(self.size):
            at.v[j] = min(max(0.0, lower[j]), upper[j])
            at.u[j] = at.v[j] if j < self.n else 0
            self.guess[j] = inactive(self.model, j)
            self.stiffness[j] = INFINITY if self.guess[j] == FIXED else 1e-6
        for k in range(self.sides):
            self.stiffness[self.variable[k]] = 1
        self.kkt.regularization = 10 * self.regularization
        if self.sides == 0:
            return True
        if not self.kkt.factorize(self.stiffness):
            return False
        self.evaluate()  # t, z and the inverses are all 0, so the sides take no part in this solve
        self.solve(self.direction)
        axpy(self.size, 1, self.direction.u, at.u)
        axpy(self.size, 1, self.direction.v, at.v)
        for k in range(self.sides):
            j = self.variable[k]
            at.t[k] = self.sign[k] * (at.v[j] - self.bound[k])
            at.z[k] = -self.sign[k] * self.direction.v[j]
            if upper[j] - lower[j] < INFINITY:
                at.z[k] = max(at.z[k], 0)
        move_inside(self.sides, at.t, at.z)
        self.evaluate()
        return True

    cdef bint start_near(self, const double* u) except -1 nogil:
        """From x and the rows' multipliers. Each side keeps the larger of its distance and its multiplier, and the
        smaller is raised to make all products alike: as large as the errors of the given point call for.
        """
        cdef Point at = self.point
        cdef double* d = self.force
        cdef double primal = 1e-3, dual = 1e-3, squares = 0, projected
        cdef int j, k
        memcpy(at.u, u, self.size * sizeof(double))
        self.kkt.multiply(u, d)
        for j in range(self.size):
            at.v[j] = u[j] if j < self.n else d[j]
            d[j] = d[j] + self.model.cost[j] if j < self.n else -u[j]
            primal, dual = max(primal, fabs(at.v[j])), max(dual, fabs(d[j]), fabs(self.model.cost[j]))
        for j in range(self.size):
            projected = min(max(at.v[j] - d[j] * primal / dual, self.model.lower[j]), self.model.upper[j])
            squares += (at.v[j] - projected) ** 2
            self.guess[j] = inactive(self.model, j)
            at.v[j] = projected if self.guess[j] == FIXED else at.v[j]
        memcpy(at.u, at.v, self.n * sizeof(double))
        cdef double error = max(sqrt(squares / self.size) / primal, NEAREST)
        for k in range(self.sides):
            j = self.variable[k]
            at.t[k], at.z[k] = self.sign[k] * (at.v[j] - self.bound[k]), self.sign[k] * d[j]
            if at.t[k] / primal > at.z[k] / dual:
                at.t[k] = max(at.t[k], error * primal)
                at.z[k] = error * error * primal * dual / at.t[k]
            else:
                at.z[k] = max(at.z[k], error * dual)
                at.t[k] = error * error * primal * dual / at.z[k]
        self.evaluate()
        return True

    cdef void reduced_gradient(self, double* d) noexcept nogil:
        """That of a variable is the pull of its sides, and of a fixed one 0."""
        cdef int j, k
        for j in range(self.size):
            d[j] = 0 if j < self.n else -self.point.u[j]
        for k in range(self.sides):
            if self.variable[k] < self.n:
                d[self.variable[k]] += self.sign[k] * self.point.z[k]

    cdef bint predict(self) except -1 nogil:
        """Factorize, and find the direction toward t z = 0. False if the numbers have broken down."""
        cdef Point at = self.point
        cdef double* stiffness = self.stiffness
        cdef int j, k
        for j in range(self.size):
            stiffness[j] = INFINITY if self.guess[j] == FIXED else 1e-20
        for k in range(self.sides):
            self.inverse[k] = 1 / at.t[k]
            stiffness[self.variable[k]] += at.z[k] * self.inverse[k]
            self.target[k] = -at.t[k] * at.z[k]
        self.kkt.regularization = self.regularization
        if not isfinite(self.error()) or not self.kkt.factorize(stiffness):
            return False
        self.solve(self.direction)
        self.update_guess()
        return True

    cdef int correct(self) except -1 nogil:
        """Aim at a point on the central path, as far along it as the predictor could go, and take the step."""
        cdef Point d = self.direction
        cdef Lengths lengths = self.longest(d)
        cdef int k
        cdef double share = min(self.mean_product(lengths) / self.mu, 1), goal = share * share * share * self.mu
        # The second-order term is that of a full step, and misleads if the predictor is stopped early.
        cdef double trust = min(min(lengths.primal, lengths.dual) / SHORT_STEP, 1)
        for k in range(self.sides):
            self.target[k] += goal - trust * d.t[k] * d.z[k]
        self.solve(d)
        lengths = self.longest(d)
        cdef int affordable = min(<int>(self.kkt.solves_per_factorization / 2), MOST_CORRECTORS)
        for _ in range(max(affordable, 2 if min(lengths.primal, lengths.dual) < SHORT_STEP else 0)):
            if not self.recenter(&lengths, goal):
                break
        return self.advance(lengths)

    cdef double error(self) noexcept nogil:
        return self.primal_error + self.dual_error + self.gap_error

    cdef bint recenter(self, Lengths* lengths, double goal) except -1 nogil:
        """Try for a longer step, by correcting the products t z that would be outliers there."""
        if min(lengths.primal, lengths.dual) > 0.9:
            return False
        cdef Point at = self.point, d = self.direction
        cdef double primal = min(1.5 * lengths.primal + 0.1, 1), dual = min(1.5 * lengths.dual + 0.1, 1), product
        cdef int k
        for k in range(self.sides):
            product = (at.t[k] + primal * d.t[k]) * (at.z[k] + dual * d.z[k])
            self.target[k] += max(min(max(product, 0.1 * goal), 10 * goal) - product, -10 * goal)
        self.solve(self.trial)
        cdef Lengths new = self.longest(self.trial)
        if new.primal + new.dual < 1.01 * (lengths.primal + lengths.dual):
            return False
        self.direction, self.trial, lengths[0] = self.trial, self.direction, new
        return True

    cdef int advance(self, Lengths lengths) except -1 nogil:
        """Stop short of the boundary by Mehrotra's rule: so that the blocking side's product stays near the mean."""
        cdef Point at = self.point, d = self.direction
        cdef int k = lengths.primal_block
        cdef double kept = CENTRALITY * self.mean_product(lengths)
        self.taken = lengths
        self.taken.primal *= step_share(kept, at.t[k] * (at.z[k] + lengths.dual * d.z[k]) if k >= 0 else INFINITY)
        k = lengths.dual_block
        self.taken.dual *= step_share(kept, at.z[k] * (at.t[k] + lengths.primal * d.t[k]) if k >= 0 else INFINITY)
        self.adapt_regularization()

        axpy(self.size, self.taken.primal, d.v, at.v)
        axpy(self.sides, self.taken.primal, d.t, at.t)
        memcpy(at.u, at.v, self.n * sizeof(double))
        axpy(self.size - self.n, self.taken.dual, d.u + self.n, at.u + self.n)
        axpy(self.sides, self.taken.dual, d.z, at.z)
        return self.evaluate()

    cdef void adapt_regularization(self) noexcept nogil:
        """The terms ρ|Δx|² and δ|Δy|² hold a step back. A stable factorization only needs the product ρδ to be large
        enough, so make the two equal; and make them small beside the gap.
        """
        cdef double dx = 1e-150 + norm(self.n, self.direction.u), balance = self.kkt.balance
        cdef double dy = 1e-150 + norm(self.size - self.n, self.direction.u + self.n)
        cdef double drag = (balance * dx * dx + dy * dy / balance) / (self.mu * self.sides)
        self.refines = self.kkt.regularization * drag > HARMFUL_DRAG
        self.regularization = max(min(self.regularization, WANTED_DRAG / drag), LEAST_REGULARIZATION)
        self.kkt.balance = min(max(sqrt(balance * dy / dx), 1 / MOST_IMBALANCE), MOST_IMBALANCE)

    cdef double mean_product(self, Lengths lengths) noexcept nogil:
        """Of t and z, after those steps along the direction."""
        cdef Point at = self.point, d = self.direction
        cdef int k
        cdef double total = 0
        for k in range(self.sides):
            total += (at.t[k] + lengths.primal * d.t[k]) * (at.z[k] + lengths.dual * d.z[k])
        return total / self.sides

    cdef int evaluate(self) except -1 nogil:
        cdef Point at = self.point
        cdef const double* cost = self.model.cost
        cdef double* dual = self.dual_residual
        cdef double* product = self.row_residual
        cdef int j, k
        cdef double primal_error = 0, dual_error = 0, primal_size = 1e-10, dual_size = 1e-10, twice = 0
        self.kkt.multiply(at.u, product)
        for j in range(self.n):
            dual[j] = cost[j] + product[j]
            twice += at.v[j] * (cost[j] + dual[j])
            primal_size, dual_size = max(primal_size, fabs(at.v[j])), max(dual_size, fabs(cost[j]), fabs(product[j]))
        for j in range(self.n, self.size):
            twice -= at.u[j] * product[j]
            dual[j], product[j] = -at.u[j], product[j] - at.v[j]
            primal_error, dual_size = max(primal_error, fabs(product[j])), max(dual_size, fabs(at.u[j]))
        for k in range(self.sides):
            j = self.variable[k]
            dual[j] -= self.sign[k] * at.z[k]
            self.side_residual[k] = self.sign[k] * (at.v[j] - self.bound[k]) - at.t[k]
            primal_error = max(primal_error, fabs(self.side_residual[k]) - 1e-15 * at.t[k])
        for j in range(self.size):
            dual[j] = dual[j] if self.guess[j] != FIXED else 0
            dual_error = max(dual_error, fabs(dual[j]))
        cdef double gap = dot(self.sides, at.t, at.z)
        self.objective, self.mu, self.primal_size, self.dual_size = twice / 2, gap / self.sides, primal_size, dual_size
        self.primal_error, self.dual_error = primal_error / (1e-3 + primal_size), dual_error / (1e-3 + dual_size)
        self.gap_error = gap / (1e-6 + fabs(self.objective))
        return 0

    cdef int solve(self, Point d) except -1 nogil:
        """Newton's direction for the residuals and `target`. Sides and slacks are eliminated, and recovered after."""
        cdef Point at = self.point
        cdef double* force = self.force
        cdef const double* diagonal = self.kkt.diagonal
        cdef int j, k
        poll_if_large(self.kkt)
        for j in range(self.size):
            force[j] = -self.dual_residual[j]
        for k in range(self.sides):
            j = self.variable[k]
            force[j] += self.sign[k] * self.inverse[k] * (self.target[k] - at.z[k] * self.side_residual[k])
        memcpy(d.u, force, self.n * sizeof(double))
        for j in range(self.n, self.size):
            d.u[j] = -self.row_residual[j] - diagonal[j] * force[j]

        if self.refines:
            memcpy(self.rhs, d.u, self.size * sizeof(double))
        self.kkt.solve(d.u)
        if self.refines:
            self.refine(d.u)

        for j in range(self.n):
            d.v[j] = d.u[j] if self.guess[j] != FIXED else 0
        for j in range(self.n, self.size):
            d.v[j] = -diagonal[j] * (force[j] + d.u[j])
        for k in range(self.sides):
            d.t[k] = self.sign[k] * d.v[self.variable[k]] + self.side_residual[k]
            d.z[k] = self.inverse[k] * (self.target[k] - at.z[k] * d.t[k])
        return 0

    cdef int refine(self, double* u) except -1 nogil:
        """Until the direction's errors are well below the residuals that it is to remove."""
        cdef double dual = max(self.dual_error, 1e-3 * self.gap_error, 1e-13) * self.dual_size
        cdef double primal = max(self.primal_error, 1e-13) * self.primal_size
        cdef const double* diagonal = self.kkt.diagonal
        cdef int j
        for j in range(self.size):  # an equation with a huge diagonal has rounding errors to match
            self.refinement.weight[j] = 1 / ((dual if j < self.n else primal) * (1 + 1e-6 * fabs(diagonal[j])))
        self.refinement.diagonal = diagonal
        self.refinement.improve(self.rhs, u, 0.1, 4)
        return 0

    cdef Lengths longest(self, Point d) noexcept nogil:
        """The steps, up to 1, that keep t and z from becoming negative."""
        cdef const double* z = self.point.z
        cdef int k, primal_block = -1, dual_block = -1
        cdef double primal = 1, dual = 1  # their reciprocals
        for k in range(self.sides):
            if -d.t[k] * self.inverse[k] > primal:
                primal, primal_block = -d.t[k] * self.inverse[k], k
            if -d.z[k] > dual * z[k]:
                dual, dual_block = -d.z[k] / z[k], k
        return Lengths(1 / primal, 1 / dual, primal_block, dual_block)

    cdef void update_guess(self) noexcept nogil:
        """The predictor has Δt/t + Δz/z = -1. A side is taken for active if its distance gives up the larger share."""
        cdef char* new = <char*>self.force
        cdef int j, k
        cdef double share
        self.changes = 0
        for j in range(self.size):
            new[j] = inactive(self.model, j)
        for k in range(self.sides):
            share, j = -self.direction.t[k] * self.inverse[k], self.variable[k]
            if share > 0.5 and (new[j] != AT_LOWER or self.point.t[k] < self.point.t[k - 1]):
                new[j] = AT_LOWER if self.sign[k] > 0 else AT_UPPER
        for j in range(self.size):
            self.changes += new[j] != self.guess[j]
            self.guess[j] = new[j]


cdef inline double step_share(double kept, double product) noexcept nogil:
    return min(max(1 - kept / max(product, 1e-300), 1 - 2 * CENTRALITY), 0.9999)


cdef int list_sides(Barrier self) except -1:
    """A variable's lower side comes just before its upper one."""
    cdef int j, k = 0
    cdef Py_ssize_t most = 2 * <Py_ssize_t>self.size
    self.variable, self.sign, self.bound = self.memory.ints(most), self.memory.doubles(most), self.memory.doubles(most)
    for j in range(self.size):
        if self.model.lower[j] < self.model.upper[j]:
            if self.model.lower[j] > -INFINITY:
                self.variable[k], self.sign[k], self.bound[k] = j, 1, self.model.lower[j]
                k += 1
            if self.model.upper[j] < INFINITY:
                self.variable[k], self.sign[k], self.bound[k] = j, -1, self.model.upper[j]
                k += 1
    self.sides = k
    return 0


cdef Point new_point(Barrier self) except *:
    cdef Arena memory = self.memory
    cdef int size = self.size, sides = self.sides
    return Point(memory.doubles(size), memory.doubles(size), memory.doubles(sides), memory.doubles(sides))


cdef void move_inside(int sides, double* t, double* z) noexcept nogil:
    """Mehrotra's shifts, to make all positive and then to balance the products. A far side counts as a near one."""
    cdef int k
    cdef double t_shift = LEAST_SHIFT, z_shift = LEAST_SHIFT, t_sum = 0, z_sum = 0, products = 0, near
    for k in range(sides):
        t_shift, z_shift = max(t_shift, -1.5 * t[k]), max(z_shift, -1.5 * z[k])
    cdef double far = FAR * max(t_shift, 1)
    for k in range(sides):
        t[k], z[k] = t[k] + t_shift, z[k] + z_shift
        near = min(t[k], far)
        t_sum, z_sum, products = t_sum + near, z_sum + z[k], products + near * z[k]
    for k in range(sides):
        z[k] = (z[k] + 0.5 * products / t_sum) * min(far / t[k], 1)
        t[k] += 0.5 * products / z_sum
