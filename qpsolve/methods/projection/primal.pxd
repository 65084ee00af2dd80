from qpsolve.methods.breakpoints cimport Breakpoint
from qpsolve.methods.manifold.base cimport FAILED, Ending
from qpsolve.methods.manifold.dual cimport Violation
from qpsolve.methods.projection.walk cimport Walk


cdef class Projection(Walk):
    # `settle` goes on from `point`, so after a change of cost it takes primal steps only.
    cdef char* is_ignored  # by the primal steps, which then solve a subproblem
    cdef bint is_untangling  # dual steps are then moving v, and not the point

    cdef bint drops_several
    cdef bint seeks_steepest
    cdef double* threshold  # by member: the wrongness from which it may follow another that leaves
    cdef Breakpoint* blocks

    cdef int prepare(self) except -1 nogil
    cdef Ending descend(self) except? FAILED nogil
    cdef bint untangle(self) except -1 nogil
    cdef bint choose_touched(self, Violation* chosen) noexcept nogil
    cdef int release_members(self) except -2 nogil
    cdef int choose_release(self, bint is_first) except -2 nogil
    cdef int find_block(self, Breakpoint* block, double* curvature) except -1 nogil
    cdef int list_blocks(self) noexcept nogil
    cdef bint is_near_minimum(self) noexcept nogil
    cdef double travel(self, double step) noexcept nogil
