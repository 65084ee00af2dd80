from sparsela.csc cimport Csc
from sparsela.memory cimport Arena


cdef class Problem:
    # Checked once, and never changed while a caller holds it. Its matrices store no zeros.
    cdef int m
    cdef int n
    cdef Csc constraints
    cdef Csc hessian  # both triangles, n by n; empty for an LP and beside an operator
    cdef object operator  # H on its leading columns, or None
    cdef double* cost
    cdef double* least  # the lower bounds of the variables, followed by those of the rows
    cdef double* most  # the upper bounds
    cdef int convexity  # 1 or -1 once it has been tested, and 0 before
    cdef Arena memory
    cdef readonly double offset
    cdef readonly bint maximize
    cdef readonly tuple row_names
    cdef readonly tuple column_names
