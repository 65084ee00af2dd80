from sparsela.csc cimport Csc


# Both check what a caller gave, and return a matrix that owns its entries and stores no zeros.
cdef Csc owned_matrix(object given, str name)
cdef Csc owned_hessian(object given)  # (H + H')/2. Refuses an H that is further from that than rounding explains
cdef Csc padded(Csc H, int n)  # to n by n
