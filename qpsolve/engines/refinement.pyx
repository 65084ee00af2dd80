"""Iterative refinement that removes the regularization, by generalized conjugate residuals.

Plain refinement gains a factor of about regularization / eigenvalue at each step, and so stalls on a few small
eigenvalues. Keeping the last corrections and minimizing the residual over them removes those one by one, and the first
step costs the same.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from qpsolve.engines.kkt cimport Kkt, poll_if_large
from sparsela.dense.simd cimport axpy, dot, largest
from sparsela.memory cimport Arena

cdef double NEGLIGIBLE_IMAGE = 1e-7  # of the residual: the correction lies in the null space, and cannot help
cdef double SLOW = 0.7  # a step that leaves more of the residual than this
cdef int MOST_SLOW_STEPS = 3


@cython.final
cdef class Refinement:
    def __cinit__(self, Kkt kkt not None):
        self.kkt, self.size, self.memory = kkt, kkt.size, Arena()
        self.weight, self.residual = self.memory.doubles(self.size), self.memory.doubles(self.size)

    cdef double improve(self, const double* b, double* u, double target, int most_steps) except -1 nogil:
        """Returns the largest weighted residual, once that is at the target or will fall no further."""
        cdef double error = self.measure(b, u), before = INFINITY, square, gain
        cdef int k, slow_steps
        # The residual is updated within a cycle and computed after it, since only that shows when rounding is reached.
        while target < error < 0.25 * before and most_steps > 0:
            before, slow_steps = error, 0
            for k in range(min(KEPT_DIRECTIONS, most_steps)):
                poll_if_large(self.kkt)
                most_steps -= 1
                square = dot(self.size, self.residual, self.residual)
                if not self.extend(k):
                    break
                gain = dot(self.size, self.image[k], self.residual)
                axpy(self.size, gain, self.direction[k], u)
                axpy(self.size, -gain, self.image[k], self.residual)
                slow_steps = slow_steps + 1 if gain * gain < (1 - SLOW * SLOW) * square else 0
                if slow_steps == MOST_SLOW_STEPS or largest(self.size, self.residual) <= max(target, 1e-12 * before):
                    break
            error = self.measure(b, u)
        return error

    cdef double measure(self, const double* b, const double* u) except -1 nogil:
        cdef int j
        self.apply(u, self.residual)
        for j in range(self.size):
            self.residual[j] = self.weight[j] * (b[j] - self.residual[j])
        return largest(self.size, self.residual)

    cdef bint extend(self, int k) except -1 nogil:
        """Make the k-th direction from the factor's correction. False if it adds nothing."""
        if self.image[k] == NULL:
            self.direction[k] = self.memory.doubles(self.size)
            self.image[k] = self.memory.doubles(self.size)
        cdef double* z = self.direction[k]
        cdef double* image = self.image[k]
        cdef const double* weight = self.weight
        cdef int i, j
        for j in range(self.size):
            z[j] = self.residual[j] / weight[j] if weight[j] != 0 else 0
        self.kkt.solve(z)
        for j in range(self.size):
            z[j] = z[j] if weight[j] != 0 else 0
        self.apply(z, image)
        for j in range(self.size):
            image[j] *= weight[j]

        cdef double overlap
        for i in range(k):
            overlap = dot(self.size, self.image[i], image)
            axpy(self.size, -overlap, self.image[i], image)
            axpy(self.size, -overlap, self.direction[i], z)
        cdef double length = sqrt(dot(self.size, image, image))
        if not NEGLIGIBLE_IMAGE * sqrt(dot(self.size, self.residual, self.residual)) < length < INFINITY:
            return False
        for j in range(self.size):
            z[j] *= 1 / length
            image[j] *= 1 / length
        return True

    cdef int apply(self, const double* u, double* product) except -1 nogil:
        cdef int j
        self.kkt.multiply(u, product)
        if self.diagonal != NULL:
            for j in range(self.size):
                product[j] += self.diagonal[j] * u[j]
        return 0
