from qpsolve.methods.adaptive.phases cimport Phases
from qpsolve.methods.ratio cimport Step
from qpsolve.methods.simplex.long_step cimport DualTest
from sparsela.vector cimport SparseVector


cdef enum Heading:
    NOWHERE
    TO_BOUNDS  # the paper's direction
    TO_INFINITY  # its limit, if some of those bounds are infinite
    TO_MINIMUM  # Newton's, for a first superbasis whose reduced gradient is not yet 0


cdef class Course(Phases):
    cdef Heading heading
    # By variable.
    cdef double* target  # κ, for the nonbasic variables; toward infinity, their speed instead
    cdef double* least_speed  # which is one of these two, or 0
    cdef double* most_speed
    cdef double* pull  # on the superbasic variables: the change in their reduced gradient that they must make up for
    cdef double correction  # 1 if that includes what it is now, else 0
    cdef SparseVector response  # their part of the direction
    cdef SparseVector change  # δ, of the reduced gradient along the direction

    cdef int* turning  # the variables whose reduced gradient the step would give the wrong sign
    cdef int* refused_in  # the epoch in which a variable proved unfit for the superbasis
    cdef int epoch  # counts the full steps, and those that a bound ends

    cdef void aim(self) noexcept nogil
    cdef int find_direction(self) except -1 nogil
    cdef bint is_unstable(self) noexcept nogil
    cdef Step find_step(self, int* turning) noexcept nogil
    cdef int advance(self, double length) except -1 nogil
    cdef DualTest dual_test(self, double least_pivot) noexcept nogil
