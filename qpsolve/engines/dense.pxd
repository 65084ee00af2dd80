from qpsolve.engines.manifold cimport Manifold
from qpsolve.prepare.model cimport Model
from sparsela.watch cimport Watch


cdef Manifold dense_manifold(Model model, Watch watch)
