"""What the methods on a Manifold share: the choice of an engine, the start, proximal steps and the answer."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from qpsolve.answer cimport Answer
from qpsolve.engines.dense cimport dense_manifold
from qpsolve.engines.manifold cimport Manifold
from qpsolve.methods.method cimport Method
from qpsolve.methods.monitor cimport Monitor, Move
from qpsolve.methods.start cimport given_state
from qpsolve.prepare.model cimport FIXED, FOR_KKT, Model
from sparsela.csc cimport nonzeros
from sparsela.memory cimport Arena

from qpsolve.prepare.convexity import is_convex, not_convex
from qpsolve.result import Status

cdef tuple STATUS_OF = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.NUMERICAL_ERROR)
cdef double SHIFT = 1e-6
cdef double NO_BIAS = 1e-15
cdef double STRAIGHT = 1e-10
cdef int MOST_PROXIMAL_STEPS = 200


cdef class ManifoldMethod(Method):
    form = FOR_KKT

    def __cinit__(self, Model model, options, Monitor monitor):
        if model.H.is_operator:
            raise ValueError("this method needs the entries of H; primal and truncated-newton take an operator")
        self.manifold, self.memory = dense_manifold(model, monitor), Arena()
        self.wanted = self.memory.flags(model.size)
        self.centre, self.proof = self.memory.doubles(model.n), self.memory.doubles(model.size)

    @property
    def statistics(self):
        return {"factorizations": self.manifold.factorizations, "updates": self.manifold.updates}

    cpdef bint is_definite(self) except -1:
        """Whether H needs no shift. The factor that tells is kept."""
        if not self.is_factorized and nonzeros(self.model.problem.hessian) >= self.model.n:
            with nogil:
                self.is_factorized = self.manifold.factorize()
        return self.is_factorized and not self.manifold.is_shifted

    cdef int begin(self, object start) except -1:
        cdef Manifold manifold = self.manifold
        cdef Model model = self.model
        cdef const signed char[::1] states
        cdef int j
        if not self.is_definite():
            if not is_convex(model.problem, self.monitor):
                raise not_convex(model.problem)
            manifold.is_shifted = True
            for j in range(model.n):
                manifold.shift[j] = SHIFT * max(model.H.diagonal[j], 1)
            self.is_factorized = manifold.factorize()
        if start.states is not None:
            states = start.states
            for j in range(model.size):
                self.wanted[j] = given_state(model, j, states[j])
        for j in range(model.size):
            if model.lower[j] == model.upper[j]:
                self.wanted[j] = FIXED
        return self.open(start) if self.is_factorized else 0

    cdef int open(self, object start) except -1:
        with nogil:
            self.manifold.install(self.wanted)
            return self.manifold.restart()

    cdef Ending settle(self) except? FAILED nogil:
        raise NotImplementedError

    cdef object iterate(self):
        cdef Ending ending = FAILED
        if self.is_factorized:
            with nogil:
                ending = self.proximal_steps() if self.manifold.is_shifted else self.settle()
        return STATUS_OF[ending]

    cdef Ending proximal_steps(self) except? FAILED nogil:
        """The term (x - centre)'diag(shift)(x - centre)/2 follows the solution, until it pulls no more."""
        cdef double* x = self.manifold.v
        cdef double* step = self.proof
        cdef double pull, gradient
        cdef int j, _
        cdef Ending ending
        for _ in range(MOST_PROXIMAL_STEPS):
            ending = self.settle()
            if ending != SOLVED:
                return ending
            pull = gradient = 0
            for j in range(self.model.n):
                step[j], self.centre[j] = x[j] - self.centre[j], x[j]
                pull = max(pull, self.manifold.shift[j] * fabs(step[j]))
                gradient = max(gradient, fabs(self.model.cost[j]), self.model.H.diagonal[j] * fabs(x[j]))
                self.manifold.linear[j] = self.model.cost[j] - self.manifold.shift[j] * x[j]
            if pull <= NO_BIAS * gradient:
                return SOLVED
            if self.is_ray(step):
                return NO_MINIMUM
            self.manifold.correct()
        return FAILED

    cdef bint is_ray(self, double* step) except -1 nogil:
        cdef double* bend = self.manifold.residual
        cdef int j
        cdef double largest = 0, slope = 0
        for j in range(self.model.n):
            largest, slope = max(largest, fabs(step[j])), slope + self.model.cost[j] * step[j]
        self.manifold.complete(step)
        memset(bend, 0, self.model.size * sizeof(double))
        self.model.H.add_product(step, bend)
        for j in range(self.model.size):
            if fabs(self.model.upper[j] if step[j] > 0 else self.model.lower[j]) < INFINITY:
                bend[j] = max(fabs(bend[j]), fabs(step[j]))
            if fabs(bend[j]) > STRAIGHT * largest:
                return False
        return slope < -STRAIGHT * largest

    cdef int step_taken(self, int released, int blocked, double step, double violation, bint is_bound) except -1 nogil:
        """`is_bound` says that the objective cannot be above the optimum."""
        cdef double objective = self.manifold.objective
        cdef double bound = objective if is_bound and not self.manifold.is_shifted else -INFINITY
        cdef int freedom = self.model.n - self.manifold.count
        return self.monitor.record(Move(released, blocked, step), objective, violation, freedom, bound)

    cpdef int sharpen(self) except -1:
        if self.is_factorized:
            with nogil:
                self.manifold.correct()
        return 0

    cdef Answer answer(self, object status):
        cdef Manifold manifold = self.manifold
        cdef Answer answer = self.model.restore(manifold.v, manifold.d, manifold.state)
        answer.status = status
        if status is STATUS_OF[NO_POINT]:
            memset(manifold.z, 0, self.model.size * sizeof(double))
            answer.certificate = self.model.restore_farkas(self.proof, manifold.z)
        elif status is STATUS_OF[NO_MINIMUM]:
            answer.certificate = self.model.restore_ray(self.proof)
        elif status is STATUS_OF[SOLVED] and not manifold.is_shifted:
            answer.unique = True
        return answer
