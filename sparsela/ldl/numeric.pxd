from sparsela.ldl.storage cimport Storage
from sparsela.watch cimport Watch


# Each needs every column in its place, and returns False at the first pivot that it can neither accept nor replace.
cdef bint factorize_by_rows(Storage factor, const double* values, Watch watch) except -1 nogil
cdef bint factorize_by_panels(Storage factor, const double* values, Watch watch) except -1 nogil
