cimport cython

from qpsolve.answer cimport Answer
from qpsolve.methods.method cimport Method
from qpsolve.methods.monitor cimport Monitor
from qpsolve.problem cimport Problem


@cython.final
cdef class Run:
    cdef Problem problem
    cdef object options
    cdef double tolerance
    cdef Monitor monitor
    cdef object log  # or None
    cdef bint is_rebalanced  # the problem is another one in its natural units
    cdef object journal  # or None. A Solver's, which stands between the strategy and the methods.
    cdef object rounded_check  # or None; it keeps what one re-solve can pass to the next
    cdef int depth  # of corrections: the problem is what is left of another one

    # What ran last.
    cdef object reduction  # or None
    cdef str name
    cdef Method method
    cdef bint may_hand_over  # from that method to another

    cdef Answer solve_as_given(self, str name, object start)
    cdef Answer try_dense(self, object start)
    cdef Answer attempt(self, str name, Method method, object start)
    cdef Answer converge(self, object start)
    cdef double judge(self, Answer answer) except -1
    cdef object result(self, Answer answer)
    cdef int note_work(self) except -1  # of the last method, for the log


cdef Answer unproved(Answer answer)  # which it turns into a numerical error
