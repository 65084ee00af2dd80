from qpsolve.answer cimport Answer
from qpsolve.problem cimport Problem


cpdef int check(Problem problem, Answer answer, double tolerance) except -1
