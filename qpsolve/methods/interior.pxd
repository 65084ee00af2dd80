from qpsolve.answer cimport Answer
from qpsolve.engines.kkt cimport Kkt
from qpsolve.methods.barrier cimport Barrier
from qpsolve.methods.method cimport Method
from qpsolve.methods.swaps cimport Swaps


cdef enum Stage:
    UNOPENED
    ON_PATH
    SPENT


cdef class Interior(Method):
    # After a Stop, `run` goes on where it was.
    cdef Kkt predecessor  # or None: the engine on which swaps from the start have already failed
    cdef Barrier barrier
    cdef Swaps swaps
    cdef object start
    cdef Stage stage  # of the barrier
    cdef bint is_swapping
    cdef bint is_warm  # the barrier opens near the start
    cdef Answer finished  # by the swaps, and checked
    cdef Method finisher  # or None

    # The barrier's progress.
    cdef int steps
    cdef int idle
    cdef double tried_at  # its error at the last try of the swaps
    cdef double least_error
    cdef double least_primal
    cdef double last_mu  # when there was last progress
