cimport cython
from libc.stdint cimport int64_t

from sparsela.lu.lines cimport Lines
from sparsela.lu.triangle cimport Triangle, set_step
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


@cython.final
cdef class Factors:
    # R L⁻¹ B = U. Nothing is ever permuted in storage: rows and columns keep B's numbers.
    #   L is unit triangular, and fixed from one factorization to the next. Its column for a pivot is named by the row.
    #   R is a product of etas. Each subtracts multiples of other rows from one row. Updates add them.
    #   U is triangular in the order of the slots of `upper_transposed`; `upper` has the same steps in mirrored slots.
    #     Its columns that have no pivot are kept by columns only, and take no part in solves.
    cdef Arena memory
    cdef int rows
    cdef int columns
    cdef int size  # allocated for rows and for columns; also the source of a vacated slot
    cdef int rank
    cdef int* row_order  # the pivots' rows, then the other rows; the former as of the last `lay_out_upper`
    cdef int* column_order
    cdef double* pivot  # by row; 0 for a row that has none
    cdef Triangle lower  # lines are columns
    cdef Triangle lower_transposed
    cdef Triangle upper  # from rows to columns; lines are columns
    cdef Triangle upper_transposed  # from columns to rows; lines are rows
    cdef Lines etas  # one after another, without gaps
    cdef int* eta_row
    cdef int eta_count
    cdef int64_t lower_entries  # off the diagonal
    cdef int64_t upper_entries

    cdef int reserve(self, int size) except -1 nogil  # keeps the factorization
    cdef void clear(self) noexcept nogil
    # Makes ready for solves, once the pivots are recorded and L and U are there by columns.
    cdef int finish(self) except -1 nogil
    cdef void gather_order(self) noexcept nogil  # from the slots into `row_order` and `column_order`
    cdef void lay_out_upper(self) noexcept nogil  # and back, with no slot vacant

    cdef int open_eta(self, int row, int capacity) except -1 nogil  # as line `eta_count`
    cdef void close_eta(self) noexcept nogil
    cdef void apply_etas(self, SparseVector v) noexcept nogil
    cdef void apply_etas_transposed(self, SparseVector v, double noise) noexcept nogil


cdef inline void record_pivot(Factors F, int row, int column, double pivot) noexcept nogil:
    F.row_order[F.rank] = row
    F.column_order[F.rank] = column
    F.pivot[row] = pivot
    F.rank += 1


cdef inline int row_of(Factors F, int column) noexcept nogil:
    return F.upper_transposed.step[F.upper_transposed.slot_of[column]].target


cdef inline void place_pivot(Factors F, int slot, int row, int column, double pivot) noexcept nogil:
    F.pivot[row] = pivot
    set_step(F.upper_transposed, slot, column, row, 1 / pivot)
    set_step(F.upper, F.upper.slots - slot, row, column, 1 / pivot)


cdef inline void place_last(Factors F, int row, int column, double pivot) noexcept nogil:
    place_pivot(F, F.upper_transposed.end, row, column, pivot)
    F.upper_transposed.end += 1
    F.upper_transposed.leaves += 1
    F.upper.first -= 1


cdef inline void vacate(Factors F, int slot) noexcept nogil:
    F.upper_transposed.step[slot].source = F.size
    F.upper.step[F.upper.slots - slot].source = F.size


cdef inline bint has_many_vacancies(Factors F) noexcept nogil:
    """While this is false, there are slots enough to place every pivot last once more."""
    return F.upper_transposed.end - F.rank > F.size // 4 + 16
