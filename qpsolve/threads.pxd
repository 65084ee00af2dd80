from qpsolve.problem cimport Problem
from sparsela.csc cimport nonzeros


cdef inline bint is_large(Problem problem) noexcept:
    """Whether a few passes over it outlast the handing of the GIL to another thread, and back."""
    return nonzeros(problem.constraints) + nonzeros(problem.hessian) + problem.n >= 5000
