from qpsolve.engines.kkt cimport Kkt
from qpsolve.methods.method cimport Method
from qpsolve.problem cimport Problem
from qpsolve.run cimport Run


cdef class Kept:
    # An engine between two solves, with the methods that can go on from its factors.
    # This base class holds a method that a limit has stopped, and that can go on only with the very same problem.
    cdef Method method  # that is to run next
    cdef str name  # of that
    cdef object status  # of its last run
    cdef int changes  # of the problem since then
    cdef bint has_place  # a working set that is worth going on from; if not, the method needs a start
    cdef int failures  # in a row

    cdef int prepare(self) except -1  # reads the problem's vectors anew, and chooses the method
    # For so many flops, given those of a KKT solve, and the degrees of freedom of its start if it needs one.
    cdef double steps_for(self, double work, double solve, double superbasics) noexcept
    # Its successor, or None, for a problem whose row i is the old row origin[i], or new if that is -1. Without an
    # origin, the entries of H or A have changed. This one is used up.
    cdef Kept heir(self, Problem problem, object origin)


cdef Kept keep(Run run, object status)  # the method that has just run; None if it cannot go on

# These have no working set yet.
cdef Kept new_swaps(Run run, Kkt kkt)  # on that engine if it is for the run's problem, and else after its example
cdef Kept new_basis(Run run)
cdef Kept new_manifold(Run run, bint only_if_definite)  # or None

cdef bint is_swaps(Kept kept) noexcept
