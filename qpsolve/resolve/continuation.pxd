cimport cython

from qpsolve.answer cimport Answer
from qpsolve.engines.kkt cimport Kkt
from qpsolve.problem cimport Problem
from qpsolve.resolve.kept cimport Kept
from qpsolve.run cimport Run


@cython.final
cdef class Continuation:
    cdef Run run
    cdef str asked  # the name of the caller's method
    cdef Answer last  # the best place known to start from, or None
    cdef object start  # that place, as long as there is no such answer
    cdef Answer verdict  # on the problem as it now stands: a solution, or a proof that there is none; or None

    # The engines of the whole problem, in the order in which they are tried. Either may be None.
    cdef Kept first
    cdef Kept second
    cdef bint may_add_second
    cdef int turn  # how many of them have failed on the problem as it now stands
    cdef Kept paused  # or None: a start from nothing that a limit has stopped, on the run's reduction

    cdef Kept testator  # or None: the first engine of a problem that had other matrices
    cdef object origin  # of each row among the testator's, as Kept.heir takes it

    # What the interior method has left, if it made the last start from nothing.
    cdef Kkt kkt  # or None
    cdef double solve_cost  # of one solve with it, in flops
    cdef double cold_cost  # in solves
    cdef double cold_steps  # of the method that finished for the swaps
    cdef long long wasted  # iterations of this solve before that start
    cdef bint needs_presolve
    cdef int defeats  # solves in a row that no engine got through
    cdef int rest  # solves to come that start cold at once

    cdef object solve(self)
    cdef void note(self, int changes) noexcept  # of the problem's vectors
    cdef int move_to(self, Problem problem, object kept_rows) except -1
    cdef int forget(self, object start) except -1  # all but that
    cdef object opening(self)  # the Start for a method that has nothing else to go by
    cdef dict statistics(self)
