cimport cython

from qpsolve.engines.kkt cimport Kkt
from qpsolve.engines.refinement cimport Refinement
from sparsela.memory cimport Arena


@cython.final
cdef class KktSystem:
    cdef Kkt kkt
    cdef Refinement refinement
    cdef int n
    cdef int size

    # These are the Manifold's, which holds the system and outlasts it.
    cdef const char* state
    cdef const double* length
    cdef int* factorizations

    cdef double* stiffness
    cdef double* diagonal  # the shift, and zeros for the rows
    cdef bint is_stale  # a spring has changed since the factor was made
    cdef bint needs_factorization
    cdef double waste  # steps of refinement beyond the quick ones, since the last retuning
    cdef double patience  # the waste, in factorizations, that calls for the next

    # For a variable at a bound, b holds its value; for a row, u holds minus its multiplier.
    cdef double* b
    cdef double* u
    cdef Arena memory

    cdef int use(self, Kkt kkt) except -1
    cdef bint factorize_hessian(self, double* spread) except -1 nogil
    cdef void set_spring(self, int j) noexcept nogil
    cdef void set_springs(self) noexcept nogil
    cdef bint is_regular(self) except -1 nogil

    cdef int solve(self, double accuracy) except -1 nogil
    cdef int perfect(self) except -1 nogil
    cdef bint refine_rows(self, double size) except -1 nogil
    cdef double solution_size(self) noexcept nogil
    cdef double primal_size(self) noexcept nogil

    cdef bint refactorize(self) except -1 nogil
    cdef int retune(self, double accuracy) except -1 nogil
    cdef int lighten(self, double error, double accuracy) except -1 nogil
    cdef double trial(self, double regularization, double accuracy) except -1 nogil
    cdef void first_guess(self) noexcept nogil
    cdef double refine(self, double accuracy, int most_steps) except -1 nogil
