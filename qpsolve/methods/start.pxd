from qpsolve.engines.basis cimport Basis
from qpsolve.prepare.model cimport Model

# Sets the basis's point and states from `x` and `states`, either of which may be None, and installs them.
cdef int begin_at(Basis basis, object x, object states, object options) except -1
# The bound that a public State holds a variable to, as AT_LOWER or AT_UPPER; 0 if it is none, infinite or an equality.
cdef char given_state(Model model, int j, int state) noexcept
# Where a variable begins if nothing is known.
cdef double cold_value(Model model, int j) noexcept
