from qpsolve.engines.manifold cimport Manifold
from qpsolve.methods.method cimport Method
from sparsela.memory cimport Arena


cdef enum Ending:
    SOLVED
    NO_POINT  # `proof` holds the weights of constraints that contradict each other
    NO_MINIMUM  # `proof` holds a ray
    FAILED


cdef class ManifoldMethod(Method):
    cdef Manifold manifold
    cdef char* wanted  # the states of the start, with every equality FIXED
    cdef double* centre  # of the proximal term
    cdef double* proof
    cdef bint is_factorized
    cdef Arena memory

    # What a method supplies. `settle` solves the strictly convex problem, from the members as they stand. It is called
    # again after `linear` or the bounds have changed, and v and d are then those of the manifold's minimum.
    cdef int open(self, object start) except -1
    cdef Ending settle(self) except? FAILED nogil

    cpdef bint is_definite(self) except -1
    cdef Ending proximal_steps(self) except? FAILED nogil
    cdef bint is_ray(self, double* step) except -1 nogil
    cdef int step_taken(self, int released, int blocked, double step, double violation, bint is_bound) except -1 nogil
