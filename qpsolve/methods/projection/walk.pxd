from qpsolve.methods.manifold.base cimport FAILED, Ending
from qpsolve.methods.manifold.dual cimport Dual, Violation

cdef enum:
    STRETCH = 20  # steps, beyond those that it takes to exchange every member
    MOST_IDLE_STRETCHES = 100


cdef class Walk(Dual):
    cdef double* point  # x, followed by Ax; the manifold's v is where it is heading
    cdef double value  # of the strictly convex objective at the point
    cdef bint is_searching  # for a feasible point; v is then the point, and d holds weights instead of multipliers

    cdef void stand_at_minimum(self) noexcept nogil
    cdef int step_onto_manifold(self) except -1 nogil
    cdef bint violates(self, int j, double size) noexcept nogil
    cdef bint is_feasible(self) noexcept nogil
    cdef double point_size(self) noexcept nogil
    cdef double gradient_size(self) noexcept nogil
    cdef double evaluate(self) except? -1 nogil
    cdef int report(self, int released, int blocked, double step, double violation) except -1 nogil

    cdef Ending find_feasible_point(self) except? FAILED nogil
    cdef bint force(self, Violation violation) except -1 nogil
    cdef void draw_weights(self) noexcept nogil


cdef inline double allowance(double size) noexcept nogil:
    """The distance from a constraint that counts as none, at a point of that size."""
    return 1e-11 * size
