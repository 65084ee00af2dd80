from qpsolve.engines.kkt cimport Kkt
from qpsolve.prepare.model cimport Model
from sparsela.watch cimport Watch

cdef Kkt kkt_for(Model model, Watch watch)
