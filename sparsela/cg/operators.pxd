cdef class Operator:
    # A square linear map. A subclass sets `size` and gives `apply`.
    cdef readonly int size

    cdef int apply(self, const double* x, double* y) except -1 nogil  # y = A x, where y and x do not overlap


# What a caller passed as the argument `name`: a square matrix, or anything with `shape` and `matvec`.
cpdef Operator as_operator(object given, str name)
# The same, but refuses a matrix that is plainly unsymmetric. An operator is taken on trust.
cpdef Operator as_symmetric_operator(object given, str name)
