from sparsela.csc cimport Csc

# The diagonal shift that would make up for coarse rounding, on the variables whose `mask` is positive. False if H does
# not look like a table of rounded numbers.
cdef bint find_rounding_allowance(Csc H, const double* mask, double* allowance) except -1
