cimport cython

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.newton_equations cimport NewtonEquations
from qpsolve.engines.objective cimport Objective
from sparsela.dense.triangular cimport Triangular
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector
from sparsela.watch cimport Watch


@cython.final
cdef class Subspace:
    # R'R = Z'HZ over the superbasic variables `member[:size]`. Only R's last diagonal can be zero.
    cdef Basis basis
    cdef Objective objective
    cdef Watch watch
    cdef int size
    cdef int limit  # on the order of R
    cdef int* member
    cdef Triangular R
    cdef bint is_open  # the last diagonal is unknown or may be zero, and must be measured before R is solved with
    cdef bint is_new  # the last member was released since the last step
    cdef bint is_implicit  # there is no R and no open pivot, Z'HZ may be singular, and `equations` give the directions
    cdef NewtonEquations equations  # None if the limit is out of reach
    cdef double* u
    cdef double* v
    cdef Arena memory
    cdef double deficit  # the excess of R'R over Z'HZ in the last diagonal entry; 0 unless Z'HZ is indefinite

    cdef int set_limit(self, int limit) except -1
    cdef int gather(self) except -1 nogil
    cdef int gather_implicitly(self) except -1 nogil
    cdef void dissolve(self) noexcept nogil
    cdef int release(self, int j, SparseVector p) except -1 nogil
    cdef int admit(self, int j) except -1 nogil
    cdef void withdraw(self, char state) noexcept nogil
    cdef void fix(self, int j, char state) noexcept nogil
    cdef int best_replacement(self) noexcept nogil
    cdef void make_basic(self, int j) noexcept nogil
    cdef void trade(self, int j, int basic) noexcept nogil

    cdef double largest(self, const double* d) noexcept nogil
    cdef double slope(self, const double* d, SparseVector p) noexcept nogil
    cdef int direction(self, const double* d, SparseVector p) except -1 nogil
    cdef void measure(self) noexcept nogil

    cdef int place_of(self, int j) noexcept nogil
    cdef void eliminate(self, int place, double factor) noexcept nogil
    cdef void remove(self, int k) noexcept nogil
    cdef int project_hessian(self, SparseVector z, int first, int end, double* result) except -1 nogil
