from qpsolve.answer cimport Answer
from qpsolve.methods.monitor cimport Monitor
from qpsolve.prepare.model cimport Model


cdef class Method:
    cdef Model model
    cdef object options
    cdef Monitor monitor

    cpdef Answer run(self, start=*)
    cdef int begin(self, object start) except -1
    cdef object iterate(self)  # returns the status that it claims
    cdef Answer answer(self, object status)
    cpdef int sharpen(self) except -1
