from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sparsela.ldl.storage cimport Column, Storage
from sparsela.ldl.tree cimport ROOT

cdef enum:
    NO_CHILD = -1


cdef struct Record:
    # A column as it was when the present modification began.
    Column column
    double pivot
    double wear
    int64_t saved  # where its values are in `saved`, or -1 if it moved away and left them untouched
    int j


cdef struct Family:
    int first_child
    int next  # among its siblings
    int previous


cdef class Journal(Storage):
    # A factor whose changes can be taken back. They are made between `begin` and either `commit` or `roll_back`.

    # A pivot's wear is the sum of the sizes that modifications have added up in it, and so bounds its error in
    # units of rounding. A modification is refused if it leaves a pivot with more wear than this times its size.
    cdef public double wear_limit
    cdef double* wear
    cdef readonly double failed_wear  # of the pivot that was last refused
    cdef readonly int64_t grown  # the entries that the pattern has gained

    cdef Record* record
    cdef int records
    cdef int* slot  # 1 + the number of each column's record, or 0
    cdef double* saved
    cdef int64_t saved_count, saved_capacity

    cdef Family* family  # the elimination tree from the top down; NULL until it is first needed

    # Workspace of modifications. The last two are all zero between calls.
    cdef int* rows  # holds 2n
    cdef double* packed
    cdef double* new_row
    cdef char* is_listed

    cdef int begin(self) except -1 nogil
    cdef int make_room(self, int count) except -1 nogil
    # Adds ascending rows to a column's pattern, with zeros, and says whether any was new.
    cdef bint widen(self, int j, const int* rows, int count) except -1 nogil
    cdef void commit(self) noexcept nogil
    cdef void roll_back(self) noexcept nogil
    cdef int find_families(self) except -1 nogil  # before any change of pattern; `commit` then keeps them current
    cdef void forget_modifications(self) noexcept nogil  # for a new factorization


cdef inline int parent_of(const Column* column) noexcept nogil:
    return column.index[0] if column.length else ROOT


cdef inline void note(Journal self, int j, int64_t saved) noexcept nogil:
    self.record[self.records] = Record(self.column[j], self.pivot[j], self.wear[j], saved, j)
    self.records += 1
    self.slot[j] = self.records


cdef inline int remember(Journal self, int j) except -1 nogil:
    """To be called before a column's values, pivot or wear change."""
    cdef Column column = self.column[j]
    if self.slot[j]:
        return 0
    if self.saved_count + column.length > self.saved_capacity:
        self.make_room(column.length)
    note(self, j, self.saved_count)
    memcpy(self.saved + self.saved_count, column.value, column.length * sizeof(double))
    self.saved_count += column.length
    return 0
