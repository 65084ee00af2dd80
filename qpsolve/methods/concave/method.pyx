"""Algorithm 3.1 of Oh, "Iterative methods for large-scale convex quadratic and concave programs".

From a feasible point, each step goes down the gradient, projected on the working set, and adds the constraint that it
meets. At a vertex, the constraint with the most negative multiplier is dropped, which leads to the next vertex.

Oh solves a KKT system with the Hessian θI anew at each step. Here that system is the basis with the Cholesky factor of
Z'Z, and both are updated. θ only limits the step, and is not needed: a concave function falls all the way to a bound.
A zero multiplier does not end the search, since the function may still fall along that edge.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from qpsolve.answer cimport Answer
from qpsolve.engines.hessian cimport Hessian
from qpsolve.engines.objective cimport Objective, curves_down
from qpsolve.engines.subspace cimport Subspace
from qpsolve.methods.pricing cimport is_attractive
from qpsolve.methods.primal cimport Primal
from qpsolve.methods.ratio cimport Step
from qpsolve.methods.two_phase cimport FAILED, STATIONARY, Outcome, TwoPhase
from qpsolve.prepare.convexity cimport NOT_CONVEX
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, HELD
from qpsolve.problem cimport Problem
from sparsela.vector cimport SparseVector, push

import numpy as np

from qpsolve.prepare.convexity import is_concave

cdef double FAR = 1e3  # times the size of the point: where a function is tried on an edge without end


@cython.final
cdef class Tangent(Problem):
    """The LP whose objective touches a concave function. The method moves it along, so that it is the one checked."""

    cdef object function

    def _replace(self, **changes):
        cdef Tangent tangent = Problem._replace(self, **changes)
        tangent.function, tangent.convexity = self.function, self.convexity
        return tangent

    def _working_copy(self):
        """It is made for one solve, and no caller holds it."""
        return self


def tangent_problem(function, Problem constraints not None):
    cdef Tangent tangent = Tangent(
        **constraints._arguments() | dict(H=None, hessian_columns=None, c=np.zeros(constraints.n), offset=0.0)
    )
    tangent.function, tangent.convexity = function, NOT_CONVEX
    return tangent


@cython.final
cdef class Distance(Hessian):
    """The identity on the variables, and zero on the slacks."""

    cdef int multiply(self, SparseVector x, SparseVector product) except -1 nogil:
        cdef int k
        product.clear()
        for k in range(x.count):
            if self.diagonal[x.index[k]] > 0:
                push(product, x.index[k], x.value[x.index[k]])
        return 0


cdef Objective squared_distance(model, options):
    cdef Objective distance = Objective(model, options)
    cdef int j, size = distance.model.size
    distance.H, distance.bend = Distance(size), SparseVector(size)
    distance.H.largest = 1
    for j in range(distance.model.n):
        distance.H.diagonal[j] = 1
    return distance


cdef class Concave(Primal):
    cdef object function  # None for a quadratic
    cdef bint takes_steepest_edge
    cdef double longest_step
    cdef int next_probe  # the variable at which the search among zero multipliers goes on

    def __cinit__(self, model, options, monitor):
        self.subspace = Subspace(self.basis, squared_distance(model, options), options, monitor)
        self.takes_steepest_edge = options.release == "steepest-face"
        if isinstance(self.model.problem, Tangent):
            self.function, self.monitor.offset = (<Tangent>self.model.problem).function, 0

    cdef int begin(self, object start) except -1:
        if not is_concave(self.model.problem, self.monitor):
            sign, goal = ("positive", "maximize") if self.model.problem.maximize else ("negative", "minimize")
            raise ValueError(
                f"to {goal}, concave needs a {sign} semidefinite H; primal and truncated-newton take any H"
            )
        return TwoPhase.begin(self, start)

    cdef Answer answer(self, object status):
        cdef Answer answer = Primal.answer(self, status)
        cdef Problem tangent = self.model.problem
        cdef int j
        answer.unique = None  # whose test needs the factor of Z'HZ
        if self.function is not None and not self.in_phase_one:
            self.function.touch(answer.x)
            for j, slope in enumerate(self.function.slopes):
                tangent.cost[j] = slope
            tangent.offset = self.function.value - self.function.slopes @ answer.x
        return answer

    # Steps 2 to 5

    cdef Outcome step(self) except FAILED nogil:
        if self.in_phase_one:
            return Primal.step(self)
        self.ratio.is_textbook = self.guard.wants_bland()
        self.released, self.longest_step = -1, INFINITY
        if not self.subspace.is_open and self.can_improve(self.subspace.largest(self.pricing.d)):
            return self.descend()
        self.subspace.dissolve()
        return self.descend() if self.release(self.price()) else self.try_level_edges()

    cdef double step_length(self) noexcept nogil:
        return self.longest_step

    cdef int price(self) noexcept nogil:
        if self.in_phase_one or self.ratio.is_textbook or self.takes_steepest_edge:
            return Primal.price(self)
        cdef int j, best = -1
        cdef const double* d = self.pricing.d
        cdef double most = self.pricing.tolerance
        for j in range(self.model.size):
            if is_attractive(self.basis.state[j], d[j], most):
                best, most = j, fabs(d[j])
        return best

    cdef int polish(self) except -1 nogil:
        return 0  # no variable has a minimum between its bounds

    cdef int minimize_on_working_set(self) except -1 nogil:
        return 0

    # Edges without slope

    cdef Outcome try_level_edges(self) except FAILED nogil:
        cdef int j, _
        for _ in range(self.model.size):
            j, self.next_probe = self.next_probe, (self.next_probe + 1) % self.model.size
            if not self.basis.state[j] & HELD or fabs(self.pricing.d[j]) > self.pricing.tolerance:
                continue
            self.monitor.poll()
            if (self.basis.state[j] & AT_LOWER and self.is_worth_following(j, 1)) or (
                self.basis.state[j] & AT_UPPER and self.is_worth_following(j, -1)
            ):
                self.release(j)  # which leaves the direction alone, as no other variable is superbasic
                return self.follow_direction()
        return STATIONARY

    cdef bint is_worth_following(self, int j, double sign) except -1 nogil:
        """Whether the function falls along that edge, or the edge adds a constraint on the way to a vertex."""
        cdef double tolerance = self.ratio.tolerance
        self.basis.edge(j, sign, self.p)
        self.objective.look_along(self.p)
        cdef Step step = self.ratio.feasible_step(self.p, INFINITY)
        self.ratio.tolerance = tolerance  # which only a real step may expand
        if self.basis.state[j] == HELD and step.blocking >= 0:
            return True
        if step.is_degenerate:
            return False
        if self.function is None:
            return curves_down(self.objective)
        with gil:
            return self.is_lower_after(step)

    cdef bint is_lower_after(self, Step step) except -1:
        """On an edge without end, the step is to the point that was tried. The slope there then proves the ray."""
        if step.blocking >= 0:
            return self.function.is_lower_at(self.point(step.length))
        cdef double length = FAR * np.abs(<double[:self.model.size]>self.basis.x).max(initial=1) / self.ratio.fastest
        self.longest_step = self.function.length_that_lowers(lambda trial: self.point(trial), length)
        return self.longest_step < INFINITY

    # A function that is not quadratic: the model's cost is its gradient at the current point

    cdef int resume(self, bint forgives, bint precisely) except -1 nogil:
        Primal.resume(self, forgives, precisely)
        if self.function is not None and not self.in_phase_one:
            self.linearize(precisely)
        return 0

    cdef int update_gradient(self, Step step) except -1 nogil:
        if self.function is None or self.in_phase_one or not self.basis.is_factored:
            return Primal.update_gradient(self, step)
        return self.linearize(False)

    cdef int linearize(self, bint precisely) except -1 with gil:
        self.function.touch(self.point(0))
        cdef const double[::1] slopes = self.function.slopes
        cdef int j
        for j in range(self.model.n):
            self.model.cost[j] = slopes[j] * self.model.unit[j]
        self.objective.evaluate(self.basis.x)
        self.objective.value = self.function.value
        self.reprice(precisely)
        return 0

    cdef object point(self, double length):
        """That far along the direction, in the caller's units and within the bounds."""
        cdef double[::1] x = np.empty(self.model.n)
        cdef int j
        for j in range(self.model.n):
            x[j] = min(max(self.basis.x[j] + length * self.p.value[j], self.model.lower[j]), self.model.upper[j])
            x[j] *= self.model.unit[j]
        return np.asarray(x)
