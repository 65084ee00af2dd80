"""Bordering a factorization with slacks, which changes neither L nor the etas."""

from sparsela.lu.factors cimport place_last, record_pivot
from sparsela.lu.kernel cimport LUKernel
from sparsela.lu.lines cimport append
from sparsela.lu.update cimport Update
from sparsela.vector cimport SparseVector


cdef int enlarge(LUKernel kernel, int size) except -1:
    kernel.F.reserve(size)
    kernel.update = Update(kernel.F)
    kernel.between, kernel.permuted = SparseVector(size + 1), SparseVector(size + 1)
    kernel.entering_size, kernel.leaving = 0, -1
    return 0


cdef int cover_with_slack(LUKernel kernel, int row) noexcept nogil:
    """L has no column for such a row, so the slack is its own spike, and can go last."""
    cdef int position = kernel.F.columns
    kernel.F.columns += 1
    record_pivot(kernel.F, row, position, 1)
    place_last(kernel.F, row, position, 1)
    kernel.rank += 1
    return position


cdef int add_row_and_slack(LUKernel kernel, SparseVector row) except -1 nogil:
    """The slack goes first in U, so that the row needs no elimination."""
    cdef int k, j, new_row = kernel.F.rows, position = kernel.F.columns
    for k in range(row.count):
        j = row.index[k]
        append(kernel.F.upper.lines, j, new_row, row.value[j])
        append(kernel.F.upper_transposed.lines, new_row, j, row.value[j])
    kernel.F.upper_entries += row.count
    kernel.F.gather_order()
    for k in reversed(range(kernel.rank)):
        kernel.F.row_order[k + 1], kernel.F.column_order[k + 1] = kernel.F.row_order[k], kernel.F.column_order[k]
    kernel.F.row_order[0], kernel.F.column_order[0], kernel.F.pivot[new_row] = new_row, position, 1
    kernel.F.rows += 1
    kernel.F.columns += 1
    kernel.rank = kernel.F.rank = kernel.rank + 1
    kernel.F.lay_out_upper()
    kernel.entering_size, kernel.leaving = 0, -1
    kernel.updates += 1
    return position
