from libc.stdint cimport int64_t

from sparsela.ldl.storage cimport Storage
from sparsela.watch cimport Watch


# In place, and in the caller's indices.
cdef void solve_one(Storage factor, double* x) noexcept nogil
cdef int solve_many(Storage factor, double* X, int64_t count, Watch watch) except -1 nogil  # X is column-major
