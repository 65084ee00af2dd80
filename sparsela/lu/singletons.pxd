from sparsela.csc cimport Csc
from sparsela.lu.active cimport Active

# Starts the factorization of A[:, chosen]. Leaves the other columns in `waiting`, and their counts in `row_count`.
cdef int take_singletons(Active active, Csc A, const int* chosen) except -1 nogil
