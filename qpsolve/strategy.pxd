from qpsolve.answer cimport Answer
from qpsolve.run cimport Run

# From nothing but the start, by the named method or those that `auto` chooses.
cdef Answer solve_from(Run run, str name, object start)
# Every answer passes through here on its way to the caller, since only then does `infeasible` heed the tolerance.
cdef Answer within_tolerance(Run run, Answer answer, str name)
cdef object required_rebalancing(Run run)
