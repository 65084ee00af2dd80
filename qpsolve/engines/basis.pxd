cimport cython

from qpsolve.engines.rows cimport MovableRows
from qpsolve.prepare.model cimport FIXED, Model
from sparsela.csc cimport Csc
from sparsela.lu.kernel cimport LUKernel
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector

cdef enum:
    LONG_COLUMN = 100  # an entry of Z this large is worth a change of basis, since Z'HZ squares it
    GOOD_TRADE = 10  # the least pivot that is worth a change of basis for its own sake


@cython.final
cdef class Basis:
    cdef Model model
    cdef Csc A
    cdef int m
    cdef int size

    # By variable.
    cdef double* x
    cdef double* lower  # the model's bounds, which a method may widen for a while
    cdef double* upper
    cdef char* state
    cdef int* position  # in B; meaningless for a variable that is not basic

    cdef int* variable  # by position
    cdef LUKernel lu
    cdef MovableRows rows
    cdef bint is_factored  # whether `lu` stands for B
    cdef int update_limit
    cdef int factorizations
    cdef int repairs  # variables that had to give way to slacks

    cdef SparseVector column  # B^-1 a, by position, for the variable `column_of`
    cdef int column_of  # -1 for none
    cdef SparseVector row  # one row of B^-1 N, by variable
    cdef SparseVector work  # of length m; any call may overwrite it
    cdef Arena memory

    cdef void make_nonbasic(self, int j) noexcept nogil
    cdef int install(self) except -1 nogil
    cdef int factorize(self) except -1 nogil
    cdef bint renew(self) except -1 nogil
    cdef bint needs_factorization(self) noexcept nogil
    cdef dict statistics(self)

    cdef double residual(self) noexcept nogil
    cdef void satisfy_rows(self, bint precisely) noexcept nogil
    cdef void return_to_bounds(self) noexcept nogil

    cdef void solve_column(self, int j) noexcept nogil
    cdef void solve_row(self, int position) noexcept nogil
    cdef bint solve_pivot(self, int position, int entering) noexcept nogil
    cdef int exchange(self, int position, char leaves_as) except -1 nogil
    cdef bint shorten_columns(self) except -1 nogil

    cdef void edge(self, int j, double sign, SparseVector p) noexcept nogil
    cdef void complete(self, SparseVector p) noexcept nogil
    cdef void solve_multipliers(self, SparseVector g) noexcept nogil
    cdef void reduce(self, SparseVector g, SparseVector reduced) noexcept nogil
    cdef double reduce_fully(self, double* g, bint precisely) noexcept nogil


cdef inline char unless_fixed(Model model, int j, char state) noexcept nogil:
    """The state for a variable that leaves the basis or the subspace."""
    return FIXED if model.lower[j] == model.upper[j] else state
