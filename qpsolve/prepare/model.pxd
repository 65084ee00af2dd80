cimport cython

from qpsolve.answer cimport Answer
from qpsolve.engines.hessian cimport Hessian
from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena


cdef enum:
    # Where a variable stands. The two low bits say whether pricing may raise it and whether it may lower it.
    AT_LOWER = 1
    AT_UPPER = 2
    HELD = 3  # nonbasic between its bounds, for the time being
    FIXED = 4  # nonbasic between equal bounds
    SUPERBASIC = 8
    BASIC = 16

cdef enum:
    # How a Model is scaled. One that is AS_GIVEN shares the matrices of a minimization, which have no slacks.
    FOR_BASIS = 0
    FOR_KKT = 1
    AS_GIVEN = 2


@cython.final
cdef class Model:
    # min cost'x + x'Hx/2  subject to  Ax = 0  and  lower <= x <= upper.
    # Of the `size` = n + m variables the last m are the rows' slacks, and their columns in A are -I.
    cdef Problem problem
    cdef int m
    cdef int n
    cdef int size
    cdef Csc A
    cdef Hessian H
    cdef double* cost
    cdef double* lower
    cdef double* upper
    cdef double* unit  # the caller's value of a variable or row is unit[j] x[j]
    cdef double sense  # this objective over the caller's: a power of two, negative if the caller maximizes
    cdef Arena memory

    cdef void load_vectors(self) noexcept nogil  # the cost and the bounds, from the problem
    # d holds the reduced gradient of every variable, which for a slack is its row's multiplier.
    cdef Answer restore(self, const double* x, const double* d, const char* state)
    cdef object restore_ray(self, const double* ray)
    cdef object restore_farkas(self, const double* d, const double* gradient)
