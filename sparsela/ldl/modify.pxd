from sparsela.ldl.journal cimport Journal


cdef struct Entries:
    # A sparse vector in the caller's indices, in any order but without repeats.
    int count
    const int* index
    const double* value


# These two go between the journal's `begin` and its `commit`, and return False if a pivot is refused.
cdef bint add_rank_one(Journal factor, double weight, Entries w) except -1 nogil
cdef bint exchange_row(Journal factor, int k, Entries row) except -1 nogil  # k is the factor's index
# This one completes `exchange_row` after the commit, and cannot fail.
cdef void write_row(Journal factor, int k) noexcept nogil
