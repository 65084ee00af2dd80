cimport cython

from qpsolve.answer cimport Answer
from qpsolve.nonconvex.definiteness cimport ScaledProblem
from qpsolve.nonconvex.shifted_inverse cimport ShiftedInverse
from qpsolve.problem cimport Problem


@cython.final
cdef class RoundedCheck:
    cdef Problem problem
    cdef ScaledProblem scaled

    # What one re-solve passes to the next.
    cdef bint has_failed  # the last attempt at a global proof
    cdef ShiftedInverse shifted  # or None
    cdef double short_share
    cdef int part_size

    # Each is for an answer that has passed the first-order check. False means only that there is no proof.
    cdef bint proves_global(self, Answer answer, bint is_resumed) except -1
    cdef bint proves_local(self, Answer answer) except -1
