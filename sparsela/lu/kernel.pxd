cimport cython
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.lu.active cimport Active
from sparsela.lu.factors cimport Factors
from sparsela.lu.update cimport Update
from sparsela.vector cimport SparseVector
from sparsela.watch cimport Watch


@cython.final
cdef class LUKernel:
    # LUKernel(rows, columns). Vectors have room for the larger of the two.
    cdef double factor_tolerance  # the bound on the multipliers of a factorization
    cdef double update_tolerance  # and on those of an update
    cdef double singularity_tolerance  # a pivot this small, relative to its column, counts as zero
    cdef double drop_tolerance  # solves drop what is this small, relative to the right-hand side; may be 0
    cdef bint is_rook  # whether pivots must pass the threshold in their rows too
    cdef int rank
    cdef int updates  # since the last factorization
    cdef Watch watch  # polled in a long factorization; the caller may replace it

    cdef Factors F
    cdef Active active
    cdef Update update
    cdef SparseVector between  # the two triangles of a solve; empty between calls
    cdef SparseVector permuted  # likewise, for the right-hand side of a transposed solve
    cdef double entering_size  # the largest entry of the column behind the spike; 0 if there is no spike
    cdef int leaving  # the position whose row of U⁻¹ is kept, or -1
    cdef int64_t fresh_entries  # of U, after the factorization
    cdef double extra_work  # that solves have done since then because of updates

    # B = A[:, chosen], or all of A for NULL. Loss of rank is an ordinary result: solves then leave out the rows and
    # positions that have no pivot. After an exception, here or in an update, only `factorize` may be called.
    cdef int factorize(self, Csc A, const int* chosen) except -1 nogil
    cdef int dependent_column(self, int k) noexcept nogil  # k < columns - rank: a position that got no pivot
    cdef int unpivoted_row(self, int k) noexcept nogil  # k < rows - rank

    cdef void solve(self, SparseVector v) noexcept nogil  # in place; rows in, positions out
    cdef void solve_entering(self, SparseVector v) noexcept nogil  # the same, and keeps the spike for replace_column
    cdef void solve_transposed(self, SparseVector v) noexcept nogil  # positions in, rows out
    cdef void solve_leaving(self, int position, SparseVector v) noexcept nogil  # v = B⁻ᵀe; saves replace_column work

    # Puts the column last given to solve_entering at `position`, where `pivot` is that solve's entry. Every row must
    # have a pivot. Returns 1 if the update is accurate, and 0 if the caller must factorize before any further solve.
    cdef int replace_column(self, int position, double pivot) except -1 nogil
    cdef bint is_worn(self) noexcept nogil  # whether a new factorization now pays, by counted work
    cdef bint tighten(self) noexcept nogil  # a stricter threshold from now on; False if it was already the strictest
