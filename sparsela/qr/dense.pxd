cimport cython

from sparsela.dense.panel cimport Panel
from sparsela.qr.base cimport Qr
from sparsela.qr.givens cimport Factors
from sparsela.qr.matrix cimport KeptMatrix
from sparsela.qr.minimum_norm cimport MinimumNorm


cdef enum Solver:
    UNDECIDED  # as after every change
    SUBSTITUTION
    MINIMUM_NORM


@cython.final
cdef class DenseQr(Qr):
    cdef KeptMatrix A
    cdef Factors factors
    cdef Solver solver
    cdef MinimumNorm minimum_norm
    cdef Panel work  # two vectors, each as long as a row or a column

    cdef int insert_column(self, Py_ssize_t k, const double* column) except -1 nogil
    cdef int delete_column(self, Py_ssize_t k) except -1 nogil
    cdef int update(self, const double* u, const double* v) except -1 nogil
