from libc.stdint cimport int64_t


cdef bint is_exactly_symmetric(const double* A, int64_t n) except -1  # bit for bit
