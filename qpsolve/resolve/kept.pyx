"""The three engines as they are kept between solves, and how each follows a change of the problem."""

cimport cython
from libc.math cimport INFINITY, cbrt
from libc.string cimport memcpy, memset

from qpsolve.answer cimport Answer
from qpsolve.auto cimport suits_dense_engine
from qpsolve.engines.basis cimport Basis
from qpsolve.engines.kkt cimport Kkt
from qpsolve.engines.kkt_forms cimport kkt_for
from qpsolve.engines.refinement cimport Refinement
from qpsolve.methods.adaptive.phases cimport Phases
from qpsolve.methods.interior cimport Interior
from qpsolve.methods.manifold.base cimport ManifoldMethod
from qpsolve.methods.manifold.dual cimport Dual
from qpsolve.methods.method cimport Method
from qpsolve.methods.primal cimport Primal
from qpsolve.methods.projection.primal cimport Projection
from qpsolve.methods.simplex.method cimport DualSimplex
from qpsolve.methods.swaps cimport Swaps
from qpsolve.prepare.model cimport AS_GIVEN, AT_LOWER, AT_UPPER, BASIC, FIXED, FOR_KKT, SUPERBASIC, Model
from qpsolve.problem cimport Problem
from qpsolve.resolve.border cimport bordered
from qpsolve.resolve.edits cimport BOUNDS, COST
from qpsolve.resolve.heirs cimport in_same_units, pass_on_basis, pass_on_manifold, pass_on_weights
from qpsolve.run cimport Run
from sparsela.csc cimport nonzeros

import numpy as np

from qpsolve.result import Status

cdef object OPTIMAL = Status.OPTIMAL, INFEASIBLE = Status.INFEASIBLE, UNBOUNDED = Status.UNBOUNDED
cdef object ITERATION_LIMIT = Status.ITERATION_LIMIT


class Stuck(Exception):
    """The swaps cannot finish. Their point is no answer, however near it may come to passing the check.

    It is the argument, if it is worth starting from.
    """


cdef Kept keep(Run run, object status):
    """A time limit can strike inside a factorization, even before a method has a working set."""
    cdef Method method = run.method
    cdef Kept kept = None
    name = run.name
    if isinstance(method, Interior) and (<Interior>method).finisher is not None:
        name, method = "primal", (<Interior>method).finisher
    if isinstance(method, Primal) and name in ("primal", "truncated-newton"):
        kept = KeptBasis(name, method) if (<Primal>method).guard is not None else None
    elif isinstance(method, DualSimplex):
        kept = KeptBasis(name, method) if (<DualSimplex>method).guard is not None else None
    elif isinstance(method, Phases) and run.options.suboptimality > 0:
        kept = KeptAdaptive(name, method) if (<Phases>method).guard is not None else None
    elif isinstance(method, ManifoldMethod):
        kept = KeptManifold(name, method) if (<ManifoldMethod>method).is_factorized else None
    elif isinstance(method, Interior) or (method is not None and status is ITERATION_LIMIT):
        kept = Kept(name, method)
    if kept is not None:
        kept.status, kept.has_place = status, True
    return kept


cdef class Kept:
    def __cinit__(self, str name, Method method not None):
        self.name, self.method = name, method

    cdef int prepare(self) except -1:
        cdef Model model = self.method.model
        if self.changes:
            model.load_vectors()
        self.method.monitor.sense, self.method.monitor.offset = 1 / model.sense, model.problem.offset
        return 0

    cdef double steps_for(self, double work, double solve, double superbasics) noexcept:
        return INFINITY

    cdef Kept heir(self, Problem problem, object origin):
        return None


# Block swaps on the KKT factor

cdef Kept new_swaps(Run run, Kkt kkt):
    if kkt.model.problem is not run.problem:
        kkt = after_the_example_of(kkt, Model(run.problem, run.options, FOR_KKT))
    kkt.model.load_vectors()
    return swaps_on(kkt, run.options)


cdef Kkt after_the_example_of(Kkt old, Model model):
    cdef Kkt kkt = kkt_for(model, old.watch, old)
    kkt.regularization, kkt.balance = old.regularization, old.balance
    return kkt


cdef Kept swaps_on(Kkt kkt, object options):
    cdef Swapping method = Swapping(kkt.model, options, kkt.watch)
    method.swaps = Swaps(Refinement(kkt), method.monitor)
    return KeptSwaps("interior", method)


cdef bint is_swaps(Kept kept) noexcept:
    return isinstance(kept, KeptSwaps)


@cython.final
cdef class Swapping(Method):
    """The interior method's finish, alone."""

    sharpness = 1

    cdef Swaps swaps
    cdef const double* weights  # of a Farkas vector, for the check to judge

    @property
    def statistics(self):
        return {"KKT factorizations": self.swaps.kkt.factorizations, "KKT modifications": self.swaps.kkt.modifications}

    cdef int begin(self, object start) except -1:
        if start.states is None:
            raise Stuck
        self.swaps.take(start)
        with nogil:
            return self.swaps.factorize()

    cdef object iterate(self):
        cdef bint is_finished
        self.weights = NULL
        with nogil:
            is_finished = self.swaps.finish()
        if is_finished:
            return OPTIMAL
        if self.swaps.is_near():
            raise Stuck(self.answer(None))
        self.weights = self.swaps.contradiction()
        if self.weights == NULL:
            raise Stuck
        return INFEASIBLE

    cdef Answer answer(self, object status):
        cdef Answer answer
        if status is INFEASIBLE:
            memset(self.swaps.d, 0, self.model.size * sizeof(double))
        answer = self.model.restore(self.swaps.v, self.swaps.d, self.swaps.state)
        answer.status = status
        if status is INFEASIBLE:
            answer.certificate = self.model.restore_farkas(self.swaps.d, self.weights)
        return answer

    cpdef int sharpen(self) except -1:
        if self.weights != NULL:
            raise Stuck
        with nogil:
            return self.swaps.polish()


@cython.final
cdef class KeptSwaps(Kept):
    cdef int prepare(self) except -1:
        cdef Swapping method = self.method
        Kept.prepare(self)
        if self.has_place and self.changes:
            method.swaps.follow_changes()
        return 0

    cdef double steps_for(self, double work, double solve, double superbasics) noexcept:
        return 2 * work / (solve * ((<Swapping>self.method).swaps.kkt.solves_per_factorization + 2))

    cdef Kept heir(self, Problem problem, object origin):
        cdef Swapping old = self.method
        if origin is None:
            return swaps_on(after_the_example_of(old.swaps.kkt, Model(problem, old.options, FOR_KKT)), old.options)
        cdef Model model = in_same_units(old.model, problem, origin, old.options)
        cdef Kkt kkt = bordered(old.swaps.kkt, model, origin)
        cdef Kept heir = swaps_on(after_the_example_of(old.swaps.kkt, model) if kkt is None else kkt, old.options)
        (<Swapping>heir.method).swaps.is_current = kkt is not None and old.swaps.is_current
        return heir


# Steps on a basis

cdef Kept new_basis(Run run):
    name, kind = (run.name, type(run.method)) if run.name == "truncated-newton" else ("primal", Primal)
    return KeptBasis(name, kind(Model(run.problem, run.options), run.options, run.monitor))


@cython.final
cdef class KeptBasis(Kept):
    """Primal steps, and for an LP whose bounds have changed the dual simplex method. The two share one Basis."""

    cdef Primal primal  # either may be None
    cdef DualSimplex dual
    cdef str primal_name

    def __cinit__(self, str name, Method method):
        if isinstance(method, Primal):
            self.primal, self.primal_name = method, name
        else:
            self.dual, self.primal_name = method, "primal"

    cdef int prepare(self) except -1:
        Kept.prepare(self)
        if self.changes & BOUNDS and self.has_place:
            follow_bounds(self.basis())
        if self.changes & BOUNDS and self.method.model.H.is_zero:
            self.turn_to_dual()
        elif self.changes:
            self.turn_to_primal()
        if self.method is self.dual:
            return self.dual.reopen() if self.changes else 0
        if not self.has_place or self.primal.subspace.size == 0:
            self.primal.subspace.dissolve()  # a limit may have struck while R was being made
        return self.primal.reopen()

    cdef Basis basis(self):
        return self.primal.basis if self.method is self.primal else self.dual.basis

    cdef int turn_to_dual(self) except -1:
        if self.method is not self.dual:
            if self.dual is None:
                self.dual = DualSimplex(self.method.model, self.method.options, self.method.monitor)
            self.primal.subspace.dissolve()
            self.dual.take_over(self.primal.basis)
            self.name, self.method = "dual", self.dual
        return 0

    cdef int turn_to_primal(self) except -1:
        if self.method is not self.primal:
            if self.primal is None:
                self.primal = Primal(self.method.model, self.method.options, self.method.monitor)
                self.primal.stand_on(self.dual.basis)
            self.primal.pricing.reset_weights()
            self.name, self.method = self.primal_name, self.primal
        return 0

    cdef double steps_for(self, double work, double solve, double superbasics) noexcept:
        """A step is sparse, but for the reduced Hessian, which is taken to grow by one in four steps."""
        superbasics = max(superbasics, 0 if self.primal is None else self.primal.subspace.size)
        cdef double steps = work / (solve / 8 + 4 * superbasics * superbasics)
        return steps if self.method.model.H.is_zero else min(steps, cbrt(12 * work))

    cdef Kept heir(self, Problem problem, object origin):
        """A new row is to the basis a new bound. The loss of an active one is a new cost: the point stays feasible."""
        cdef Model old = self.method.model
        kind, options = Primal if self.primal is None else type(self.primal), self.method.options
        model = Model(problem, options) if origin is None else in_same_units(old, problem, origin, options)
        cdef KeptBasis heir = KeptBasis(self.primal_name, kind(model, options, self.method.monitor))
        heir.changes = COST if origin is None else self.changes | BOUNDS * (origin < 0).any()
        if origin is None or not self.has_place:
            return heir
        if self.primal is not None:
            self.primal.subspace.dissolve()
        cdef Basis basis = self.basis()
        cdef int updates = basis.lu.updates
        heir.has_place = pass_on_basis(basis, heir.primal.basis, origin)
        heir.changes |= COST * (basis.lu.updates > updates)
        heir.primal.pricing.reset_weights()
        if heir.has_place and self.method is self.dual:
            heir.turn_to_dual()
            pass_on_weights(self.dual, heir.dual, origin)
        return heir


@cython.final
cdef class KeptAdaptive(Kept):
    """The one method that can stop at a given suboptimality. Its bracket holds for one problem, so each gets a new
    method on the old factors."""

    cdef int prepare(self) except -1:
        if self.changes or not self.has_place:
            self.move_to(self.method.model, np.arange(self.method.model.m, dtype=np.intc))
        return Kept.prepare(self)

    cdef Kept heir(self, Problem problem, object origin):
        if origin is None:
            return None
        self.move_to(in_same_units(self.method.model, problem, origin, self.method.options), origin)
        self.changes = 0
        return self

    cdef int move_to(self, Model model, object origin) except -1:
        cdef Phases old = self.method
        old.subspace.dissolve()
        old.forget_targets()
        model.load_vectors()
        cdef Phases new = type(old)(model, old.options, old.monitor)
        self.method, self.has_place = new, self.has_place and pass_on_basis(old.basis, new.basis, origin)
        if self.has_place:
            follow_bounds(new.basis)
            new.pricing.reset_weights()
            new.has_working_set = True
        return 0


cdef void follow_bounds(Basis basis) noexcept:
    """A nonbasic variable goes along with its bound, and stays where it is if that has gone."""
    cdef Model model = basis.model
    cdef bint has_other_movers = False
    cdef char state
    cdef int j
    for j in range(model.size):
        state = basis.state[j]
        if state & (BASIC | SUPERBASIC):
            continue
        if (state == AT_LOWER and model.lower[j] > -INFINITY) or (state == AT_UPPER and model.upper[j] < INFINITY):
            basis.x[j] = model.lower[j] if state == AT_LOWER else model.upper[j]
        basis.make_nonbasic(j)
        has_other_movers |= (state == FIXED) != (basis.state[j] == FIXED)
    if has_other_movers:
        basis.rows.sort(basis.state)


# Steps on a manifold

cdef Kept new_manifold(Run run, bint only_if_definite):
    cdef Problem problem = run.problem
    if only_if_definite and nonzeros(problem.hessian) < problem.n:
        return None
    cdef bint is_dense = suits_dense_engine(problem) and run.options.engine != "sparse"
    cdef Dual dual = Dual(Model(problem, run.options, AS_GIVEN if is_dense else FOR_KKT), run.options, run.monitor)
    if only_if_definite and not dual.is_definite():
        return None
    if is_dense and not dual.is_definite():  # proximal steps need the scaling
        dual = Dual(Model(problem, run.options, FOR_KKT), run.options, run.monitor)
    return KeptManifold("dual", dual)


@cython.final
cdef class KeptManifold(Kept):
    """After a change of cost the last solution is still feasible, and primal steps keep it so. Else dual steps."""

    cdef Dual dual  # either may be None
    cdef Projection primal

    def __cinit__(self, str name, Method method):
        self.dual = method if type(method) is Dual else None
        self.primal = method if type(method) is Projection else None

    cdef int prepare(self) except -1:
        cdef ManifoldMethod last = self.method
        Kept.prepare(self)
        if self.status is UNBOUNDED and last.proximal is not None:
            memset(last.proximal.centre, 0, last.model.size * sizeof(double))  # It may be far out along the ray.
        if self.has_place and self.changes == COST and self.status is OPTIMAL and last.proximal is None:
            if self.primal is None:
                self.primal = beside(Projection, last)
            self.primal.stand_at_minimum()
            self.name, self.method, self.primal.is_searching = "projection", self.primal, False
        elif self.changes or not self.has_place:
            if self.dual is None:
                self.dual = beside(Dual, last)
            self.name, self.method = "dual", self.dual
        elif self.status is ITERATION_LIMIT:
            return 0  # it may be between the partial steps toward a constraint
        last = self.method
        if self.has_place:
            with nogil:
                last.follow_vectors()
        else:
            memcpy(last.manifold.linear, last.model.cost, last.model.n * sizeof(double))
        return 0

    cdef double steps_for(self, double work, double solve, double superbasics) noexcept:
        cdef Model model = self.method.model
        return work / min(5 * solve, 6.0 * model.n * model.n + 2 * nonzeros(model.A))

    cdef Kept heir(self, Problem problem, object origin):
        cdef ManifoldMethod old = self.method
        if origin is None or not self.has_place or not old.is_factorized:
            return None
        cdef Dual dual = Dual(in_same_units(old.model, problem, origin, old.options), old.options, old.monitor)
        cdef Kept heir = KeptManifold("dual", dual)
        heir.has_place, heir.changes = pass_on_manifold(old, dual, origin), BOUNDS
        return heir


cdef ManifoldMethod beside(type kind, ManifoldMethod other):
    """Another method on the same manifold."""
    cdef ManifoldMethod method = kind(other.model, other.options, other.monitor)
    method.manifold, method.proximal, method.is_factorized = other.manifold, other.proximal, other.is_factorized
    return method
