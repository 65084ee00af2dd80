"""What every method does for the solver."""

from qpsolve.answer cimport Answer
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.model cimport FOR_BASIS, Model

from qpsolve.methods.monitor import Stop


cdef class Method:
    form = FOR_BASIS  # of its Model
    # The share of the tolerance to which an answer is sharpened. One that only just passes can be far from the
    # optimum of an ill-conditioned problem.
    sharpness = 1e-3

    def __cinit__(self, Model model not None, options, Monitor monitor not None):
        self.model, self.options, self.monitor = model, options, monitor
        monitor.sense, monitor.offset = 1 / model.sense, model.problem.offset

    @property
    def statistics(self):
        """Counts for the final report."""
        return {}

    cpdef Answer run(self, start=None):
        """Iterate to an answer: from a Start, or else from the last answer."""
        try:
            if start is not None:
                self.begin(start)
            status = self.iterate()
        except Stop as stop:
            status = stop.args[0]
        return self.answer(status)

    cdef int begin(self, object start) except -1:
        raise NotImplementedError

    cdef object iterate(self):
        raise NotImplementedError

    cdef Answer answer(self, object status):
        raise NotImplementedError

    cpdef int sharpen(self) except -1:
        """The last answer was not accurate enough on the caller's data, and another run follows."""
        return 0
