from sparsela.csc cimport Csc
from sparsela.ldl.kernel cimport Ldl


# The R of a matrix B whose columns have norms near 1 or are zero, as R'R = LDL'. B comes as its transpose, which is
# destroyed. `order` is a permutation of B's columns, or NULL for minimum degree. A row of R that is zero has a zero
# pivot, and the result `is_factorized` only if there is none.
cdef Ldl triangularize(Csc rows, const int* order)
