cimport cython

from qpsolve.nonconvex.definiteness cimport ScaledProblem
from sparsela.memory cimport Arena


@cython.final
cdef class ShiftedInverse:
    cdef ScaledProblem scaled
    cdef char* held
    cdef int size  # the variables that are not held
    cdef int* free  # those variables
    cdef double* diagonal  # that is added to H in K, in the caller's units
    cdef object solve  # with K, or None if that is not definite
    cdef list columns  # of the inverse; None until one is needed
    cdef Arena memory

    cdef int factorize(self, const char* held, double penalty, double level) except -1
    cdef bint is_for(self, const char* held) noexcept
    # Whether the matrix is definite with that extra diagonal in place of K's. False means only that there is no proof.
    cdef bint proves(self, const double* extra_diagonal) except -1
