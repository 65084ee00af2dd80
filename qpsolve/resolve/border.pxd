from qpsolve.engines.kkt cimport Kkt
from qpsolve.prepare.model cimport Model

# For a model with the same objective, variables and units, whose row i is the old row origin[i], or new if that is -1.
cdef Kkt bordered(Kkt old, Model model, const int[::1] origin)  # None if too many rows differ; the old one is used up
