from libc.math cimport fabs
from libc.stdint cimport int64_t

from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc
from sparsela.watch cimport Watch

# Fills in the units as `choose_units` does, and returns the factor of the objective.
cdef double equilibrate(Problem problem, double* unit, Watch watch=*) except -1


cdef inline double diagonal_entry(Csc H, int j) noexcept nogil:
    """In absolute value. The search begins where a full column has it, since it cannot come later."""
    cdef int64_t first = H.start[j], p = min(first + j, H.start[j + 1] - 1)
    while p >= first and H.index[p] > j:
        p -= 1
    return fabs(H.value[p]) if p >= first and H.index[p] == j else 0
