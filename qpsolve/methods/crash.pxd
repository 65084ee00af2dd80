from qpsolve.engines.basis cimport Basis

# All variables are nonbasic, at their starting values. Makes m of them basic, and installs that basis.
cdef int crash(Basis basis, int option, double tolerance) except -1
