cimport cython
from libc.stdint cimport int64_t

from qpsolve.formats.fields cimport Line
from qpsolve.formats.names cimport Names
from sparsela.memory cimport Arena


@cython.final
cdef class Table:
    # A growing `Entries`.
    cdef int* row
    cdef int* column
    cdef double* value
    cdef int* line
    cdef int64_t count, capacity
    cdef Arena memory

    cdef int append(self, int row, int column, double value, int line) except -1
    cdef object to_entries(self)


@cython.final
cdef class Sets:
    # The named sets of RHS, RANGES or BOUNDS, of which only the first counts.
    cdef str section
    cdef Names names
    cdef int current  # the set of the last record, or -1


@cython.final
cdef class Records:
    cdef Line line
    cdef Names row_names, column_names
    cdef Table rows, coefficients, right_sides, ranges, bounds, quadratic, integers
    cdef Sets right_side_sets, range_sets, bound_sets
    cdef int column  # that of the last coefficient, or -1
    cdef bint relax_integrality, is_integer
    cdef int dimension_limit
    cdef list warnings

    # Each takes the fields of `line`, and records all of them or, raising FormatError, none.
    cdef int read_row(self) except -1
    cdef int read_coefficients(self) except -1
    cdef int read_row_values(self, Table table, Sets sets) except -1
    cdef int read_bound(self) except -1
    cdef int read_quadratic(self) except -1
