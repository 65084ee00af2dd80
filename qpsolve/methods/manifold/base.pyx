"""What the methods on a Manifold share: the choice of an engine, the start, proximal steps and the answer."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from qpsolve.answer cimport Answer
from qpsolve.engines.dense cimport dense_manifold
from qpsolve.engines.manifold cimport MEMBER, Manifold, held_at
from qpsolve.engines.sparse cimport sparse_manifold
from qpsolve.methods.manifold.proximal cimport BROKEN, ENDLESS, MOVED, UNBIASED, Outcome, Proximal
from qpsolve.methods.method cimport Method
from qpsolve.methods.monitor cimport Monitor, Move
from qpsolve.methods.start cimport given_state
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, FIXED, FOR_KKT, Model
from qpsolve.threads cimport is_large
from sparsela.csc cimport column_dot, nonzeros
from sparsela.memory cimport Arena

from qpsolve.prepare.convexity import require_convex
from qpsolve.result import Status
from sparsela.limits import MODEST_ENTRIES, has_room, require_room

cdef object OPTIMAL = Status.OPTIMAL, INFEASIBLE = Status.INFEASIBLE, UNBOUNDED = Status.UNBOUNDED
cdef object NUMERICAL_ERROR = Status.NUMERICAL_ERROR
cdef tuple STATUS_OF = (OPTIMAL, INFEASIBLE, UNBOUNDED, NUMERICAL_ERROR)  # an Ending
cdef double SPARSE_WORK = 30  # of a step, for each nonzero, where the dense engine's is n²
cdef double DEPENDENT = 1e-10
cdef int TINY = 160  # variables plus rows: over too soon to be worth handing the GIL to another thread
cdef double MODEST = MODEST_ENTRIES


cdef Manifold engine_for(Model model, options, Monitor monitor):
    if model.A is model.problem.constraints:  # `auto` has chosen already, and left out the slacks
        return dense_manifold(model, monitor)
    cdef double n = model.n, entries = nonzeros(model.problem.hessian) + nonzeros(model.A) + model.n
    cdef double dense = 3 * n * n  # for U, J and R
    if options.engine == "sparse" or options.engine == "auto" and n * n > SPARSE_WORK * entries:
        return sparse_manifold(model, monitor)
    if dense > MODEST and options.engine == "auto" and not has_room(dense):
        return sparse_manifold(model, monitor)
    if dense > MODEST:
        require_room(dense, f"the dense engine, for {model.n:,} variables,", "use engine='sparse'")
    return dense_manifold(model, monitor)


cdef bint normals_cancel(Manifold manifold, const double* weight) noexcept nogil:
    """As they must in a proof of infeasibility. The check's tolerance would let nearly dependent ones pass too."""
    cdef int j, n = manifold.n
    cdef double rest = 0, terms = 0
    for j in range(manifold.size):
        terms = max(terms, fabs(weight[j]) * manifold.length[j])
    for j in range(n):
        rest = max(rest, fabs(weight[j] + column_dot(manifold.model.A, j, weight + n)) * manifold.length[j])
    return rest <= DEPENDENT * terms


cdef Answer stationary_point(Manifold manifold):
    """As it is, outside its bounds, and with the multiplier of a constraint that is on its way in."""
    cdef Model model = manifold.model
    cdef Answer point = model.restore(manifold.v, manifold.d, manifold.state)
    cdef int j
    for j in range(model.size):
        point.value[j] = manifold.v[j] * model.unit[j]
        if not manifold.state[j] & MEMBER:
            point.multiplier[j] = -manifold.d[j] / (model.sense * model.unit[j])
    return point


cdef class ManifoldMethod(Method):
    form = FOR_KKT

    def __cinit__(self, Model model, options, Monitor monitor):
        if model.H.is_operator:
            raise ValueError("this method needs the entries of H; primal and truncated-newton take an operator")
        self.manifold, self.memory = engine_for(model, options, monitor), Arena()
        self.wanted, self.proof = self.memory.flags(model.size), self.memory.doubles(model.size)

    @property
    def statistics(self):
        counts = {"factorizations": self.manifold.factorizations, "updates": self.manifold.updates}
        return counts if self.proximal is None else counts | {"proximal steps": self.proximal.steps}

    cpdef bint is_definite(self) except -1:
        """Whether H needs no shift. The factor that tells is kept."""
        if not self.is_factorized and nonzeros(self.model.problem.hessian) >= self.model.n:
            if is_large(self.model.problem, 10):
                with nogil:
                    self.is_factorized = self.manifold.factorize()
            else:
                self.is_factorized = self.manifold.factorize()
        return self.is_factorized and not self.manifold.is_shifted

    cdef int begin(self, object start) except -1:
        cdef Model model = self.model
        cdef const signed char[::1] states
        cdef const double* lower = model.lower
        cdef const double* upper = model.upper
        cdef char* wanted = self.wanted
        cdef int j
        if not self.is_definite():
            self.shift_hessian(start)
        for j in range(model.size):
            wanted[j] = FIXED if lower[j] == upper[j] else 0
        if start.states is not None:
            states = start.states
            for j in range(model.size):
                wanted[j] = wanted[j] or given_state(model, j, states[j])
        if self.is_factorized:
            self.is_factorized, self.sharpenings = False, 0
            self.open(start)
            self.is_factorized = True
        return 0

    cdef int shift_hessian(self, object start) except -1:
        require_convex(self.model.problem, self.monitor)
        self.proximal = Proximal(self.manifold, start.x)
        with nogil:
            self.is_factorized = self.proximal.make_definite()
        return 0

    cdef int open(self, object start) except -1:
        if not is_large(self.model.problem, 10):
            self.manifold.install(self.wanted)
            return self.manifold.restart()
        with nogil:
            self.manifold.install(self.wanted)
            return self.manifold.restart()

    cdef int follow_vectors(self) except -1 nogil:
        cdef char* state = self.manifold.state
        cdef int j, k = self.manifold.count
        self.sharpenings = 0
        for j in range(self.model.size):
            self.wanted[j] = FIXED if self.model.lower[j] == self.model.upper[j] else 0
        while k > 0:
            k -= 1
            j = self.manifold.members[k]
            if self.wanted[j] == FIXED:
                state[j] = FIXED
            elif state[j] == FIXED:
                state[j] = AT_UPPER if self.manifold.d[j] < 0 else AT_LOWER
            if fabs(held_at(self.manifold, j)) == INFINITY:
                self.manifold.drop(k)
            else:
                self.wanted[j] = state[j]
        if self.proximal is None:
            memcpy(self.manifold.linear, self.model.cost, self.model.n * sizeof(double))
        else:
            self.proximal.begin_again()
        return self.manifold.restart()

    cdef int reinvert(self) except -1 nogil:
        cdef char* held = <char*>self.proof  # which is free until the end
        memcpy(held, self.manifold.state, self.model.size)
        self.is_factorized = False
        self.manifold.install(held)
        self.is_factorized = True
        return self.manifold.restart()

    cdef Ending settle(self) except? FAILED nogil:
        raise NotImplementedError

    cdef object iterate(self):
        cdef Ending ending = FAILED
        if self.is_factorized and self.model.size <= TINY:
            ending = reach_ending(self)
        elif self.is_factorized:
            with nogil:
                ending = reach_ending(self)
        return STATUS_OF[<int>ending]

    cdef Ending proximal_steps(self) except? FAILED nogil:
        cdef Ending ending
        cdef Outcome outcome = MOVED
        while outcome == MOVED:
            ending = self.settle()
            if ending != SOLVED:
                return ending
            self.is_factorized = False
            outcome = self.proximal.follow()
            self.is_factorized = outcome != BROKEN
        return SOLVED if outcome == UNBIASED else NO_MINIMUM if outcome == ENDLESS else FAILED

    cdef int step_taken(self, int released, int blocked, double step, double violation, bint is_bound) except -1 nogil:
        """`is_bound` says that the objective cannot be above the optimum."""
        cdef double objective = self.manifold.objective if self.proximal is None else self.proximal.true_objective()
        cdef double bound = objective if is_bound and not self.manifold.is_shifted else -INFINITY
        cdef int freedom = self.model.n - self.manifold.count
        return self.monitor.record(Move(released, blocked, step), objective, violation, freedom, bound)

    cpdef int sharpen(self) except -1:
        """The work is left to the next run, which a limit may stop."""
        self.sharpenings += 1
        if self.proximal is not None:
            self.proximal.begin_again()
        return 0

    cdef Answer answer(self, object status):
        cdef Manifold manifold = self.manifold
        cdef Answer answer = self.model.restore(manifold.v, manifold.d, manifold.state)
        answer.status = status
        if status is INFEASIBLE:
            memset(manifold.z, 0, self.model.size * sizeof(double))
            answer.certificate = self.model.restore_farkas(self.proof, manifold.z)
        elif status is UNBOUNDED:
            answer.certificate = self.model.restore_ray(self.proximal.direction)
        elif status is OPTIMAL and not manifold.is_shifted:
            answer.unique = True
        elif status is not NUMERICAL_ERROR and not manifold.is_shifted:
            answer.witness = stationary_point(manifold)
        return answer


cdef Ending reach_ending(ManifoldMethod self) except? FAILED nogil:
    if self.sharpenings == 1:
        self.manifold.correct()
    elif self.sharpenings > 1:
        self.reinvert()
    cdef Ending ending = self.proximal_steps() if self.manifold.is_shifted else self.settle()
    return FAILED if ending == NO_POINT and not normals_cancel(self.manifold, self.proof) else ending
