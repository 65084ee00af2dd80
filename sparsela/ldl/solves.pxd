from libc.stdint cimport int64_t

from sparsela.ldl.storage cimport Storage


# In place, and in the caller's indices.
cdef void solve_one(Storage factor, double* x) noexcept nogil
# Entry i of right-hand side r is X[i * down + r * across].
cdef int solve_many(Storage factor, double* X, int64_t count, int64_t down, int64_t across) except -1 nogil
