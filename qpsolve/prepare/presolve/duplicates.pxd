from qpsolve.prepare.presolve.elimination cimport Elimination

cdef int merge_duplicates(Elimination work) except -1
