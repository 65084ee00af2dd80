from sparsela.csc cimport Csc
from sparsela.lu.kernel cimport LUKernel
from sparsela.vector cimport SparseVector

# A slack is a column of the identity. Each of these but the first puts one at a new position, which it returns.
# After any of them the kernel can solve and update, but no longer factorize.
cdef int enlarge(LUKernel kernel, int size) except -1  # the room for rows and for positions
cdef int cover_with_slack(LUKernel kernel, int row) noexcept nogil  # for a row without a pivot; before any update
cdef int add_row_and_slack(LUKernel kernel, SparseVector row) except -1 nogil  # the row is by position

# The heir, a square kernel that has not factorized, takes the nonsingular factors of one with other rows. Row i becomes
# its row[i], and position j its position[j]. A row that goes has -1 there, and so has the position of its slack. The
# heir's last `added.columns` rows are new. They come as columns, by its positions, and have minus their slacks in its
# last positions. It can do all that a kernel can, and the old one is used up.
cdef int hand_over(LUKernel old, LUKernel heir, const int* row, const int* position, Csc added) except -1
