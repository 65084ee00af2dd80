cimport cython

from sparsela.memory cimport Arena


@cython.final
cdef class Answer:
    # What a method claims, in the caller's units. The arrays hold the n variables, followed by the m rows.
    cdef int m
    cdef int n
    cdef double* value  # x, and Ax once checked
    cdef double* multiplier  # z and y
    cdef char* state  # of the public State
    cdef Arena memory
    cdef public object status
    cdef public object certificate
    cdef public object unique
    cdef public object low_parts  # or None: of x and then of y, where one double is too coarse for them
    cdef Answer witness  # or None: a point, feasible or not, whose multipliers prove a bound by stationarity

    # What the check finds.
    cdef readonly double objective
    cdef readonly double dual_objective
    cdef readonly double bound
    cdef readonly double primal_residual
    cdef readonly double dual_residual
    cdef readonly double gap
    cdef readonly double error  # within the tolerance if the status holds; else about the tolerance at which it would
    cdef readonly double miss  # the tolerance below which a Farkas vector shows that no point is feasible, or 0
    cdef bint is_stationary  # so that the multipliers prove a bound
    cdef readonly int infeasibilities
    cdef readonly double infeasibility_sum
