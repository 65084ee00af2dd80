"""Newton's equations in the superbasic variables, Z'HZ u = -d, solved inexactly by conjugate gradients.

Nothing keeps Z'HZ nonsingular here. If the equations have no solution, the directions of CG tend to one along which the
objective is flat and falls, and that one is the answer. So is any direction of negative curvature that CG meets.

Accuracy is wasted on a direction that soon meets a bound. So a solve has a budget of iterations, which shrinks after a
step that was blocked and grows after one that was not.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.implicit cimport Jacobi, ReducedHessian
from qpsolve.engines.objective cimport Objective, curves_down
from sparsela.cg.iteration cimport CONVERGED, ITERATION_LIMIT, NEGATIVE_CURVATURE, ConjugateGradients
from sparsela.dense.simd cimport axpy, dot, largest, norm
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef int64_t LEAST_BUDGET = 2
cdef int64_t AMPLE_BUDGET = 2**40
cdef int64_t PER_UNKNOWN = 20  # iterations at most; exact arithmetic would need 1
cdef int64_t ESTIMATE_LIFE = 100  # iterations, so that estimates cost a tenth of what they do
cdef double FULL_ACCURACY = 1e-10
cdef double FLATTENING = 1e-7  # CG takes a direction for flat when about half its digits are right


@cython.final
cdef class NewtonEquations:
    def __cinit__(self, Basis basis not None, Objective objective not None, Watch watch not None):
        cdef int n = basis.model.n
        self.hessian, self.jacobi = ReducedHessian(basis, objective), Jacobi(basis, objective)
        self.cg, self.watch, self.memory = ConjugateGradients(n), watch, Arena()
        self.b, self.correction = self.memory.doubles(n), self.memory.doubles(n)

    cdef void use(self, const int* member) noexcept nogil:
        """The list of the superbasic variables, which its owner keeps up to date."""
        self.member = self.hessian.member = self.jacobi.member = member
        self.restart()

    cdef void restart(self) noexcept nogil:
        """For another basis and other variables altogether."""
        self.accuracy, self.is_refining, self.budget, self.next_estimate = FULL_ACCURACY, False, AMPLE_BUDGET, 0

    cdef void keep_preconditioner(self) noexcept nogil:
        """The basis drifts from the one that it was estimated for. Each use counts as an iteration."""
        self.next_estimate -= 1
        if self.iterations >= self.next_estimate:
            self.jacobi.estimate()
            self.next_estimate = self.iterations + ESTIMATE_LIFE

    cdef int solve(self, int size, const double* d, double* u) except -1 nogil:
        """u is by member, and d by variable."""
        cdef int k, stop
        cdef int64_t before = self.iterations, most = PER_UNKNOWN * <int64_t>size
        cdef int64_t limit = most if self.is_refining else min(self.budget, most)
        self.hessian.size = self.jacobi.size = size
        self.keep_preconditioner()
        for k in range(size):
            self.b[k] = -d[self.member[k]]
        stop = self.run(self.b, u, self.accuracy, self.tolerance / 2, limit)
        self.spent, self.was_cut_short = self.iterations - before, stop == ITERATION_LIMIT and limit < most

        if self.is_refining and stop != CONVERGED:
            memset(u, 0, size * sizeof(double))
        elif stop == NEGATIVE_CURVATURE:
            memcpy(u, self.cg.direction, size * sizeof(double))
            if curves_down(self.hessian.objective):
                return 0
            self.flatten(u)
            if dot(size, self.b, u) <= self.tolerance * largest(size, u):
                # That slope is put down to rounding. Without it, the equations have a solution.
                self.weigh(u, self.correction)
                axpy(size, -dot(size, self.b, u) / dot(size, self.correction, u), self.correction, self.b)
                self.run(self.b, u, self.accuracy, self.tolerance / 2, limit)
        return 0

    cdef void observe(self, bint was_blocked) noexcept nogil:
        """What became of the step along the last direction."""
        self.budget = max(self.spent // 2, LEAST_BUDGET) if was_blocked else min(4 * self.budget, AMPLE_BUDGET)

    cdef int run(self, const double* b, double* u, double rtol, double atol, int64_t limit) except -1 nogil:
        self.cg.rtol, self.cg.atol, self.cg.max_iterations = rtol, atol, limit
        self.hessian.hides_rounding = b == self.b
        cdef int stop = self.cg.solve(self.hessian, self.jacobi, b, u, self.watch)
        self.iterations += self.cg.iterations
        return stop

    cdef int flatten(self, double* v) except -1 nogil:
        """Take from a nearly flat unit vector the part that is curved, which could block it or spoil it as a ray."""
        cdef int size = self.hessian.size, stop, _
        self.weigh(v, self.correction)
        cdef double rounding = 4 * DBL_EPSILON * norm(size, self.correction)
        for _ in range(2):
            self.hessian.hides_rounding = False
            self.hessian.apply(v, self.correction)
            stop = self.run(self.correction, self.correction, FLATTENING, rounding, 2 * self.spent + 10)
            if self.cg.iterations == 0 or stop != CONVERGED or not norm(size, self.correction) < 0.5:
                break
            axpy(size, -1, self.correction, v)
        return 0

    cdef void weigh(self, const double* v, double* weighed) noexcept nogil:
        """Multiply by the diagonal that the preconditioner divides by."""
        cdef int k
        for k in range(self.hessian.size):
            weighed[k] = self.jacobi.diagonal[self.member[k]] * v[k]
