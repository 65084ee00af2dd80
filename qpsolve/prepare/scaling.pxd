from qpsolve.problem cimport Problem
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

# Fills in the unit of each variable and then of each row: the caller's value is the unit times the scaled one.
cdef int choose_units(Problem problem, int option, double tolerance, double* unit, Watch watch=*) except -1
cdef bint choose_first_units(Problem problem, double* unit, Watch watch) except -1
cdef int restrain_columns(Problem problem, double* unit, Arena scratch) except -1
cdef void normalize_solution(Problem problem, double* unit) noexcept nogil
cdef double nearest_power_of_two(double x) noexcept nogil
cdef double typical_size(const double* x, int size) noexcept nogil
