cimport cython

from qpsolve.engines.manifold cimport Manifold
from qpsolve.prepare.model cimport Model
from sparsela.memory cimport Arena


cdef enum Outcome:
    MOVED  # v and d are those of the manifold's new minimum
    UNBIASED
    ENDLESS  # `direction` is a ray
    STALLED
    BROKEN  # G has no factor


@cython.final
cdef class Proximal:
    # Adds (x - centre)'diag(shift)(x - centre)/2 to a Manifold's objective.
    cdef Manifold manifold
    cdef Model model
    cdef double weight  # the shift of a variable without curvature
    cdef double growth  # of the shift of the others, for an H that is not quite convex
    cdef int steps

    # Each has n entries, followed by the rows' values.
    cdef double* centre
    cdef double* direction  # in which the centre moves
    cdef double* pull  # minus the true gradient at the centre, but for the members' normals
    cdef double* work

    # Progress since `begin_again`.
    cdef int begun  # at this step
    cdef int idle  # steps without a record
    cdef int next_lightening  # the step at which the weight falls
    cdef double least_objective
    cdef double least_bias
    cdef Arena memory

    cdef bint make_definite(self) except -1 nogil  # chooses the shift, and factorizes
    cdef void begin_again(self) noexcept nogil  # for a new cost or new bounds, from the centre as it is
    cdef Outcome follow(self) except? STALLED nogil  # to be called when the shifted problem is solved
    cdef double true_objective(self) noexcept nogil  # at v
