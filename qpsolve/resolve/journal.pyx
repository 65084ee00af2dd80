"""How a Solver goes on after a limit has struck in one of the problems that the strategy derives from its own.

The strategy's choices depend only on the answers that it gets. So it is run again from the beginning, and is given the
recorded answers at no cost, until it comes to the method that was stopped.
"""

cimport cython

from qpsolve.answer cimport Answer
from qpsolve.resolve.kept cimport Kept, keep
from qpsolve.run cimport Run

from qpsolve.result import LIMITS


@cython.final
cdef class Journal:
    cdef list entries  # a Run and its answer, in the strategy's order
    cdef Py_ssize_t place

    def __cinit__(self):
        self.entries = []

    def rewind(self):
        self.place = 0

    def solve(self, Run run not None, name, start):
        """As `run.solve_as_given` would, or without a name `run.try_dense`."""
        cdef Run recorded = None
        cdef Answer answer = None
        if self.place < len(self.entries):
            recorded, answer = self.entries[self.place]
        if answer is not None and answer.status in LIMITS:
            answer = resumed(recorded, answer.status)
            recorded = None if answer is None else recorded
        if recorded is None:
            recorded = Run(run.problem, run.options)
            recorded.monitor, recorded.log, recorded.may_hand_over = run.monitor, run.log, run.may_hand_over
            answer = recorded.try_dense(start) if name is None else recorded.solve_as_given(name, start)
        self.entries[self.place : self.place + 1] = [(recorded, answer)]
        self.place += 1
        run.name, run.method, run.reduction = recorded.name, recorded.method, recorded.reduction
        return answer


cdef Answer resumed(Run run, object status):
    """None if the method was stopped where it cannot go on."""
    cdef Kept paused = keep(run, status)
    if paused is None:
        return None
    paused.prepare()
    return run.attempt(paused.name, paused.method, None)
