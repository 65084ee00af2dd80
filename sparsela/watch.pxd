cdef double clock() noexcept nogil  # monotonic, in seconds


cdef class Watch:
    cdef double next_look  # the time at which signals are next looked at

    # Costs a clock reading. Long loops call it every millisecond or so, where they can unwind cleanly.
    cdef int poll(self) except -1 nogil
