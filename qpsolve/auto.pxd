from qpsolve.problem cimport Problem
from sparsela.watch cimport Watch

# Whether the dual method on dense factors is the fastest, should H prove definite. Asked before presolve.
cdef bint suits_dense_engine(Problem problem) except -1
# Whether a cold solve should first be made with H shifted to convexity.
cdef bint needs_convexified_start(Problem problem, Watch watch) except -1
# For the problem that presolve leaves. A later method runs only after a numerical error.
cdef tuple choose_methods(Problem problem, object start, Watch watch)
