cimport cython
from libc.stdint cimport int64_t

cdef enum:
    SHARPENING = 100  # the factor by which a tolerance changes after an answer that has failed the check


@cython.final
cdef class Guard:
    cdef int64_t patience
    cdef int64_t bland_after
    cdef int64_t degenerate  # steps in a row
    cdef int64_t idle  # steps and resets since the last record
    cdef double least_objective
    cdef double least_infeasibility  # since the objective's last record

    cdef void observe(self, bint is_degenerate, double objective, double infeasibility) noexcept nogil
    cdef void note_reset(self) noexcept nogil
    cdef void note_breakdown(self, int updates) noexcept nogil
    cdef bint wants_bland(self) noexcept nogil
    cdef bint gives_up(self) noexcept nogil
