from qpsolve.engines.manifold cimport Manifold
from qpsolve.prepare.model cimport Model
from sparsela.watch cimport Watch


cdef Manifold sparse_manifold(Model model, Watch watch)  # the model must have slacks
