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


cdef class PrimalDual(Projection):
    cdef int open(self, object start) except -1:
        if start.x is not None:
            return Projection.open(self, start)
        Dual.open(self, start)
        self.stand_at_minimum()
        return 0

    cdef Ending settle(self) except? FAILED nogil:
        """The loop is the dual method's, with another way to satisfy a constraint."""
        self.prepare()
        cdef Ending ending = self.solve_first_subproblem()
        if ending == SOLVED:
            ending = Dual.settle(self)
            self.stand_at_minimum()
        return ending

    cdef Ending solve_first_subproblem(self) except? FAILED nogil:
        """That of the constraints which the point satisfies, once it is on the manifold."""
        cdef double size = self.point_size()
        cdef int j, k
        for k in range(self.manifold.count):
            if self.violates(self.manifold.members[k], size):
                self.step_onto_manifold()
                self.manifold.restart()
                size = self.point_size()
                break
        for j in range(self.model.size):
            self.is_ignored[j] = not self.manifold.state[j] & MEMBER and self.violates(j, size)
        return self.descend()

    cdef bint satisfy(self, Violation violation) except -1 nogil:
        cdef int j
        if not Dual.satisfy(self, violation):
            return False
        if self.is_untangling or self.is_implied[violation.constraint] or self.choose_release(True) < 0:
            return True
        for j in range(self.model.size):
            self.is_ignored[j] = not self.manifold.state[j] & MEMBER
        self.stand_at_minimum()
        cdef Ending ending = self.descend()
        memset(self.is_implied, 0, self.model.size)  # what the primal steps passed over is for the dual steps to judge
        return ending != NO_POINT

    cdef Breakpoint* first_to_leave(self, double side, double longest) noexcept nogil:
        """Only a dependent constraint, which has no full step, makes a member leave beforehand."""
        cdef Breakpoint* leaving = Dual.first_to_leave(self, side, longest)
        return leaving if longest == INFINITY or self.is_untangling else NULL

    cdef int step_taken(self, int released, int blocked, double step, double violation, bint is_bound) except -1 nogil:
        """After a dual step, which proves a bound only if it has left the multipliers right."""
        if not self.is_untangling:
            self.stand_at_minimum()
            is_bound = is_bound and self.choose_release(True) < 0
        return Projection.step_taken(self, released, blocked, step, violation, is_bound)
