cimport cython

from sparsela.dense.panel cimport Panel
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


@cython.final
cdef class MinimumNorm:
    # R P = U [T 0; 0 0] Z, with U and Z orthogonal and T triangular of order `rank`, as LAPACK packs them.
    cdef int rows  # of R, without those under its diagonal
    cdef int columns
    cdef int rank
    cdef double* packed  # by columns
    cdef int* order  # P
    cdef double* u_scalars  # of the reflections
    cdef double* z_scalars
    cdef double* work
    cdef Arena memory

    # Pivots of at most `negligible` times the first count as zero.
    cdef int factorize(self, Panel R, double negligible, Watch watch) except -1 nogil
    # x becomes pinv(R) x or pinv(R') x, and has room for `columns` entries.
    cdef void solve(self, double* x) noexcept nogil
    cdef void solve_transposed(self, double* x) noexcept nogil
