from qpsolve.engines.manifold cimport Manifold
from qpsolve.prepare.model cimport Model
from sparsela.watch cimport Watch


cdef Manifold dense_manifold(Model model, Watch watch)
# Hand the factors and the members to a manifold of the same G and units, in which constraint j is number place[j], or
# absent if that is -1. False unless both are dense.
cdef bint bequeath(Manifold manifold, Manifold heir, const int[::1] place) except -1
