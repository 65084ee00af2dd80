cimport cython
from libc.stdint cimport int64_t

from qpsolve.engines.implicit cimport Jacobi, ReducedHessian
from sparsela.cg.iteration cimport ConjugateGradients
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


@cython.final
cdef class NewtonEquations:
    cdef ReducedHessian hessian
    cdef Jacobi jacobi
    cdef ConjugateGradients cg
    cdef Watch watch
    cdef const int* member

    # Settings, which stand until they are changed.
    cdef double accuracy  # the residual that will do, relative to the reduced gradient
    cdef double tolerance  # a reduced gradient this small counts as zero
    cdef bint is_refining  # a solve that does not converge gives no direction at all

    cdef int64_t iterations  # of CG, in all
    cdef int64_t next_estimate  # of the preconditioner, by that count
    cdef int64_t budget  # of iterations, for the next solve
    cdef int64_t spent  # by the last one
    cdef bint was_cut_short  # by the budget
    cdef double* b
    cdef double* correction
    cdef Arena memory

    cdef void use(self, const int* member) noexcept nogil
    cdef void restart(self) noexcept nogil
    cdef void keep_preconditioner(self) noexcept nogil
    cdef int solve(self, int size, const double* d, double* u) except -1 nogil
    cdef void observe(self, bint was_blocked) noexcept nogil

    cdef int run(self, const double* b, double* u, double rtol, double atol, int64_t limit) except -1 nogil
    cdef int flatten(self, double* v) except -1 nogil
    cdef void weigh(self, const double* v, double* weighed) noexcept nogil
