from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc

# Fills in the units as `choose_units` does, and returns the factor of the objective.
cdef double equilibrate(Problem problem, double* unit) except -1
cdef double diagonal_entry(Csc H, int j) noexcept nogil
