from qpsolve.problem cimport Problem

# The sizes from which a cost and a bound are outliers. Infinite if there is none.
cdef double huge_cost(Problem problem) noexcept
cdef double huge_bound(Problem problem) noexcept
