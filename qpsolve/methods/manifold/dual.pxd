from qpsolve.methods.breakpoints cimport Breakpoint
from qpsolve.methods.manifold.base cimport Ending, ManifoldMethod


cdef struct Violation:
    int constraint
    double side  # 1 if its value must rise, and -1 if it must fall
    double amount


cdef class Dual(ManifoldMethod):
    cdef Breakpoint* points
    cdef char* is_implied  # violated by no more than rounding, in view of the members that it depends on
    cdef bint has_implied
    cdef bint has_preferred
    cdef bint seeks_increase
    cdef int approached  # by the last partial step, or -1
    cdef double leeway  # a factor on what passes for rounding error; it grows when the objective does not
    cdef double first_leeway  # of each `settle`
    cdef double drift  # of the members from their bounds, as last seen
    cdef double fastest  # multiplier's rate in the last ratio test

    cdef int release_wrong_signs(self) except -1 nogil
    cdef bint stay_on_manifold(self) except -1 nogil
    cdef bint choose(self, Violation* chosen) except -1 nogil
    cdef bint satisfy(self, Violation violation) except -1 nogil
    cdef bint follows_from_members(self, Violation violation) noexcept nogil
    cdef Breakpoint* first_to_leave(self, double side, double longest) noexcept nogil
    cdef void advance(self, Violation* violation, double step, double curvature) noexcept nogil
    cdef int release(self, int k) except -1 nogil
    cdef void prove_infeasible(self, Violation violation) noexcept nogil
    cdef double primal_size(self) noexcept nogil
