"""Preconditioned conjugate gradients, truncated as in Steihaug, The conjugate gradient method and trust regions in
large scale optimization (1983).

The radius bounds the Euclidean norm whatever the preconditioner, where Steihaug uses the preconditioner's own norm.
The iterates then need not grow steadily, but the model still falls all the way to their first crossing.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, isfinite, sqrt
from libc.stdint cimport INT64_MAX
from libc.string cimport memset

from sparsela.arrays cimport doubles_of, real_vector, require_finite, zeros
from sparsela.cg.operators cimport Operator
from sparsela.dense.simd cimport axpby, axpy, dot, norm, scale_vector
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cnp.import_array()

# The recurrence for the residual would fall on until it underflowed, long after the true one has stalled.
cdef double LEAST_RTOL = DBL_EPSILON * DBL_EPSILON


@cython.final
cdef class ConjugateGradients:
    def __cinit__(self, int capacity=0):
        self.memory = Arena()
        self.rtol, self.max_iterations, self.radius, self.flatness = 1e-8, INT64_MAX, INFINITY, 16 * DBL_EPSILON
        self.reserve(capacity)

    cdef int reserve(self, int capacity) except -1 nogil:
        if capacity > self.capacity or self.product == NULL:
            self.memory.resize(&self.direction, capacity, sizeof(double))
            self.memory.resize(&self.residual, capacity, sizeof(double))
            self.memory.resize(&self.product, capacity, sizeof(double))
            self.capacity = capacity
        return 0

    cdef int solve(self, Operator A, Operator preconditioner, const double* b, double* x, Watch watch) except -1 nogil:
        cdef int n = A.size
        self.reserve(n)
        begin(self, n, b, x)
        cdef double tolerance = max(max(self.rtol, LEAST_RTOL) * self.residual_norm, self.atol)
        cdef double* p = self.direction
        cdef double* z = self.residual if preconditioner is None else self.product
        # rho is r'z, and p_squared the square of p in the preconditioner's norm.
        cdef double beta, rho, z_curvature, previous_rho = INFINITY, p_squared = 0, greatest_curvature = 0
        while isfinite(self.residual_norm) and self.residual_norm > tolerance:
            if self.iterations >= self.max_iterations:
                return ITERATION_LIMIT
            watch.poll()
            if preconditioner is None:
                rho = (self.residual_norm / self.scale) ** 2
            else:
                preconditioner.apply(self.residual, z)
                rho = dot(n, self.residual, z)
                if rho <= 0:
                    return INDEFINITE_PRECONDITIONER
            beta, previous_rho = rho / previous_rho, rho
            axpby(n, 1, z, beta, p)
            p_squared = rho + beta * beta * p_squared
            # z = p - beta p_old, and those two are conjugate. So z'Az is known, and z'Az / rho is at most A's norm.
            z_curvature = beta * beta * self.curvature

            A.apply(p, self.product)
            self.iterations += 1
            self.curvature = dot(n, p, self.product)
            if not isfinite(self.curvature):
                return OVERFLOWED
            greatest_curvature = max(greatest_curvature, (z_curvature + self.curvature) / rho)
            if self.curvature <= self.flatness * greatest_curvature * p_squared:
                return follow_negative_curvature(self, n, rho, x)
            if not step_within_radius(self, n, rho, x):
                return TRUST_RADIUS if self.radius < INFINITY else OVERFLOWED
        return CONVERGED if isfinite(self.residual_norm) else OVERFLOWED

    def run(self, Operator A not None, Operator preconditioner, b):
        """`solve` for Python: the Stop, x, and the direction of negative curvature or None."""
        b = real_vector(b, A.size, "b")
        require_finite(b, "b")
        require_same_size(A, preconditioner)
        cdef cnp.ndarray x = zeros(A.size), direction = None
        cdef const double* given = doubles_of(b)
        cdef double* step = doubles_of(x)
        cdef Watch watch = Watch()
        with nogil:
            stop = self.solve(A, preconditioner, given, step, watch)
        if stop == NEGATIVE_CURVATURE:
            direction = zeros(A.size)
            axpy(A.size, 1, self.direction, doubles_of(direction))
        return stop, x, direction


cdef int require_same_size(Operator A, Operator preconditioner) except -1:
    if preconditioner is not None and preconditioner.size != A.size:
        raise ValueError(f"preconditioner has order {preconditioner.size}, but A has order {A.size}")
    return 0


cdef void begin(ConjugateGradients cg, int n, const double* b, double* x) noexcept nogil:
    cg.iterations, cg.decrease, cg.curvature = 0, 0, 0
    cg.residual_norm = norm(n, b)
    cg.scale = max(cg.residual_norm, DBL_MIN)
    scale_vector(n, 1 / cg.scale, b, cg.residual)
    memset(cg.direction, 0, n * sizeof(double))
    memset(x, 0, n * sizeof(double))


cdef bint step_within_radius(ConjugateGradients cg, int n, double rho, double* x) noexcept nogil:
    """Go to the least point along the direction and return True, or stop short at the boundary."""
    cdef double length = cg.scale * (rho / cg.curvature)
    cdef double limit = length_to_boundary(cg, n, x) if cg.radius < INFINITY else INFINITY
    if min(length, limit) < INFINITY:
        advance(cg, n, rho, min(length, limit), x)
    return length < limit


cdef int follow_negative_curvature(ConjugateGradients cg, int n, double rho, double* x) noexcept nogil:
    """To the boundary, if there is one."""
    if cg.radius < INFINITY:
        advance(cg, n, rho, length_to_boundary(cg, n, x), x)
    cdef double size = norm(n, cg.direction)
    scale_vector(n, 1 / size, cg.direction, cg.direction)
    cg.curvature = cg.curvature / size / size
    return NEGATIVE_CURVATURE


cdef void advance(ConjugateGradients cg, int n, double rho, double length, double* x) noexcept nogil:
    axpy(n, length, cg.direction, x)
    axpy(n, -length / cg.scale, cg.product, cg.residual)
    cg.residual_norm = cg.scale * norm(n, cg.residual)
    cg.decrease += length * (cg.scale * rho - length * cg.curvature / 2)


cdef double length_to_boundary(ConjugateGradients cg, int n, const double* x) noexcept nogil:
    """The positive root of |x + t p| = radius, found for a unit radius and a unit p, without cancellation."""
    cdef double size = norm(n, cg.direction), used = norm(n, x) / cg.radius
    cdef double along = dot(n, x, cg.direction) / size / cg.radius
    cdef double room = max((1 - used) * (1 + used), 0), root = sqrt(along * along + room)
    return (room / (root + along) if along > 0 else root - along) * cg.radius / size
