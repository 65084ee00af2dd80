from qpsolve.engines.kkt cimport Kkt
from qpsolve.prepare.model cimport Model
from qpsolve.problem cimport Problem

# Both are for a problem with the same objective and variables, whose row i is the old row origin[i], or new if that
# is -1.
cdef Model in_same_units(Model old, Problem problem, const int[::1] origin, object options)
cdef Kkt bordered(Kkt old, Model model, const int[::1] origin)  # None if too many rows differ; the old one is used up

cdef bint is_worn(Kkt kkt) noexcept  # whether a border has come to cost more than a new ordering would
