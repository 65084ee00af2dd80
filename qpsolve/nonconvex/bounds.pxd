from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc

# `implied_bounds`, into the given arrays. `rows` is the transpose of A.
cdef int find_implied_bounds(Problem problem, Csc rows, object examiner, double* lower, double* upper) except -1
