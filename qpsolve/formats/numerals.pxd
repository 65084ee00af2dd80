from qpsolve.formats.names cimport Text


# The double nearest to a decimal number, in any locale; infinite for Inf and Infinity; NaN for anything else.
cdef double to_double(Text text) except? -1
