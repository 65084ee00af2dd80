from qpsolve.answer cimport Answer
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.model cimport Model


cdef class Method:
    cdef Model model
    cdef object options
    cdef Monitor monitor

    # Given a point, the states of the variables and rows, both or neither, in the caller's terms.
    cdef int begin(self, object x, object states) except -1
    cdef object iterate(self)  # returns the status that it claims
    cdef Answer answer(self, object status)
    cpdef int sharpen(self) except -1
