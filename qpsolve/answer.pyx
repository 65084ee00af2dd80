"""A method's claim on its way to becoming a Result."""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy

from sparsela.memory cimport Arena

from qpsolve.result import WorkingSet

cnp.import_array()


@cython.final
cdef class Answer:
    """Each property makes a new array."""

    def __cinit__(self, int m, int n):
        self.m, self.n, self.memory = m, n, Arena()
        self.value, self.multiplier = self.memory.doubles(n + m), self.memory.doubles(n + m)
        self.state = self.memory.flags(n + m)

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
