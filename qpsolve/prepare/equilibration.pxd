from qpsolve.problem cimport Problem

# Fills in the units as `choose_units` does, and returns the factor of the objective.
cdef double equilibrate(Problem problem, double* unit) except -1
