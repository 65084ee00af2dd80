from qpsolve.methods.breakpoints cimport Breakpoint
from qpsolve.methods.manifold.base cimport FAILED, Ending
from qpsolve.methods.manifold.dual cimport Dual, Violation


cdef class Projection(Dual):
    # `settle` goes on from `point`, so after a change of cost it takes primal steps only.
    cdef double* point  # x, followed by Ax; the manifold's v is where it is heading
    cdef double value  # of the strictly convex objective at the point
    cdef char* is_ignored  # by the primal steps, which then solve a subproblem
    cdef bint is_searching  # for a feasible point; v is then the point, and d holds weights instead of multipliers
    cdef bint is_untangling  # dual steps are then moving v, and not the point

    cdef bint drops_several
    cdef bint seeks_steepest
    cdef double* threshold  # by member: the wrongness from which it may follow another that leaves
    cdef Breakpoint* blocks

    cdef int prepare(self) except -1 nogil
    cdef void stand_at_minimum(self) noexcept nogil
    cdef int step_onto_manifold(self) except -1 nogil
    cdef bint violates(self, int j, double size) noexcept nogil
    cdef bint is_feasible(self) noexcept nogil
    cdef double point_size(self) noexcept nogil
    cdef double gradient_size(self) noexcept nogil

    cdef Ending find_feasible_point(self) except? FAILED nogil
    cdef bint force(self, Violation violation) except -1 nogil
    cdef void draw_weights(self) noexcept nogil

    cdef Ending descend(self) except? FAILED nogil
    cdef bint untangle(self) except -1 nogil
    cdef bint choose_touched(self, Violation* chosen) noexcept nogil
    cdef int release_members(self) except -2 nogil
    cdef int choose_release(self, bint is_first) except -2 nogil
    cdef int find_block(self, Breakpoint* block, double* curvature) except -1 nogil
    cdef int list_blocks(self) noexcept nogil
    cdef bint is_near_minimum(self) noexcept nogil
    cdef double travel(self, double step) noexcept nogil

    cdef double evaluate(self) except? -1 nogil
    cdef int report(self, int released, int blocked, double step, double violation) except -1 nogil
