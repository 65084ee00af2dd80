cimport cython

from qpsolve.answer cimport Answer
from qpsolve.nonconvex.definiteness cimport ScaledProblem
from qpsolve.problem cimport Problem


@cython.final
cdef class RoundedCheck:
    cdef Problem problem
    cdef ScaledProblem scaled

    # Each is for an answer that has passed the first-order check. False means only that there is no proof.
    cdef bint proves_global(self, Answer answer) except -1
    cdef bint proves_local(self, Answer answer) except -1
