from qpsolve.engines.manifold cimport Manifold
from qpsolve.methods.manifold.proximal cimport Proximal
from qpsolve.methods.method cimport Method
from sparsela.memory cimport Arena


cdef enum Ending:
    SOLVED
    NO_POINT  # `proof` holds the weights of constraints that contradict each other
    NO_MINIMUM  # found by the proximal steps
    FAILED


cdef class ManifoldMethod(Method):
    cdef Manifold manifold
    cdef char* wanted  # the states of the start, with every equality FIXED
    cdef Proximal proximal  # None unless H needs a shift
    cdef double* proof
    cdef bint is_factorized  # not after a limit has struck while the factors were being made
    cdef int sharpenings  # of the present answer
    cdef Arena memory

    # What a method supplies. `settle` solves the strictly convex problem, from the members as they stand. It is called
    # again after `linear` or the bounds have changed, and v and d are then those of the manifold's minimum.
    cdef int open(self, object start) except -1
    cdef Ending settle(self) except? FAILED nogil

    cpdef bint is_definite(self) except -1
    cdef Ending proximal_steps(self) except? FAILED nogil
    cdef int shift_hessian(self, object start) except -1
    cdef int reinvert(self) except -1 nogil  # fresh factors for the members, and their minimum
    # After `Model.load_vectors`: members that have lost their bound leave, and v and d become those of the manifold's
    # minimum. A new equality is only marked in `wanted`. Then `run` goes on from there.
    cdef int follow_vectors(self) except -1 nogil
    cdef int step_taken(self, int released, int blocked, double step, double violation, bint is_bound) except -1 nogil
