from qpsolve.engines.basis cimport Basis

# All variables are nonbasic, at their starting values. Makes m of them basic, and installs that basis.
cdef int crash(Basis basis, int option, double tolerance) except -1
# The same, but a row keeps its slack unless the point breaks it and a column can mend it within its own bounds.
cdef int crash_broken_rows(Basis basis, int option, double tolerance) except -1
