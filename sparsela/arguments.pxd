from sparsela.csc cimport Csc

cpdef Py_ssize_t as_index(object k, Py_ssize_t count, str what) except -1
cdef int require_index(Py_ssize_t k, Py_ssize_t count, const char* what) except -1 nogil
cpdef Csc as_column(object values, Py_ssize_t size, str name)
