cdef const int* level_in_use() noexcept nogil  # one of the levels in processor.h, at an address that never changes
