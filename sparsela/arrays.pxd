cimport numpy as cnp

# Each of these takes what a caller passed as the argument `name`, and raises ValueError or TypeError naming it.
# The result is a contiguous float64 array, which is the caller's own where that already is one.
cpdef cnp.ndarray real_array(object values, str name)
cpdef cnp.ndarray real_vector(object values, Py_ssize_t size, str name)  # dense or sparse; a size of -1 means any
cpdef int require_finite(cnp.ndarray array, str name) except -1

cdef cnp.ndarray zeros(Py_ssize_t size)
cdef cnp.ndarray view(const void* data, Py_ssize_t size, int dtype, object owner)  # read-only; keeps `owner` alive


cdef inline double* doubles_of(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)
