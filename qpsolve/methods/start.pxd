from qpsolve.engines.basis cimport Basis

# Sets the basis's point and states from `x` and `states`, either of which may be None, and installs them.
cdef int begin_at(Basis basis, object x, object states, object options) except -1
