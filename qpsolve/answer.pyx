"""A method's claim on its way to becoming a Result."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sparsela.arrays cimport doubles_of, real_vector
from sparsela.memory cimport Arena

cnp.import_array()


@cython.final
@cython.no_gc
cdef class Answer:
    """Each property makes a new array."""

    def __cinit__(self, int m, int n):
        cdef int64_t size = n + m
        self.m, self.n, self.memory = m, n, Arena()
        self.value = <double*>self.memory.allocate(size, 2 * sizeof(double) + sizeof(char))
        self.multiplier, self.state = self.value + size, <char*>(self.value + 2 * size)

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
    def states(self):
        return copied(self.state, self.n + self.m, cnp.NPY_INT8)


cdef class Findings:
    """The fields of a Result that are filled in at once. In Python that would take a twentieth of a small solve."""

    cdef public object status, x, y, z, method
    cdef public double objective, bound, time
    cdef public int64_t iterations
    cdef readonly Answer _answer
    cdef readonly bytearray _records

    def __cinit__(self, Answer answer not None, double bound, int64_t iterations, method, double time, records):
        self.x = copied(answer.value, answer.n, cnp.NPY_DOUBLE)
        self.z = copied(answer.multiplier, answer.n, cnp.NPY_DOUBLE)
        self.y = copied(answer.multiplier + answer.n, answer.m, cnp.NPY_DOUBLE)
        self.status, self.objective, self.bound, self.iterations = answer.status, answer.objective, bound, iterations
        self.method, self.time, self._answer, self._records = method, time, answer, records

    def __reduce__(self):
        arguments = self._answer, self.bound, self.iterations, self.method, self.time, self._records
        fields = {name: getattr(self, name) for name in ("status", "x", "y", "z", "objective")}
        return type(self), arguments, (vars(self), fields)


cdef object copied(const void* data, cnp.npy_intp size, int dtype):
    cdef cnp.ndarray array = cnp.PyArray_SimpleNew(1, &size, dtype)
    memcpy(cnp.PyArray_DATA(array), data, size * (sizeof(double) if dtype == cnp.NPY_DOUBLE else sizeof(char)))
    return array
