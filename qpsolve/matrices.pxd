from sparsela.csc cimport Csc

cdef Csc owned_nonzeros(Csc A, int rows, int columns)
cdef Csc symmetrized(Csc H, int n, bint is_single)
