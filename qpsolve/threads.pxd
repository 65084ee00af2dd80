from qpsolve.problem cimport Problem
from sparsela.csc cimport nonzeros


cdef inline bint is_large(Problem problem, int passes) noexcept:
    """Whether so many passes over it outlast the handing of the GIL to another thread, and back."""
    return passes * (nonzeros(problem.constraints) + nonzeros(problem.hessian) + problem.n) >= 50_000
