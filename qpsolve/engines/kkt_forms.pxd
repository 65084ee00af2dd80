from qpsolve.engines.kkt cimport Kkt
from qpsolve.prepare.model cimport Model
from sparsela.watch cimport Watch

# The ordering is the predecessor's, if there is one and it has the same pattern.
cdef Kkt kkt_for(Model model, Watch watch, Kkt predecessor=*)
