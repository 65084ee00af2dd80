from qpsolve.engines.subspace cimport Subspace
from qpsolve.methods.pricing cimport Pricing
from qpsolve.methods.ratio cimport RatioTest
from sparsela.vector cimport SparseVector

# At an optimum: True, False, or None if it is not known. Overwrites p, and leaves all else as it was.
# The subspace must have a factor, which may outgrow its limit meanwhile.
cdef object is_unique(Subspace subspace, Pricing pricing, RatioTest ratio, SparseVector p)
