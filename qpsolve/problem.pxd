cimport numpy as cnp

from sparsela.csc cimport Csc


cdef class Problem:
    # Checked once and never changed. The problem owns all of it, and its matrices store no zeros.
    cdef int m
    cdef int n
    cdef Csc constraints
    cdef Csc hessian  # both triangles, n by n; empty for an LP and beside an operator
    cdef object operator  # H on its leading columns, or None
    cdef readonly cnp.ndarray c
    cdef readonly cnp.ndarray row_lower
    cdef readonly cnp.ndarray row_upper
    cdef readonly cnp.ndarray lower
    cdef readonly cnp.ndarray upper
    cdef readonly double offset
    cdef readonly bint maximize
    cdef readonly tuple row_names
    cdef readonly tuple column_names
