from sparsela.csc cimport Csc
from sparsela.watch cimport Watch


# Reads the pattern above the diagonal. order[k] becomes the row to eliminate k-th. `watch` may be None.
cdef int minimum_degree(Csc A, int* order, Watch watch) except -1
