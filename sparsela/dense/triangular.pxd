cimport cython

from sparsela.dense.panel cimport Panel
from sparsela.dense.simd cimport Rotation
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


@cython.final
cdef class Triangular:
    # An upper triangular R whose diagonal may have any sign, and may hold zeros except in a solve.
    cdef readonly int size
    cdef Panel rows  # never permuted, so LAPACK can take them as the columns of a lower triangle
    # The chains of the latest change, as trapezoid.pxd describes them, for an owner that keeps an orthogonal factor.
    cdef Rotation* backward
    cdef Rotation* forward
    cdef int chain_capacity
    cdef Arena memory

    cdef void clear(self) noexcept nogil
    cdef int reserve(self, int size) except -1 nogil  # optional: after it, nothing up to that size allocates
    cdef int append_column(self, const double* above, double diagonal) except -1 nogil  # `above` has `size` entries
    cdef void delete_column(self, int k) noexcept nogil  # later columns move down by one
    # R becomes the triangular factor of R + uv'. Destroys u, whose trailing zeros cost nothing.
    cdef void add_rank_one(self, double* u, const double* v) noexcept nogil
    cdef void get_column(self, int k, double* column) noexcept nogil  # all `size` entries
    cdef double diagonal(self, int k) noexcept nogil
    cdef void set_diagonal(self, int k, double value) noexcept nogil

    # In place, with the leading block of that order. In the transposed solve, leading zeros of x cost nothing.
    cdef void solve(self, double* x, int order) noexcept nogil
    cdef void solve_transposed(self, double* x, int order) noexcept nogil

    # Factorizing a symmetric semidefinite M of order n in R's own storage: begin, write entries k:n of every row k
    # at matrix_row(k)[k:n], and factorize. Diagonal pivoting goes on while a pivot exceeds `negligible`; `size` becomes
    # the rank, which is returned; `order` receives n indices, and R'R = M[order[:rank]][:, order[:rank]].
    cdef int begin_matrix(self, int n) except -1 nogil
    cdef double* matrix_row(self, int k) noexcept nogil
    cdef int factorize(self, int* order, double negligible, Watch watch) except -1 nogil
