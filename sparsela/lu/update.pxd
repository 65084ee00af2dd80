cimport cython

from sparsela.lu.factors cimport Factors
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector


@cython.final
cdef class Update:
    cdef Arena memory
    cdef Factors F
    cdef SparseVector spike  # R L⁻¹ times the entering column
    cdef SparseVector inverse_row  # the leaving column's row of U⁻¹
    cdef double multiplier_bound
    cdef double drop_tolerance

    cdef double* working_row  # by column, with its pattern in the queue of Uᵀ; zero between updates
    cdef int* reach  # slots
    cdef int* parent  # by column: the row from which the search came
    cdef char* paths  # by column: how many lead there, counting to 2; zero between updates

    cdef void reset(self) noexcept nogil  # after an update that raised
    # Puts the spike in place of a column, given the ratio of the new determinant to the old. False if the factors do
    # not bear that ratio out, or the spike's pivot is `negligible`; they are then of no further use.
    cdef bint replace(self, int column, double ratio, double negligible) except -1 nogil
