from sparsela.lu.active cimport Active
from sparsela.watch cimport Watch

cdef int eliminate_nucleus(Active active, Watch watch) except -1 nogil  # all that `active` has loaded
