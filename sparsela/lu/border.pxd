from sparsela.lu.kernel cimport LUKernel
from sparsela.vector cimport SparseVector

# A slack is a column of the identity. Each of these but the first puts one at a new position, which it returns.
# After any of them the kernel can solve and update, but no longer factorize.
cdef int enlarge(LUKernel kernel, int size) except -1  # the room for rows and for positions
cdef int cover_with_slack(LUKernel kernel, int row) noexcept nogil  # for a row without a pivot; before any update
cdef int add_row_and_slack(LUKernel kernel, SparseVector row) except -1 nogil  # the row is by position
