"""The primal-dual projection method of Idnani's thesis (1980), chapter 3.

The point solves a subproblem: the objective under some of the constraints. A violated one is added by a full dual
step, whatever that does to the multipliers. If one turns wrong, primal steps solve the subproblem of the members.
Each subproblem has a higher optimum than the last, so none comes back.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from qpsolve.engines.manifold cimport MEMBER
from qpsolve.methods.breakpoints cimport Breakpoint
from qpsolve.methods.manifold.base cimport FAILED, NO_POINT, SOLVED, Ending
from qpsolve.methods.manifold.dual cimport Dual, Violation
from qpsolve.methods.projection.primal cimport Projection

cdef int MOST_IDLE_STEPS = 100  # beyond the number of constraints; only rounding keeps the objective from rising


cdef class PrimalDual(Projection):
    cdef int open(self, object start) except -1:
        if start.x is not None:
            return Projection.open(self, start)
        Dual.open(self, start)
        self.stand_at_minimum()
        return 0

    cdef Ending settle(self) except? FAILED nogil:
        cdef Violation violation
        cdef double highest = -INFINITY
        cdef int idle_steps = 0
        cdef Ending ending = self.solve_first_subproblem()
        while ending == SOLVED and self.choose(&violation):
            if not self.satisfy(violation):
                return NO_POINT
            self.stay_on_manifold()
            self.stand_at_minimum()
            if self.choose_release(True) >= 0:
                ending = self.solve_subproblem_of_members()
            idle_steps = 0 if self.manifold.objective > highest else idle_steps + 1
            highest = max(highest, self.manifold.objective)
            if idle_steps > self.model.size + MOST_IDLE_STEPS:
                return FAILED
        return ending

    cdef Ending solve_first_subproblem(self) except? FAILED nogil:
        """That of the constraints which the point satisfies, once it is on the manifold."""
        cdef int j, k
        cdef double size
        self.manifold.measure_normals()
        memset(self.is_implied, 0, self.model.size)
        size = self.point_size()
        for k in range(self.manifold.count):
            if self.violates(self.manifold.members[k], size):
                self.step_onto_manifold()
                self.manifold.restart()
                size = self.point_size()
                break
        for j in range(self.model.size):
            self.is_ignored[j] = not self.manifold.state[j] & MEMBER and self.violates(j, size)
        return self.solve_subproblem()

    cdef Ending solve_subproblem_of_members(self) except? FAILED nogil:
        cdef int j
        for j in range(self.model.size):
            self.is_ignored[j] = not self.manifold.state[j] & MEMBER
        return self.solve_subproblem()

    cdef Ending solve_subproblem(self) except? FAILED nogil:
        """What the primal steps passed over as dependent is left for the dual steps to judge."""
        cdef Ending ending = self.descend()
        memset(self.is_implied, 0, self.model.size)
        return ending

    cdef Breakpoint* first_to_leave(self, double side, double longest) noexcept nogil:
        """Only a dependent constraint, which has no full step, makes a member leave beforehand."""
        return Dual.first_to_leave(self, side, longest) if longest == INFINITY else NULL

    cdef int step_taken(self, int released, int blocked, double step, double violation, bint is_bound) except -1 nogil:
        """After a dual step, which proves a bound only if it has left the multipliers right."""
        self.stand_at_minimum()
        return Dual.step_taken(self, released, blocked, step, violation, is_bound and self.choose_release(True) < 0)
