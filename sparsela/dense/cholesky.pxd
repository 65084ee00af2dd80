# A dense G = U'U without pivoting. The rows of U are the vectors of a Panel, which is zero beyond its length.

from sparsela.dense.panel cimport Panel
from sparsela.watch cimport Watch

# In place, from the upper triangle of G. False if a pivot is not positive.
cdef bint factorize_definite(Panel U, Watch watch) except -1 nogil
# Makes the vectors of J the columns of U's inverse.
cdef int invert(Panel U, Panel J, Watch watch) except -1 nogil
