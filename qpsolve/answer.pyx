"""A method's claim on its way to becoming a Result."""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy

from sparsela.arrays cimport doubles_of, real_vector
from sparsela.memory cimport Arena

from qpsolve.result import WorkingSet

cnp.import_array()


@cython.final
@cython.no_gc
cdef class Answer:
    """Each property makes a new array."""

    def __cinit__(self, int m, int n):
        self.m, self.n, self.memory = m, n, Arena()
        self.value, self.multiplier = self.memory.doubles(n + m), self.memory.doubles(n + m)
        self.state = self.memory.flags(n + m)

    def __reduce__(self):
        """What a Result reads."""
        cdef int size = self.n + self.m
        arrays = copied(self.value, size, cnp.NPY_DOUBLE), copied(self.multiplier, size, cnp.NPY_DOUBLE)
        errors = self.primal_residual, self.dual_residual, self.gap, self.infeasibilities, self.infeasibility_sum
        return Answer, (self.m, self.n), (*arrays, self.state[:size], errors, self.certificate, self.unique)

    def __setstate__(self, tuple state):
        cdef int size = self.n + self.m
        memcpy(self.value, doubles_of(real_vector(state[0], size, "values")), size * sizeof(double))
        memcpy(self.multiplier, doubles_of(real_vector(state[1], size, "multipliers")), size * sizeof(double))
        memcpy(self.state, <const char*>state[2], min(size, len(state[2])))
        self.primal_residual, self.dual_residual, self.gap, self.infeasibilities, self.infeasibility_sum = state[3]
        self.certificate, self.unique = state[4:]

    @property
    def x(self):
        return copied(self.value, self.n, cnp.NPY_DOUBLE)

    @property
    def row_activity(self):
        return copied(self.value + self.n, self.m, cnp.NPY_DOUBLE)

    @property
    def z(self):
        return copied(self.multiplier, self.n, cnp.NPY_DOUBLE)

    @property
    def y(self):
        return copied(self.multiplier + self.n, self.m, cnp.NPY_DOUBLE)

    @property
    def working_set(self):
        made = WorkingSet.__new__(WorkingSet)  # spares these states the check that a caller's get
        made.columns = copied(self.state, self.n, cnp.NPY_INT8)
        made.rows = copied(self.state + self.n, self.m, cnp.NPY_INT8)
        made._found_at = self.x, self.y
        return made


cdef object copied(const void* data, cnp.npy_intp size, int dtype):
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(1, &size, dtype, 0)
    memcpy(cnp.PyArray_DATA(array), data, cnp.PyArray_NBYTES(array))
    return array
