from qpsolve.problem cimport Problem

# Whether the dual method on dense factors is the fastest, should H prove definite. Asked before presolve.
cdef bint suits_dense_engine(Problem problem) except -1
# For the problem that presolve leaves. A later method runs only after a numerical error.
cdef tuple choose_methods(Problem problem, object start)
