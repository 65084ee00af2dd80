from qpsolve.answer cimport Answer
from qpsolve.problem cimport Problem

# Each returns the least tolerance at which the answer's certificate holds, which may be infinite.
cdef double farkas_error(Problem problem, Answer answer, double tolerance) except -1
cdef double ray_error(Problem problem, Answer answer, double tolerance) except -1
