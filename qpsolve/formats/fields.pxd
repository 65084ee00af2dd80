cimport cython

from qpsolve.formats.names cimport Names, Text

cdef enum:
    MOST_FIELDS = 7  # more than any record has, so that a surplus is seen


@cython.final
cdef class Line:
    # The line being read, and its fields. They point into the text being fed, and a newline follows `text` there.
    cdef Text text
    cdef int number
    cdef Text field[MOST_FIELDS]
    cdef int count
    cdef Names rows, columns  # a name of theirs is not a comment, though it starts like one

    # Only a lone $ or * starts a comment among the first `names` fields, which may hold names not seen before.
    cdef void split_at_blanks(self, int names) noexcept
    cdef bint split_by_position(self) noexcept  # says whether the line fits the fixed format; spoils the fields if not
    cdef void insert_blank(self, int k) noexcept

    cdef bytes keyword(self, int k)  # in capitals
    cdef str quoted(self, int k)
    cdef double value(self, int k) except? -1
    cdef int refuse(self, str cause) except -1


cdef inline bint is_blank(unsigned char letter) noexcept nogil:
    return letter <= c" "
