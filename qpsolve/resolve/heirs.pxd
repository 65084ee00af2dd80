from qpsolve.engines.basis cimport Basis
from qpsolve.methods.manifold.base cimport ManifoldMethod
from qpsolve.methods.simplex.method cimport DualSimplex
from qpsolve.prepare.model cimport Model
from qpsolve.problem cimport Problem

# All are for a problem with the same objective and variables, whose row i is the old row origin[i], or new if that is
# -1. The old rows keep their order, and the new ones are last.
cdef Model in_same_units(Model old, Problem problem, const int[::1] origin, object options)

# These use up the old engine, and return False if the heir must start from a working set after all.
cdef bint pass_on_basis(Basis old, Basis heir, const int[::1] origin) except -1  # which has no superbasic variable
cdef bint pass_on_manifold(ManifoldMethod old, ManifoldMethod heir, const int[::1] origin) except -1

cdef int pass_on_weights(DualSimplex old, DualSimplex heir, const int[::1] origin) except -1  # after the basis
