"""The limits, the history, the log and the callback, for every method."""

from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX

from sparsela.memory cimport Arena
from sparsela.watch cimport Watch, clock

from contextvars import ContextVar

from qpsolve.options import DEFAULTS
from qpsolve.result import Progress, Status

# An Event by which another thread, or a signal handler, ends the solves of this context with `interrupted`.
stop_request = ContextVar("stop_request", default=None)


class Stop(Exception):
    """Unwinds a method that must end early. Its argument is the status."""


cdef class Monitor(Watch):
    def __cinit__(self, options, log):
        self.time_limit, self.iteration_limit = INFINITY, INT64_MAX
        if options is not DEFAULTS:
            if options.time_limit is not None:
                self.time_limit = options.time_limit
            if options.iteration_limit is not None:
                self.iteration_limit = min(options.iteration_limit, INT64_MAX)
            self.callback, self.log = options.callback, log if options.verbose >= 2 else None
        self.memory, self.objective_unit = Arena(), 1
        self.restart()

    cdef void restart(self) noexcept nogil:
        self.started, self.iterations, self.next_look = clock(), 0, 0
        self.deadline = self.started + self.time_limit

    @property
    def packed_records(self):
        return PyByteArray_FromStringAndSize(<char*>self.records, self.iterations * sizeof(Record))

    cdef bint must_stop(self) except -1 nogil:
        return is_out_of_time(self) or self.iterations >= self.iteration_limit

    cdef int stop(self) except -1 nogil:
        with gil:
            if self.deadline == -INFINITY:
                raise Stop(Status.INTERRUPTED)
            raise Stop(Status.TIME_LIMIT if clock() >= self.deadline else Status.ITERATION_LIMIT)

    cdef int poll(self) except -1 nogil:
        return self.stop() if is_out_of_time(self) else 0

    cdef int record(self, Move move, double objective, double infeasibility, int freedom, double bound) except -1 nogil:
        """Objective and bound are the Model's. The running method has set `sense` and `offset` to convert them."""
        if self.iterations >= self.capacity:
            self.memory.resize(&self.records, 2 * self.iterations + 16, sizeof(Record))
            self.capacity = 2 * self.iterations + 16
        objective = self.objective_unit * (self.offset + self.sense * objective)
        bound = self.objective_unit * (self.offset + self.sense * bound)
        self.records[self.iterations] = Record(
            self.iterations + 1, objective, infeasibility, freedom, bound, clock() - self.started
        )
        self.iterations += 1
        if self.callback is not None or self.log is not None:
            with gil:
                self.tell(move)
        return 0

    cdef int tell(self, Move move) except -1:
        progress = Progress(**self.records[self.iterations - 1])
        if self.log is not None:
            self.log.iteration(progress, move.released, move.blocked, move.step)
        if self.callback is not None:
            try:
                self.callback(progress)
            except StopIteration:
                raise Stop(Status.INTERRUPTED) from None
        return 0


cdef inline bint is_out_of_time(Monitor monitor) except -1 nogil:
    """Whenever the Watch looks for signals, look for a request to stop too. That leaves no time at all."""
    cdef double now = clock(), planned = monitor.next_look
    if now >= planned:
        Watch.poll(monitor)
        if planned > 0 and is_asked_to_stop():
            monitor.deadline = -INFINITY
    return now >= monitor.deadline


cdef bint is_asked_to_stop() except -1 with gil:
    request = stop_request.get()
    return request is not None and request.is_set()
