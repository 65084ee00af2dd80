cimport cython

from sparsela.dense.panel cimport Panel
from sparsela.ldl.kernel cimport Ldl
from sparsela.ldl.modify cimport Entries
from sparsela.qr.base cimport Qr
from sparsela.qr.rows cimport KeptRows


cdef enum Rank:
    UNKNOWN
    FULL
    DEFICIENT


@cython.final
cdef class SparseQr(Qr):
    cdef KeptRows A
    cdef Ldl factor  # of B'B, where B = A diag(scale); None while it waits to be computed anew
    cdef double* scale  # powers of two that brought the columns' norms near 1 at the last factorization
    cdef double* norms  # of A's columns
    cdef double* peaks  # the greatest that each of those has been since then
    cdef bint is_downdated  # since then
    cdef Rank rank
    cdef Panel work  # vectors as long as a row or a column
    cdef int* listed  # room for the indices of a row

    # The entries must be finite, and their indices in range and without repeats.
    cdef int insert_entries(self, Py_ssize_t k, Entries row) except -1 nogil
