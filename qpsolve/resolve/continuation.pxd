cimport cython

from qpsolve.answer cimport Answer
from qpsolve.methods.method cimport Method
from qpsolve.problem cimport Problem
from qpsolve.run cimport Run


@cython.final
cdef class Continuation:
    cdef Problem problem
    cdef Run run
    cdef str asked  # the name of the caller's method

    cdef Method kept  # on the whole problem, with its factors; or None
    cdef str name  # of that
    cdef Answer last  # the best place known to start from, or None
    cdef object start  # the place, as long as there is no such answer
    cdef int changes  # since the last solve
    cdef bint is_paused  # the run's method was stopped by a limit, and can go on

    cdef object solve(self)
    cdef void note(self, int changes, double offset) noexcept
    cdef object opening(self)  # the Start of a method that has nothing else to go by
    cdef int forget(self, object start) except -1  # all but that
    cdef Continuation carried_over(self, Problem problem, object kept_rows)
    cdef dict statistics(self)
