from qpsolve.engines.kkt cimport Kkt
from qpsolve.engines.manifold cimport Manifold
from qpsolve.prepare.model cimport Model
from sparsela.watch cimport Watch


cdef Manifold sparse_manifold(Model model, Watch watch)  # the model must have slacks
cdef Kkt factor_of(Manifold manifold)  # None unless it is sparse
# Like the dense engine's `bequeath`, given the old factor in the service of the heir's model.
cdef int bequeath_sparse(Manifold manifold, Manifold heir, Kkt kkt, const int[::1] place) except -1
