from libc.stdint cimport int64_t

from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


cdef struct Record:
    # The fields of Progress, with the objective and the bound as the caller counts them.
    int64_t iteration
    double objective
    double infeasibility
    int64_t degrees_of_freedom
    double bound
    double time


cdef struct Move:
    # What one iteration did, for the log. Variables are numbered before rows, and -1 is none.
    int released
    int blocked
    double step


cdef class Monitor(Watch):
    cdef readonly int64_t iterations
    cdef int64_t iteration_limit
    cdef double started
    cdef double time_limit
    cdef double deadline
    cdef double sense
    cdef double offset
    cdef double objective_unit  # 1, except while the problem is solved in its natural units
    cdef object callback
    cdef object log
    cdef Record* records
    cdef int64_t capacity
    cdef Arena memory

    cdef void restart(self) noexcept nogil  # the clock, the count and the history

    # A method asks `must_stop` before each iteration, and if so, tidies up and calls `stop`. It calls `record` after
    # each, when all is consistent again. `stop`, `record` and `poll` may raise Stop.
    cdef bint must_stop(self) except -1 nogil
    cdef int stop(self) except -1 nogil
    cdef int poll(self) except -1 nogil
    cdef int record(self, Move move, double objective, double infeasibility, int freedom, double bound) except -1 nogil
    cdef int tell(self, Move move) except -1
